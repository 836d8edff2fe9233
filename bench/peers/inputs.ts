import { appendFileSync, existsSync, renameSync, utimesSync } from 'node:fs';
import path from 'node:path';
import { seededRandom } from '../../lib/platforms/memory';
import { quoteMaker, shippedMaker } from '../../lib/tools/cost/workload';
import type { EventFile } from '../deployed-path/deliveries';
import { START, SYMBOLS } from '../inputs';
import { emptyFolder, scratch } from '../measure';
import type { Order } from './orders';

/** Of event time. It fills Lambda's batches within their 5 s window, so events wait for the watermark as they would. */
const EVENTS_PER_SECOND = 10_000;
/**
 * The shares of the input at which Spark's micro-batches end. The steady stretch is a single one: a micro-batch has a
 * fixed cost, and with more Spark would commit far more often than Flink checkpoints.
 */
export const SLICE_ENDS: readonly number[] = [0.1, 0.3, 0.5, 0.9, 1];
/** A last line, this much later, takes Spark's watermark past every window. */
export const CLOSING_AT = START + 86_400_000;
const LINES_A_WRITE = 10_000;
const SHOPS = 500;
const REPEATED_SHARE = 0.02;
const REPEATED_WITHIN = 1000;

/** The same lines in two forms. */
export interface Input extends EventFile {
  /** A folder with a file for each of Spark's micro-batches. */
  readonly slices: string;
}

type LineMaker = (time: number) => string;

/**
 * Spark's SQL cannot look at a key's previous event in a stream, so each quote carries its move for the peers. Weir
 * ignores that field and works it out. No symbol has two quotes at one time, so that a window has one first and last.
 */
function quotes(): LineMaker {
  const make = quoteMaker(SYMBOLS);
  const latest = new Map<string, { price: number; time: string }>();
  return (time) => {
    for (;;) {
      const text = make(time);
      const quote = JSON.parse(text);
      const previous = latest.get(quote.symbol);
      if (previous?.time === quote.time) continue;
      latest.set(quote.symbol, quote);
      return previous ? `${text.slice(0, -1)},"move":${Math.round(100 * (quote.price - previous.price)) / 100}}` : text;
    }
  };
}

/** Some lines are a recent one again, as after a producer's retry. */
function orders(): LineMaker {
  const random = seededRandom(5);
  const below = (limit: number): number => Math.floor(random.next() * limit);
  const recent: string[] = [];
  let made = 0;
  return (time) => {
    if (made > 0 && time < CLOSING_AT && random.next() < REPEATED_SHARE) return recent[below(recent.length)];
    const order: Order = {
      id: below(2 ** 32).toString(16) + made.toString(16).padStart(8, '0'),
      shop: `shop-${below(SHOPS)}`,
      items: 1 + below(5),
      cents: 100 + below(20_000),
      time: new Date(time).toISOString(),
    };
    const line = JSON.stringify(order);
    recent[made++ % REPEATED_WITHIN] = line;
    return line;
  };
}

const MAKERS = { quotes, orders, points: (): LineMaker => shippedMaker('points', 0) };

export type SourceName = keyof typeof MAKERS;

function write(folder: string, source: SourceName, events: number, name: string): void {
  const make = MAKERS[source]();
  for (const [slice, share] of SLICE_ENDS.entries()) {
    const file = scratch(folder, 'slices', `${slice}-${name}`);
    const files = [file, scratch(folder, 'whole', name)];
    const [start, end] = [SLICE_ENDS[slice - 1] ?? 0, share].map((each) => Math.round(each * events));
    for (let first = start; first < end; first += LINES_A_WRITE) {
      const lines = Array.from({ length: Math.min(LINES_A_WRITE, end - first) }, (_, index) =>
        make(START + Math.floor((1000 * (first + index)) / EVENTS_PER_SECOND)),
      );
      if (first + lines.length === events && source !== 'points') lines.push(make(CLOSING_AT));
      const bytes = Buffer.from(`${lines.join('\n')}\n`);
      for (const each of files) appendFileSync(each, bytes);
    }
    // Spark takes files in the order of their times.
    utimesSync(file, START / 1000 + slice, START / 1000 + slice);
  }
}

/** Written once and kept. */
export function inputOf(source: SourceName, events: number): Input {
  const folder = scratch('inputs', `${source}-${events}`);
  const name = source === 'points' ? 'points.txt' : `${source}.jsonl`;
  if (!existsSync(folder)) {
    const draft = emptyFolder('draft');
    write('draft', source, events, name);
    renameSync(draft, folder);
  }
  return {
    file: path.join(folder, 'whole', name),
    slices: path.join(folder, 'slices'),
    events,
    startAt: START,
    eventsPerSecond: EVENTS_PER_SECOND,
    sourceOf: () => source,
  };
}
