import { FLINK_MONTH } from '../lib/tools/cost/bill';
import {
  type Estimate,
  estimate,
  shardsFor,
  USUAL_CONTAINERS,
  USUAL_LOAD,
  withQuoteIds,
} from '../lib/tools/cost/estimate';
import type { Load } from '../lib/tools/cost/metered-run';
import { workloadOf } from './inputs';
import { printTable, verdict } from './measure';

const PIPELINES = ['average-price', 'trending-sectors', 'quadrants', 'post-sentiment', 'company-mood'];

const TARGET_DOLLARS = 10;
const IDLE_PARTITIONS = [1, 16, 64];

async function billOf(
  pipelines: string[],
  rate: number,
  { hasIds, ...load }: Partial<Load> & { hasIds?: boolean } = {},
): Promise<Estimate> {
  const plain = await workloadOf(pipelines, 500);
  const workload = hasIds ? withQuoteIds(plain) : plain;
  const shards = shardsFor(workload, rate, load.eventsPerRecord ?? 1);
  return estimate(workload, { ...USUAL_LOAD, containers: USUAL_CONTAINERS, rate, shards, ...load });
}

function dollars(amount: number): string {
  return amount.toFixed(2);
}

/** Where the line through the bills at two rates meets Flink's least. */
function crossing(low: Estimate, high: Estimate): number {
  const perEvent = (high.total - low.total) / (high.load.rate - low.load.rate);
  return low.load.rate + (FLINK_MONTH - low.total) / perEvent;
}

export async function bills(): Promise<void> {
  const usual = await billOf(['average-price'], 1000);
  const busy = new Map([
    ['`average-price`', usual],
    ['`average-price`, one container', await billOf(['average-price'], 1000, { containers: 1 })],
    ['`average-price`, with event ids', await billOf(['average-price'], 1000, { hasIds: true })],
    ['`average-price`, 10 s batch window', await billOf(['average-price'], 1000, { batchWindowMs: 10_000 })],
  ]);
  for (const name of PIPELINES.slice(1)) busy.set(`\`${name}\``, await billOf([name], 1000));
  const idle = new Map([['`average-price`, idle', await billOf(['average-price'], 0)]]);
  for (const partitions of IDLE_PARTITIONS)
    idle.set(`All five, idle, ${partitions} partition(s)`, await billOf(PIPELINES, 0, { partitions }));
  const rows = [...busy, ...idle].map(([name, { engine, total, apart }]) => [
    name,
    ...engine.map((line) => dollars(line.dollars)),
    `**${dollars(total)}**`,
    ...apart.map((line) => dollars(line.dollars)),
  ]);
  const services = (lines: Estimate['engine']): string[] => lines.map((line) => line.service);
  printTable(
    'Dollars a month at 1,000 events/s',
    ['', ...services(usual.engine), 'Total', ...services(usual.apart)],
    rows,
  );
  const isIdleCheap = [...idle.values()].every(({ total }) => total < 1);
  console.log(
    `\nAt most $${TARGET_DOLLARS}: ${verdict(usual.total <= TARGET_DOLLARS)}. Under $1 idle: ${verdict(isIdleCheap)}.`,
  );

  const plain = await billOf(['average-price'], 12_000);
  const packed = [
    await billOf(['average-price'], 1000, { eventsPerRecord: 100 }),
    await billOf(['average-price'], 30_000, { eventsPerRecord: 100 }),
  ];
  printTable(
    'Where Flink is cheaper, for average-price',
    ['Records', 'Measured at, events/s', 'Bill there', 'Crossing, events/s'],
    [
      ['1 event each', plain.load.rate, dollars(plain.total), crossing(usual, plain)],
      ['100 events each', packed[1].load.rate, dollars(packed[1].total), crossing(packed[0], packed[1])],
    ],
  );
}
