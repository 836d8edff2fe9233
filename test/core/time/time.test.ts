import fc from 'fast-check';
import { parseTime } from 'weir-stream';

test('an ISO time is read as Date reads it, whichever were read before', () => {
  const step = fc.oneof(...[999, 120_000, 4e9, 1e12].map((most) => fc.integer({ min: -most, max: most })));
  fc.assert(
    fc.property(fc.array(fc.tuple(step, fc.boolean()), { maxLength: 20 }), (steps) => {
      let time = Date.UTC(2024, 1, 29, 23, 59, 59);
      for (const [by, isWhole] of steps) {
        time += by;
        const text = new Date(time).toISOString().replace(isWhole ? /\.\d+/ : '', '');
        expect([text, parseTime(text)]).toEqual([text, Date.parse(text)]);
      }
    }),
    { seed: 1, numRuns: 300 },
  );
});

test.each([
  '2026-03-01T10:15:61.000Z',
  '2026-03-01T10:15:0x.000Z',
  '2026-03-01T10:15:00.00xZ',
  'x2026-03-01T10:15:0Z',
  '2026-02-30T10:15:00.000Z',
])('%s is no time, even after one of the same minute or after itself', (text) => {
  const good = '2026-03-01T10:15:07.250Z';
  const time = Date.parse(good);
  expect([good, text, text, good].map(parseTime)).toEqual([time, undefined, undefined, time]);
});
