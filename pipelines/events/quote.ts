import { parseTime } from 'weir-stream';
import { A_TIME, type Checked, isGiven, isRecord, refuseEvent, refuseField, toName, toNumber } from './fields';

/** A trade, a bar or a polled snapshot. Its times are Unix milliseconds. */
export interface Quote {
  symbol: string;
  price: number;
  /** The trade's or the bar's own time, or a poll's slot. */
  time: number;
  /** The provider's change on the day. */
  change?: number;
  /** The provider's time of a polled snapshot. */
  tradedAt?: number;
  volume?: number;
  /** The provider's trade id. Quotes that share it and the symbol count once. */
  eventId?: string;
}

/** Each field is spelt out, since a loop over their names would make every property access a slow one. */
export function checkQuote(input: unknown): Checked<Quote> {
  if (!isRecord(input)) return refuseEvent('a quote: an object with symbol, price and time', input);
  const symbol = toName(input.symbol);
  if (symbol === undefined) return refuseField('symbol', 'text that is not blank', input.symbol);
  const price = toNumber(input.price);
  if (price === undefined) return refuseField('price', 'a finite number', input.price);
  const time = parseTime(input.time);
  if (time === undefined) return refuseField('time', A_TIME, input.time);

  const quote: Quote = { symbol, price, time };
  const { change, tradedAt, volume, eventId } = input;
  if (isGiven(volume)) {
    quote.volume = toNumber(volume);
    if (quote.volume === undefined) return refuseField('volume', 'a finite number', volume);
  }
  if (isGiven(change)) {
    quote.change = toNumber(change);
    if (quote.change === undefined) return refuseField('change', 'a finite number', change);
  }
  if (isGiven(tradedAt)) {
    quote.tradedAt = parseTime(tradedAt);
    if (quote.tradedAt === undefined) return refuseField('tradedAt', A_TIME, tradedAt);
  }
  if (isGiven(eventId)) {
    quote.eventId = toName(eventId);
    if (quote.eventId === undefined) return refuseField('eventId', 'text or a whole number', eventId);
  }
  return { value: quote };
}
