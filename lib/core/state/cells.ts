import { decodeCell, encodeCell, markText, roughCellSize, TOMBSTONE, writtenAtOf } from './cell-text';
import type { TableChange } from './changes';
import { IdHeap } from './id-heap';
import { cursorOverRuns, type LineCursor, MergedCursor } from './runs';
import { ListCursor, type SortedTable } from './sorted-table';

/** A decoded cell. */
interface Slot {
  readonly id: string;
  /** Undefined once it is deleted. */
  value: unknown;
  writtenAt: number;
  bytes: number;
  /** Since the last commit. */
  writes: number;
  /** Only such a cell stays decoded after its commit. */
  wasRead: boolean;
}

/** What the decoded cells of a task's tables weigh, in rough bytes of text. */
export interface Weight {
  bytes: number;
}

const BYTES_PER_SLOT = 64;
/** Stands for a changed cell in a cursor. It is no tombstone, and never expires. */
const CHANGED = 'j0';

/**
 * One table as a step sees it: decoded values, and the step's changes over what is committed. Ids are never empty. Any
 * read can throw a `SegmentMiss`, so make none inside the `try` around a callback.
 */
export class Cells<Value> {
  readonly stored: SortedTable;
  readonly #weight: Weight;
  readonly #slots = new Map<string, Slot>();
  readonly #changed = new Set<Slot>();
  /** The ids of those, in order, for as long as they stay the same. */
  #changedIds: string[] | undefined;
  /** The step's marks, by id. They are text from the start. */
  #marks = new Map<string, string>();
  #markBytes = 0;
  /** Most writes follow a read of the same cell. */
  #lastId = '';
  #lastSlot: Slot | undefined;
  #isCleared = false;
  /** Committed cells up to this id have been dropped. */
  #through = '';
  #dropped: string[] = [];
  #expiredBefore: number | undefined;
  /** Cells added less cells deleted, or NaN if that is not known. */
  #added = 0;
  /** The ids of slots and of the memtable, once the table has been read as a queue. */
  #heap: IdHeap | undefined;
  #runCursor: LineCursor | undefined;
  /** Null while it is not known. */
  #firstId: string | undefined | null = null;

  constructor(stored: SortedTable, weight: Weight) {
    this.stored = stored;
    this.#weight = weight;
  }

