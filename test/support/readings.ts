import { count, pipeline, source, sum, tumbling } from 'weir-stream';
import { z } from 'zod';
import { T0 } from './deployment';

export const readings = source('readings', {
  schema: z.object({ key: z.string(), n: z.number(), time: z.number(), id: z.string().optional() }),
  time: (reading) => reading.time,
  id: (reading) => reading.id,
  outOfOrder: '5s',
  idleAfter: '30s',
});

/** An hour before the test clock starts, so that tests replay history unless they say otherwise. */
export const PAST = T0 - 3_600_000;

export const reading = (key, n, seconds, id = undefined) => ({ key, n, time: PAST + seconds * 1000, id });

export const byKey = (from) => from(readings).keyBy((each) => each.key);

export const sums = pipeline('sums', ({ from }) => {
  const keyed = byKey(from);
  keyed.total('totals', { n: sum((each) => each.n) }).view('totals');
  keyed
    .window(tumbling('1m'))
    .aggregate('minutes', { count: count(), n: sum((each) => each.n) })
    .view('minutes')
    .top(2, (row) => row.value.n)
    .view('leaders');
});

/** Rows as `[key, seconds from PAST, value]`. */
export const brief = (rows) =>
  rows.map((row) => [row.key, row.start && (Date.parse(row.start) - PAST) / 1000, row.value]);

export const totalsOf = (rows) => Object.fromEntries(rows.map((row) => [row.key, row.value.n]));
