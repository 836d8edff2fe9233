import type { Accumulators, Fields } from '../aggregates/fields';
import { addOrFail, mergeOrFail, type PartialResult } from '../aggregates/guarded-fields';
import type { Stamp } from '../stamp';
import type { Cells } from '../state/cells';
import { cellId } from '../state/ids';
import { TimeQueue } from '../state/time-queue';
import type { Grid } from '../time/grid';
import { WindowValues } from './distinct-values';
import { EmptyWindows } from './empty-windows';
import { type Operator, type Row, rowStamp, type StepContext } from './operator';
import { SliceStacks } from './slice-stacks';

interface OpenSlice {
  readonly id: string;
  readonly start: number;
  readonly accs: Accumulators;
}

/** The starts of a key's open slices with one more, less those before the earliest window that holds the newest. */
export function withStart(grid: Grid, starts: readonly number[] | undefined, start: number): number[] {
  const all = [...(starts ?? []), start].sort((a, b) => a - b);
  const from = grid.startOf(grid.firstEndAfter(all[all.length - 1]));
  return all.filter((each) => each >= from);
}

/** Tumbling, sliding and calendar windows. An event goes into one time slice, and windows are merged from slices as they close. */
export class FixedWindows implements Operator {
  readonly #context: StepContext;
  readonly #fields: Fields;
  readonly #grid: Grid;
  /** Those that no window has been made from yet. */
  readonly #slices: TimeQueue<Accumulators>;
  /** By key, which of those its provisional row is made from. */
  readonly #starts: Cells<number[]>;
  readonly #stacks: SliceStacks | undefined;
  readonly #empty: EmptyWindows | undefined;
  readonly #distinct: WindowValues | undefined;
  /** By key, the slice that it last wrote to since the last commit. Most events go there too. */
  readonly #recent = new Map<string, OpenSlice>();

  constructor(context: StepContext, fields: Fields, grid: Grid, fillMs: number) {
    this.#context = context;
    this.#fields = fields;
    this.#grid = grid;
    this.#slices = new TimeQueue(context.table('slices'));
    this.#starts = context.table('starts');
    const close = (key: string, end: number, merged: PartialResult): void => this.#close(key, end, merged);
    this.#stacks = grid.overlaps ? new SliceStacks(context, fields, grid, close) : undefined;
    this.#empty = fillMs > 0 ? new EmptyWindows(context, grid, fillMs) : undefined;
    this.#distinct = fields.distinct.length > 0 ? new WindowValues(context.table('distinct'), fields, grid) : undefined;
  }

  push(value: unknown, key: string, stamp: Stamp): void {
    const start = this.#grid.sliceStart(stamp.time);
    const recent = this.#recent.get(key);
    if (recent?.start === start) {
      // Only the user's own accumulators can grow large, and setting a cell again has it weighed again.
      if (this.#add(recent.accs, value, key, stamp) && this.#fields.ordered)
        this.#slices.cells.set(recent.id, recent.accs);
      return;
    }
    const id = this.#slices.idOf(start, key);
    const stored = this.#slices.cells.get(id);
    const accs = stored ?? this.#fields.empty();
    if (!this.#add(accs, value, key, stamp)) return;
    this.#slices.cells.set(id, accs);
    this.#recent.set(key, { id, start, accs });
    this.#context.touch(key);
    if (stored || !this.#context.live) return;
    const keyId = cellId(key);
    this.#starts.set(keyId, withStart(this.#grid, this.#starts.get(keyId), start));
  }

  nextDue(): number {
    return Math.min(
      this.#sliceDue(),
      this.#stacks?.nextDue() ?? Infinity,
      this.#empty?.nextDue() ?? Infinity,
      this.#distinct?.nextDue() ?? Infinity,
    );
  }

  fire(): void {
    if (this.#distinct && this.#distinct.nextDue() === this.nextDue()) {
      this.#distinct.fire();
      return;
    }
    const end = this.#sliceDue();
    if (this.#empty && this.#empty.nextDue() < Math.min(end, this.#stacks?.nextDue() ?? Infinity)) {
      const empty = this.#empty.take();
      this.#emit(empty.key, empty.end, this.#fields.resultOfNone());
      return;
    }
    if (this.#stacks && this.#stacks.nextDue() < end) {
      this.#stacks.fire();
      return;
    }
    const { time: start, key, value: accs } = this.#slices.take();
    if (this.#recent.get(key)?.start === start) this.#recent.delete(key);
    if (this.#context.live) this.#forgetStart(cellId(key), start);
    if (this.#stacks) this.#stacks.add(key, start, accs);
    else this.#close(key, end, accs);
  }

  seal(): void {
    this.#recent.clear();
  }

  /** The earliest open window that holds the key's newest event. */
  provisional(key: string): Row<unknown> | undefined {
    const starts = this.#starts.get(cellId(key)) ?? [];
    const firstEnd = this.#stacks?.nextEnd(key) ?? -Infinity;
    const end = Math.max(
      firstEnd,
      starts.length > 0
        ? this.#grid.firstEndAfter(Math.max(starts[starts.length - 1], this.#context.watermark))
        : -Infinity,
    );
    if (end === -Infinity) return undefined;
    const start = this.#grid.startOf(end);
    let merged = this.#stacks?.mergeFrom(key, start);
    for (const each of starts) {
      const accs = this.#slices.cells.get(this.#slices.idOf(each, key));
      merged = mergeOrFail(this.#context, this.#fields, key, 'provisional', merged, accs);
    }
    this.#context.spend(starts.length);
    // A fault here is dead-lettered when the window closes.
    if (!Array.isArray(merged)) return undefined;
    const accs = this.#distinct?.withCounts(merged, key, end) ?? merged;
    try {
      return { key, start, end, value: this.#context.call(key, 'provisional', () => this.#fields.result(accs)) };
    } catch {
      return undefined;
    }
  }

  #add(accs: Accumulators, value: unknown, key: string, stamp: Stamp): boolean {
    if (!addOrFail(this.#context, this.#fields, accs, value, key, stamp)) return false;
    this.#distinct?.lookUp(accs, key, stamp);
    this.#empty?.noteEvent(key, stamp.time);
    return true;
  }

  #sliceDue(): number {
    const start = this.#slices.firstTime();
    return start === Infinity ? start : this.#grid.firstEndAfter(start);
  }

  #forgetStart(id: string, start: number): void {
    const starts = this.#starts.get(id);
    if (starts === undefined || starts[0] > start) return;
    const later = starts.filter((each) => each > start);
    if (later.length > 0) this.#starts.set(id, later);
    else this.#starts.delete(id);
  }

  #close(key: string, end: number, merged: PartialResult): void {
    const start = this.#grid.startOf(end);
    this.#context.touch(key);
    if (merged === undefined) return;
    this.#empty?.noteRow(key, end);
    // The counts are read from the state, and a segment that has to be fetched is no fault of the window.
    const accs = typeof merged === 'string' ? merged : (this.#distinct?.withCounts(merged, key, end) ?? merged);
    let value: unknown;
    try {
      if (typeof accs === 'string') throw new Error(accs);
      value = this.#context.call(key, end, () => this.#fields.result(accs));
    } catch (error) {
      this.#context.fail(error, key, { key, start, end });
      return;
    }
    this.#emit(key, end, value);
  }

  #emit(key: string, end: number, value: unknown): void {
    this.#context.emit({ key, start: this.#grid.startOf(end), end, value }, key, rowStamp(key, end));
  }
}
