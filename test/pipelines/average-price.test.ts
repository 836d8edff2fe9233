import { averagePrice } from 'weir-stream/pipelines';
import { testPipeline } from 'weir-stream/testing';
import { at, brief, quote } from './support';

const only = (price) => ({ count: 1, average: price, min: price, max: price, first: price, last: price });

test('summarises every symbol in two-minute windows, by event time', async () => {
  const run = await testPipeline(averagePrice);
  run.push('quotes', [quote(119.999, 'IBM', 12), quote(0, 'IBM', 11), quote(5, 'IBM', 16), quote(6, 'IBM', 9)]);
  run.push('quotes', [quote(120, 'IBM', 20), quote(400, '__proto__', 1)]).finish();
  expect(brief(run.rows('average-price'))).toEqual([
    [0, 'IBM', { count: 4, average: 12, min: 9, max: 16, first: 11, last: 12 }],
    [120, 'IBM', only(20)],
    [360, '__proto__', only(1)],
  ]);
  expect(run.rows('average-price')[0]).toMatchObject({ start: at(0), end: at(120), final: true });
});

test('takes window and symbols, listed or not', async () => {
  const run = await testPipeline(averagePrice, { params: { window: '10s', symbols: 'ibm, BTC-USD' } });
  run.push('quotes', [quote(1, 'IBM', 1), quote(2, 'AIG', 2), quote(11, 'BTC-USD', 3)]).finish();
  expect(brief(run.rows('average-price'))).toEqual([
    [0, 'IBM', only(1)],
    [10, 'BTC-USD', only(3)],
  ]);
  expect(run.counts()).toMatchObject({ used: 2, filtered: 1 });
});

test('counts a trade once by its id, and keeps a bad quote as dead', async () => {
  const run = await testPipeline(averagePrice);
  const trade = quote(1, 'A', 1, { eventId: 7 });
  run.push('quotes', [
    trade,
    trade,
    { ...trade, symbol: 'B' },
    quote(2, 'A', 3),
    quote(2, 'A', 3),
    quote(3, 'A', 'n/a'),
  ]);
  expect(run.finish().counts()).toMatchObject({ received: 6, used: 4, duplicate: 1, dead: 1 });
  expect(run.rejected()[0].detail).toMatch(/price.* must be a finite number, got "n\/a"/);
});

test('places a quote from before 1973 in its own window', async () => {
  const run = await testPipeline(averagePrice);
  run.push('quotes', [{ symbol: 'IBM', price: 7, time: '1970-01-01T00:02:01Z' }]).finish();
  expect(run.rows('average-price')).toMatchObject([{ start: '1970-01-01T00:02:00.000Z', value: only(7) }]);
});
