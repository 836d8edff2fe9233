import { gunzipSync } from 'node:zlib';
import { archive, count, last, pipeline, source, sum, tumbling, webhook } from 'weir-stream';
import { z } from 'zod';
import { StoredBackfills } from '../../../lib/runtime/backfill/control';
import { encodePart, partName } from '../../../lib/runtime/history/history-log';

const options = {
  schema: z.object({ key: z.string(), n: z.number(), time: z.number(), id: z.string().optional() }),
  time: (event) => event.time,
  id: (event) => event.id,
};
export const plain = source('readings', options);
export const kept = source('readings', { ...options, keep: '3d' });

export function minutes({ from: readings = plain, size = '1m', factor = 1, sinks = false, ...rest } = {}) {
  return pipeline('p', rest, ({ from }) => {
    const keyed = from(readings).keyBy((event) => event.key);
    keyed.total('totals', { n: sum((event) => event.n) }).view('totals');
    keyed
      .window(tumbling(size))
      .aggregate('windows', { count: count(), n: sum((event) => factor * event.n), last: last((event) => event.n) })
      .view('windows', { sinks: sinks ? [archive(), webhook('https://hooks.example/')] : [] });
  });
}

/** An event every ten seconds, under three keys. */
export function series(from, to) {
  return Array.from({ length: (to - from) / 10_000 }, (_, index) => {
    const time = from + index * 10_000;
    return { key: `k${(time / 10_000) % 3}`, n: (time / 10_000) % 101, time };
  });
}

const line = (start, key, value) => `${new Date(start).toISOString()} ${key} ${value.count} ${value.n} ${value.last}`;

export const brief = (rows) => rows.map((row) => line(row.start, row.key, row.value)).sort();

/** What the view `windows` should hold, worked out with no engine. */
export function expected(events, { sizeMs = 60_000, factor = 1 } = {}) {
  const windows = new Map();
  for (const { key, n, time } of events.toSorted((a, b) => a.time - b.time)) {
    const start = Math.floor(time / sizeMs) * sizeMs;
    const before = windows.get(`${start} ${key}`)?.value ?? { count: 0, n: 0 };
    windows.set(`${start} ${key}`, {
      start,
      key,
      value: { count: before.count + 1, n: before.n + factor * n, last: n },
    });
  }
  return brief([...windows.values()]);
}

export function shuffled(items) {
  return items
    .map((item, index) => [(index * 7919) % 10_007, item])
    .sort(([a], [b]) => a - b)
    .map(([, item]) => item);
}

/** Stores rows as the command does, but in the order given. */
export async function upload(backfills, target, rows, perPart = 50, name = 'readings') {
  const parts = [];
  for (let at = 0; at < rows.length; at += perPart) {
    const texts = rows.slice(at, at + perPart).map((row) => (typeof row === 'string' ? row : JSON.stringify(row)));
    const data = encodePart([{ source: name, texts, positions: texts.map((_, index) => at + index) }]);
    await backfills.putPart(target, data);
    parts.push(partName(data));
  }
  await backfills.seal({ ...target, parts });
}

/** Starts a backfill, and lets the workers register it. With no rows, it reads the kept events. */
export async function start(weir, rows = undefined, order = {}) {
  const backfills = new StoredBackfills(weir.ports);
  const { generation, keptSince } = await backfills.start({
    name: 'p',
    history: rows ? 'files' : 'kept',
    notify: false,
    ...order,
  });
  await weir.work();
  const target = { name: 'p', generation };
  return {
    backfills,
    target,
    keptSince,
    status: () => backfills.status(target),
    upload: (perPart) => upload(backfills, target, rows, perPart),
  };
}

export async function archived(weir, prefix = 'archive/') {
  const files = await weir.ports.blobs.list(prefix);
  const texts = await Promise.all(files.map(async ({ key }) => gunzipSync(await weir.ports.blobs.get(key)).toString()));
  return texts.flatMap((text) =>
    text
      .trim()
      .split('\n')
      .map((each) => JSON.parse(each)),
  );
}

export const posted = (weir) => weir.ports.outbound.requests.flatMap(({ body }) => JSON.parse(body).rows);

export const MINUTE = 60_000;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

/** Sends each event when it happens, with a tick every half minute. */
export async function live(weir, ms) {
  const events = series(weir.ports.clock.now(), weir.ports.clock.now() + ms);
  for (const [index, event] of events.entries()) {
    await weir.send('readings', [event], index % weir.ports.streams.shards('readings').length);
    if (index % 3 === 2) await weir.wait(10_000);
    else weir.ports.clock.advance(10_000);
  }
  return events;
}

export const drain = (weir) => weir.wait(15 * MINUTE, MINUTE);
export const generationOf = async (weir) => (await weir.results.rows('windows')).generation;
export const total = (events) => events.reduce((sum, { n }) => sum + n, 0);
