import { parseTime } from 'weir-stream';
import { points, posts, quotes } from '../../pipelines/sources';

const check = (source, input) => source.schema['~standard'].validate(input);
const reason = (source, input) => {
  const [issue] = check(source, input).issues;
  return [...(issue.path ?? []), issue.message].join(' ');
};
const NOON = Date.UTC(2024, 0, 2, 12);

describe('quotes', () => {
  const quote = { symbol: 'IBM', price: 181.5, time: '2024-01-02T12:00:00Z' };

  test.each(['2024-01-02T12:00:00Z', '2024-01-02 12:00', '2024-01-02T07:00:00-05:00', NOON, NOON / 1000, `${NOON}`])(
    'reads the time %p',
    (time) => expect(check(quotes, { ...quote, time }).value).toEqual({ ...quote, time: NOON }),
  );

  test.each(['1962-01-02T00:00:00Z', '1970-01-01T00:00:10Z', '1973-03-03T09:46:39Z', '1973-03-03T09:46:40Z'])(
    'does not take %s for seconds once it is a number',
    (time) => expect(parseTime(quotes.time(check(quotes, { ...quote, time }).value))).toBe(Date.parse(time)),
  );

  test('keeps the optional fields, zeros too, and drops unknown ones', () => {
    const input = { ...quote, change: 0, volume: 0, tradedAt: NOON / 1000 - 900, eventId: 0, venue: 'X' };
    expect(check(quotes, input).value).toEqual({
      ...quote,
      time: NOON,
      change: 0,
      volume: 0,
      tradedAt: NOON - 900_000,
      eventId: '0',
    });
  });

  test('takes null and empty text for an absent field', () => {
    const { value } = check(quotes, { ...quote, change: null, volume: '', tradedAt: null, eventId: null });
    expect(value).toStrictEqual({ ...quote, time: NOON });
  });

  test('takes a price as decimal text, a price below zero and a numeric symbol', () => {
    expect(check(quotes, { symbol: 7203, price: '-37.63', time: NOON }).value).toEqual({
      symbol: '7203',
      price: -37.63,
      time: NOON,
    });
  });

  test.each([
    [{ symbol: undefined }, 'symbol is missing, and must be text that is not blank'],
    [{ symbol: ' ' }, 'symbol must be text that is not blank, got " "'],
    [{ price: null }, 'price must be a finite number, got null'],
    [{ price: '' }, 'price must be a finite number, got ""'],
    [{ price: '0x10' }, 'price must be a finite number, got "0x10"'],
    [{ price: '1e999' }, 'price must be a finite number, got "1e999"'],
    [{ price: [1] }, 'price must be a finite number, got a list'],
    [{ time: '2024-02-30' }, 'time must be an ISO 8601 or Unix time, got "2024-02-30"'],
    [{ tradedAt: 'x'.repeat(99) }, `tradedAt must be an ISO 8601 or Unix time, got "${'x'.repeat(40)}…"`],
    [{ change: 'up' }, 'change must be a finite number, got "up"'],
    [{ volume: {} }, 'volume must be a finite number, got an object'],
    [{ eventId: 1.5 }, 'eventId must be text or a whole number, got 1.5'],
  ])('refuses %j', (fault, message) => expect(reason(quotes, { ...quote, ...fault })).toBe(message));

  test.each([[null], [7], ['IBM'], [[]]])('refuses %j, which is no object', (input) => {
    expect(reason(quotes, input)).toMatch(/^expected a quote/);
  });

  test('has an id only with an eventId, and never shares it between symbols', () => {
    expect(quotes.id({ symbol: 'A', price: 1, time: NOON })).toBeUndefined();
    const id = (symbol, eventId) => quotes.id({ symbol, eventId, price: 1, time: NOON });
    expect(new Set([id('A', '1'), id('B', '1'), id('A/1', '2'), id('A', '1/2'), id('A', '1')]).size).toBe(4);
  });
});

describe('posts', () => {
  const tweet = { created_at: 'Tue Jan 02 12:00:00 +0000 2024', id: 12, text: 'a &amp; b', lang: 'en', user: {} };

  test('reads a Twitter v1.1 tweet, and leaves its text as it is', () => {
    expect(check(posts, tweet).value).toEqual({ id: '12', text: 'a &amp; b', time: NOON, lang: 'en' });
  });

  test('prefers the id and the text that are whole', () => {
    const long = { ...tweet, id: 2 ** 60, id_str: '1152921504606846977', extended_tweet: { full_text: 'all of it' } };
    expect(check(posts, long).value).toMatchObject({ id: '1152921504606846977', text: 'all of it' });
    expect(check(posts, { ...tweet, full_text: 'whole' }).value.text).toBe('whole');
  });

  test.each([
    [{ id: 2 ** 60 }, /^id must be text or a whole number with all its digits/],
    [{ id: undefined }, /^id is missing/],
    [{ text: 5 }, /^text must be text, got 5/],
    [{ created_at: undefined }, /^time is missing/],
    [{ lang: ['en'] }, /^lang must be a language tag/],
  ])('refuses %j', (fault, message) => expect(reason(posts, { ...tweet, ...fault })).toMatch(message));
});

test('points takes any line, and nothing else', () => {
  expect(check(points, 'not a point')).toEqual({ value: 'not a point' });
  expect(reason(points, { x: 1 })).toBe('expected a line of text, got an object');
});