  /** Exact for a table that is changed only by `set` and `delete`. */
  get size(): number {
    return (this.#isCleared ? 0 : this.stored.size) + (this.#added || 0);
  }

  get(id: string): Value | undefined {
    const slot = this.#find(id);
    if (slot === undefined || slot.writtenAt < this.stored.expiredBefore) return undefined;
    slot.wasRead = true;
    return slot.value as Value | undefined;
  }

  /** Also the way to say that a value was changed in place. */
  set(id: string, value: Value): void {
    const slot = this.#find(id);
    if (slot?.value === undefined) this.#added++;
    this.#write(slot ?? this.#addSlot(id), value);
  }

  delete(id: string): void {
    const slot = this.#find(id);
    if (slot?.value === undefined) return;
    this.#added--;
    this.#write(slot, undefined);
  }

  /** Sets a cell, or with undefined deletes it, without reading it. With `writtenAt` it can expire. */
  overwrite(id: string, value: Value | undefined, writtenAt: number = Infinity): void {
    const slot = this.#slots.get(id) ?? this.#addSlot(id);
    slot.writtenAt = writtenAt;
    this.#added = Number.NaN;
    this.#write(slot, value);
  }

  /**
   * Adds an id to a table that is only a set, at much less cost than a cell with a value. Until the commit, only
   * `isMarked` sees it.
   */
  mark(id: string, writtenAt: number = Infinity): void {
    this.#marks.set(id, markText(writtenAt));
    this.#markBytes += BYTES_PER_SLOT + id.length;
    this.#weight.bytes += BYTES_PER_SLOT + id.length;
    this.#added = Number.NaN;
  }

  isMarked(id: string): boolean {
    return this.stored.isLive(this.#marks.get(id) ?? (this.#isCleared ? undefined : this.stored.read(id)));
  }

  /** With the next commit, forgets the cells that were written before a time. */
  expireBefore(time: number): void {
    if (time > this.stored.expiredBefore && this.stored.storedBytes > 0) this.#expiredBefore = time;
  }

  /** The lowest id. With `dropThrough`, it makes the table a queue. */
  firstId(): string | undefined {
    while (this.#firstId === null) {
      const inMemory = this.#queue().peek();
      const inRuns = this.#nextInRuns();
      const id = inMemory === undefined || (inRuns !== undefined && inRuns < inMemory) ? inRuns : inMemory;
      if (id === undefined || this.#find(id)?.value !== undefined) this.#firstId = id;
      else this.#drop(id);
    }
    return this.#firstId;
  }

  /** Deletes every cell up to an id, with no tombstones. */
  dropThrough(id: string): void {
    this.#added = Number.NaN;
    this.#drop(id);
  }

  clear(): void {
    this.rollBack();
    this.#isCleared = true;
  }

  /** The cells after an id, in order. The caller may change those that it has been given. */
  *scan(after: string = ''): Generator<{ id: string; value: Value; writtenAt: number }> {
    this.#changedIds ??= Array.from(this.#changed, ({ id }) => id).sort();
    const textOf = (id: string): string => (this.#slots.get(id)?.value === undefined ? TOMBSTONE : CHANGED);
    const cursors: LineCursor[] = [new ListCursor(this.#changedIds, textOf, after)];
    if (!this.#isCleared) cursors.push(this.stored.cursor(after > this.#through ? after : this.#through));
    for (const cursor = new MergedCursor(cursors); cursor.id !== undefined; cursor.next()) {
      const { id, text } = cursor;
      if (!this.stored.isLive(text)) continue;
      const slot = this.#slots.get(id) ?? this.#decode(id, text);
      yield { id, value: slot.value as Value, writtenAt: slot.writtenAt };
    }
  }

  /** Moves the changes into the committed table, and gives them. Undefined if there are none. */
  commit(): TableChange | undefined {
    const { stored } = this;
    const isDropping = this.#dropped.length > 0 || (this.#through !== '' && stored.runs.length > 0);
    const cells = this.#marks;
    for (const slot of this.#changed) {
      const { id, value } = slot;
      if (value !== undefined) cells.set(id, encodeCell(value, slot.writtenAt));
      else if (stored.runs.length > 0 || stored.memtable.has(id)) cells.set(id, TOMBSTONE);
      slot.writes = 0;
      if (value === undefined || !slot.wasRead) this.#removeSlot(slot);
    }
    const count = (stored.count ?? Number.NaN) + this.#added;
    const isCounted = stored.runs.length > 0 && !this.#isCleared && !Number.isNaN(count);
    const change: TableChange = {
      ...{ table: stored.name, cells },
      ...(this.#isCleared && { clear: true }),
      ...(isDropping && { through: this.#through }),
      ...(this.#expiredBefore !== undefined && { expiredBefore: this.#expiredBefore }),
      ...(isCounted && { count }),
    };
    const isEmpty = cells.size === 0 && !isDropping && !this.#isCleared && this.#expiredBefore === undefined;
    if (!isEmpty) stored.apply(change, this.#dropped);
    if (!this.#runCursorOutlasts(change)) this.#runCursor = undefined;
    this.#endStep();
    return isEmpty ? undefined : change;
  }

  /** Takes a change that was made elsewhere: by another container, or by a flush or a merge. */
  apply(change: TableChange): void {
    const hasChanges = this.#changed.size > 0 || this.#marks.size > 0;
    if (hasChanges || this.#through !== '' || this.#isCleared || change.clear) this.rollBack();
    if (change.through !== undefined) this.#drop(change.through);
    for (const id of change.cells.keys()) {
      const slot = this.#slots.get(id);
      if (slot) this.#removeSlot(slot);
      this.#enqueue(id);
    }
    this.stored.apply(change, this.#dropped);
    this.#endStep();
    this.#runCursor = undefined;
    this.#firstId = null;
  }

  /** Drops the step's changes, and all that is decoded, since values are changed in place. */
  rollBack(): void {
    for (const slot of this.#slots.values()) this.#weight.bytes -= slot.bytes;
    this.#slots.clear();
    this.#endStep();
    this.#heap = undefined;
    this.#runCursor = undefined;
    this.#firstId = null;
  }

  #endStep(): void {
    this.#marks = new Map();
    this.#weight.bytes -= this.#markBytes;
    this.#markBytes = 0;
    this.#changed.clear();
    this.#changedIds = undefined;
    this.#lastId = '';
    this.#isCleared = false;
    this.#through = '';
    this.#dropped = [];
    this.#expiredBefore = undefined;
    this.#added = 0;
    // Cells that are deleted one by one leave their ids behind.
    if (this.#heap && this.#heap.size > 4 * (this.#slots.size + this.stored.memtable.size) + 64) this.#heap = undefined;
  }

  #find(id: string): Slot | undefined {
    if (id === this.#lastId) return this.#lastSlot;
    let slot = this.#slots.get(id);
    if (slot === undefined && !this.#isCleared && id > this.#through) {
      const cursor = this.#runCursor;
      const text = cursor?.id === id ? (this.stored.memtable.get(id) ?? cursor.text) : this.stored.read(id);
      if (this.stored.isLive(text)) slot = this.#decode(id, text);
    }
    this.#lastId = id;
    this.#lastSlot = slot;
    return slot;
  }

  #decode(id: string, text: string): Slot {
    const slot = this.#addSlot(id);
    slot.value = decodeCell(text);
    slot.writtenAt = writtenAtOf(text);
    this.#weigh(slot, text.length);
    return slot;
  }

  #addSlot(id: string): Slot {
    const slot: Slot = { id, value: undefined, writtenAt: Infinity, bytes: 0, writes: 0, wasRead: false };
    this.#slots.set(id, slot);
    this.#enqueue(id);
    this.#lastId = id;
    this.#lastSlot = slot;
    return slot;
  }

  #removeSlot(slot: Slot): void {
    this.#slots.delete(slot.id);
    this.#weight.bytes -= slot.bytes;
    this.#lastId = '';
  }

  #weigh(slot: Slot, valueBytes: number): void {
    const bytes = BYTES_PER_SLOT + slot.id.length + valueBytes;
    this.#weight.bytes += bytes - slot.bytes;
    slot.bytes = bytes;
  }

  #write(slot: Slot, value: unknown): void {
    const writes = ++slot.writes;
    if (writes === 1) {
      this.#changed.add(slot);
      this.#changedIds = undefined;
    }
    // A cell is weighed at its 1st, 2nd, 4th… write, so that a hot one costs next to nothing.
    if ((writes & (writes - 1)) === 0) this.#weigh(slot, roughCellSize(value));
    const first = this.#firstId;
    if (first !== null && (value === undefined || slot.value === undefined)) {
      if (first === undefined || slot.id <= first) this.#firstId = null;
    }
    slot.value = value;
  }

  #queue(): IdHeap {
    if (this.#heap) return this.#heap;
    const committed = this.#isCleared ? [] : this.stored.memtable.keys();
    this.#heap = new IdHeap([...new Set([...this.#slots.keys(), ...committed])]);
    return this.#heap;
  }

  /** An id of the memtable is in the heap already, unless this step has dropped it. */
  #enqueue(id: string): void {
    if (this.#heap && (id <= this.#through || this.#isCleared || !this.stored.memtable.has(id))) this.#heap.push(id);
  }

  /** The cursor moves only when it is asked to, so it may stand on a cell that a commit takes out of the runs. */
  #runCursorOutlasts({ through = '', expiredBefore }: TableChange): boolean {
    const id = this.#runCursor?.id;
    return expiredBefore === undefined && (id === undefined || id > through);
  }

  #nextInRuns(): string | undefined {
    const { reader, runs } = this.stored;
    if (runs.length === 0 || this.#isCleared) return undefined;
    this.#runCursor ??= cursorOverRuns(reader, runs, this.#through);
    while (this.#runCursor.id !== undefined && this.#runCursor.id <= this.#through) this.#runCursor.next();
    return this.#runCursor.id;
  }

  #drop(through: string): void {
    const heap = this.#queue();
    while (heap.size > 0 && (heap.peek() as string) <= through) {
      const id = heap.pop();
      const slot = this.#slots.get(id);
      if (slot) {
        this.#removeSlot(slot);
        this.#changed.delete(slot);
        this.#changedIds = undefined;
      }
      if (this.stored.memtable.has(id)) this.#dropped.push(id);
    }
    if (through > this.#through) this.#through = through;
    this.#lastId = '';
    this.#firstId = null;
  }
}
