import { StateError } from '../../core/errors';
import type { Ports } from '../ports';
import type { EncodedSections } from '../storage/frame';
import { numberKey } from '../storage/keys';
import { encodeSpillable, MissingBlobError, SpillableItem } from '../storage/spillable-item';

/** Younger entries are not trimmed unless they are stale, so a writer that lost a race still finds the entry's number taken. */
export const TRIM_AGE_MS = 3_600_000;

export interface EntryMeta {
  /** Lets a writer whose reply was lost recognise its own entry. */
  readonly attempt: string;
  /** The attempt of the entry before, so that a reader can reject a stale writer's entry under a trimmed number. */
  readonly parent: string;
  readonly at: number;
}

export class Entry<Header> extends SpillableItem<Header & EntryMeta> {
  get number(): number {
    return this.item.version;
  }
}

/** Where a writer believes the log to end. */
export interface Tip {
  readonly number: number;
  readonly header: { readonly attempt: string };
}

export function logKey(task: string): string {
  return `log/${task}`;
}

export function spillPrefix(task: string): string {
  return `spills/${task}/`;
}

export function newAttempt(random: Ports['random']): string {
  return [random.next(), random.next()].map((part) => Math.floor(part * 36 ** 6).toString(36)).join('');
}

/** The read side of a task's append-only log. */
export class LogReader<Header> {
  readonly task: string;
  readonly #table: Ports['table'];

  constructor(task: string, ports: Pick<Ports, 'table'>) {
    this.task = task;
    this.#table = ports.table;
  }

  async head(): Promise<Entry<Header> | undefined> {
    const [item] = await this.#table.query(logKey(this.task), { descending: true, limit: 1 });
    return item && new Entry(item);
  }

  async get(number: number): Promise<Entry<Header> | undefined> {
    const item = await this.#table.get({ pk: logKey(this.task), sk: numberKey(number) });
    return item && new Entry(item);
  }

  /** Whether an error in opening an entry is explained by its having been trimmed since it was listed. */
  async wasTrimmed(entry: Entry<unknown>, error: unknown): Promise<boolean> {
    return error instanceof MissingBlobError && (await this.get(entry.number)) === undefined;
  }

  /** The entries past a number. If some were trimmed, the first is not the next. */
  async after(number: number, limit: number): Promise<Entry<Header>[]> {
    const items = await this.#table.query(logKey(this.task), { from: numberKey(number + 1), limit });
    return items.map((item) => new Entry(item));
  }
}

/**
 * A page of a log, less any entries that a paused writer put under trimmed numbers. No later entry descends from those.
 * Only a consumer that was out of the code during the trim can meet them.
 */
export function withoutStale<Header>(page: Entry<Header>[]): Entry<Header>[] {
  // In format 1, the entries that a restore wrote name no parent.
  const first = page.findLastIndex(
    ({ header: { parent } }, index) => index > 0 && parent !== '' && parent !== page[index - 1].header.attempt,
  );
  return first < 0 ? page : page.slice(first);
}

/** Entries that a consumer must not miss are gone. */
export class GapError extends StateError {}

/** Whether trimming can explain the error: a paused run may need entries that were deleted meanwhile. */
export function mayBeTrimmed(error: unknown): boolean {
  return error instanceof GapError || error instanceof MissingBlobError;
}

/** A task's log. Putting the next entry, on condition that it does not exist, is the task's whole transaction. */
export class CommitLog<Header> extends LogReader<Header> {
  readonly #ports: Pick<Ports, 'table' | 'blobs' | 'clock' | 'random'>;

  constructor(task: string, ports: Pick<Ports, 'table' | 'blobs' | 'clock' | 'random'>) {
    super(task, ports);
    this.#ports = ports;
  }

  /** Gives the new entry, or undefined if another writer won. `readAt` is a time from before the tip was read. */
  async append(
    tip: Tip | undefined,
    readAt: number,
    header: Header,
    sections: EncodedSections,
  ): Promise<Entry<Header> | undefined> {
    const { table, blobs, clock, random } = this.#ports;
    const number = (tip?.number ?? 0) + 1;
    const attempt = newAttempt(random);
    const meta: EntryMeta = { attempt, parent: tip?.header.attempt ?? '', at: clock.now() };
    const blobKey = `${spillPrefix(this.task)}${numberKey(number)}-${attempt}`;
    const data = await encodeSpillable(blobs, blobKey, { ...header, ...meta }, sections);
    const item = { pk: logKey(this.task), sk: numberKey(number), version: number, data };
    const won = (await table.insert(item)) || (await this.get(number))?.header.attempt === attempt;
    // After a long pause the number may have been free only because it was trimmed. Reading the log again will tell.
    return won && clock.now() - readAt < TRIM_AGE_MS / 2 ? new Entry(item) : undefined;
  }
}
