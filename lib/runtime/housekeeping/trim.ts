import { LogReader, spillPrefix, TRIM_AGE_MS, withoutStale } from '../log/commit-log';
import type { ItemKey, Ports } from '../ports';
import { borrowedSpills, latestPrefix, supersededLatest } from '../results/latest';
import { type CheckpointHeader, checkpointPrefix, readCheckpoint } from '../state/checkpoints';
import { segmentPrefix } from '../state/segment-store';
import type { TaskRecord } from '../status/task-records';
import { decodeValueFrame, encodeValueFrame } from '../storage/frame';
import { numberKey } from '../storage/keys';
import { isKeyedTask } from '../task-ids';

const PAGE = 500;
/** A reader may still be fetching a younger snapshot of latest rows. */
const LATEST_AGE_MS = 600_000;

export function setAsideKey(task: string): ItemKey {
  return { pk: 'meta/trim', sk: task };
}

/** A checkpoint, and when it was written. */
type Base = CheckpointHeader & { readonly at: number };

/** Keeps the two newest intact checkpoints, and gives the older, which the log must go on from. */
async function trimCheckpoints({ blobs }: Ports, task: string): Promise<Base | undefined> {
  const checkpoints = (await blobs.list(checkpointPrefix(task))).reverse();
  let intact = 0;
  for (const [index, { key, modifiedAt }] of checkpoints.entries()) {
    const header = (await readCheckpoint(blobs, key))?.header;
    if (!header || ++intact < 2) continue;
    if (index + 1 < checkpoints.length) await blobs.deleteMany(checkpoints.slice(index + 1).map((older) => older.key));
    return { ...header, at: modifiedAt };
  }
  return undefined;
}

/**
 * A segment that was written by the time of a checkpoint, and that it does not name, is never named again. But a
 * savepoint or a paused reader may still be at an earlier entry, so a checkpoint is first set aside until it has aged.
 */
async function trimSegments({ table, blobs, clock }: Ports, task: string, base: Base): Promise<void> {
  const stored = await blobs.list(segmentPrefix(task));
  const unusedAt = ({ number, segments }: Base): string[] => {
    const bound = segmentPrefix(task) + numberKey(number + 1);
    const named = new Set(segments);
    return segments ? stored.flatMap(({ key }) => (key < bound && !named.has(key) ? key : [])) : [];
  };
  const hasAged = ({ at }: Base): boolean => at <= clock.now() - TRIM_AGE_MS;
  if (unusedAt(base).length === 0) return;
  if (hasAged(base)) return blobs.deleteMany(unusedAt(base));
  const key = setAsideKey(task);
  const item = await table.get(key);
  const setAside = item && decodeValueFrame<Base>(item.data, `the trim of ${task}`);
  if (setAside && !hasAged(setAside)) return;
  if (setAside) await blobs.deleteMany(unusedAt(setAside));
  await table.upsert({ ...key, version: base.number, data: encodeValueFrame(base) });
}

/** Deletes old entries up to `last`, oldest first. Gives the first that stays, or undefined if time ran out. */
async function trimLog(ports: Ports, task: string, last: number, deadline: number): Promise<number | undefined> {
  const log = new LogReader(task, ports);
  for (let trimmed = 0; ports.clock.now() < deadline; ) {
    const entries = await log.after(trimmed, trimmed === 0 ? 16 : PAGE);
    const before = ports.clock.now() - TRIM_AGE_MS;
    // What a paused writer put under a trimmed number is young, but nothing descends from it.
    const stale = entries.length - withoutStale(entries).length;
    const kept = entries.find((entry, index) => entry.number > last || (index >= stale && entry.header.at > before));
    const expired = kept ? entries.slice(0, entries.indexOf(kept)) : entries;
    if (expired.length > 0) await ports.table.deleteMany(expired.map(({ item: { pk, sk } }) => ({ pk, sk })));
    if (kept || expired.length === 0) return kept?.number ?? 0;
    trimmed = expired[expired.length - 1].number;
  }
  return undefined;
}

/** Deletes a log's old entries up to `last`, and their spills but for those `kept`. Answers whether it finished. */
export async function trimEntries(
  ports: Ports,
  task: string,
  last: number,
  deadline: number,
  kept: ReadonlySet<string> = new Set(),
): Promise<boolean> {
  const firstKept = await trimLog(ports, task, last, deadline);
  if (firstKept === undefined) return false;
  // A spill is named by its entry's number, so this also deletes those of writers that lost a race.
  const bound = spillPrefix(task) + numberKey(Math.min(firstKept, last + 1));
  const spills = (await ports.blobs.list(spillPrefix(task))).flatMap(({ key }) =>
    key < bound && !kept.has(key) ? key : [],
  );
  if (spills.length > 0) await ports.blobs.deleteMany(spills);
  return true;
}

/** Deletes what neither a task nor its consumers can need. They have read up to `lastRead`. Answers whether it finished. */
export async function trimTask(
  ports: Ports,
  task: string,
  lastRead: number,
  record: TaskRecord | undefined,
  deadline: number,
): Promise<boolean> {
  if (!isKeyedTask(task)) return trimEntries(ports, task, lastRead, deadline);
  const { blobs, clock } = ports;
  const base = await trimCheckpoints(ports, task);
  if (base) await trimSegments(ports, task, base);
  if (!record?.keyed) return true;
  const chains = record.keyed.latest;
  const latest = supersededLatest(task, await blobs.list(latestPrefix(task)), chains);
  const expired = latest.flatMap(({ key, modifiedAt }) => (modifiedAt < clock.now() - LATEST_AGE_MS ? key : []));
  if (expired.length > 0) await blobs.deleteMany(expired);
  if (!base) return true;
  // The record can be older than the checkpoint, and does not say which spills of later entries have been borrowed.
  return trimEntries(
    ports,
    task,
    Math.min(lastRead, base.number, record.entry),
    deadline,
    borrowedSpills(task, chains),
  );
}
