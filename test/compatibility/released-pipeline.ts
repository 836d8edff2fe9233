// The fixtures were written by this pipeline, as a user of format version 1 might have had it. Do not change it.
import {
  approxDistinct,
  archive,
  count,
  custom,
  first,
  last,
  max,
  mean,
  min,
  pipeline,
  quantile,
  session,
  sliding,
  source,
  stddev,
  sum,
  tumbling,
  weightedMean,
} from 'weir-stream';
import { z } from 'zod';

const sales = source('sales', {
  schema: z.object({ id: z.string(), shop: z.string(), n: z.number(), time: z.number() }),
  time: (sale) => sale.time,
  id: (sale) => sale.id,
});

const n = (sale) => sale.n;

export const released = pipeline('released', ({ from }) => {
  const byShop = from(sales).keyBy((sale) => sale.shop);
  const odd = custom({
    create: () => new Set(),
    add: (seen, sale) => (sale.n % 2 ? seen.add(BigInt(sale.n)) : seen),
    merge: (a, b) => new Set([...a, ...b]),
    result: (seen) => seen.size,
  });
  const spread = {
    stddev: stddev(n),
    weighted: weightedMean(n, n),
    median: quantile(0.5, n),
    kinds: approxDistinct(n),
  };
  byShop.total('totals', { count: count(), sum: sum(n), odd, ...spread }).view('totals');
  byShop
    .window(sliding('2m', '30s'))
    .aggregate('recent', { mean: mean(n), min: min(n), max: max(n), first: first(n), last: last(n) })
    .view('recent', { sinks: [archive()] })
    .top(2, (row) => row.value.max)
    .view('best');
  byShop
    .window(session('9s'))
    .reduce('bursts', (a, b) => ({ ...b, n: a.n + b.n }))
    .view('bursts');
  byShop.mapWithState('steps', (before, sale) => [sale.n, sale.n - (before ?? 0)], { ttl: '1m' }).view('steps');
  byShop.distinct('rare', '45s').view('rare');
  byShop
    .process('later', { onEvent: (_, key) => key.setTimer(key.time + 20_000), onTimer: (key) => key.emit(key.time) })
    .view('later');
  const large = byShop.filter((sale) => sale.n > 70);
  byShop.join('together', large, { window: tumbling('20s') }).view('together');
  byShop.intervalJoin('near', large, { before: '5s', after: '5s', type: 'left' }).view('near');
});
