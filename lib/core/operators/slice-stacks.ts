import type { Accumulators, Fields } from '../aggregates/fields';
import { mergeOrFail, type PartialResult } from '../aggregates/guarded-fields';
import type { Occasion } from '../call-guard';
import { NO_TIME } from '../stamp';
import { TimeQueue } from '../state/time-queue';
import type { Grid } from '../time/grid';
import { KeyCells } from './key-cells';
import type { StepContext } from './operator';

/** Slices are linked by their starts. Null stands for a missing field, which keeps a cell plain JSON. */
export interface ClosedSlice {
  /** Null once a migration has dropped them. */
  readonly accs: Accumulators | null;
  readonly previous: number | null;
  /** In the front stack: the slice after it there, and this slice merged with all those. */
  readonly next?: number | null;
  readonly suffix?: Accumulators | string | null;
}

export interface Stacks {
  /** Of the key's next window. */
  end: number;
  newest: number;
  /** The oldest slice of the front stack. */
  front: number | null;
  /** The slices that follow the front stack, merged, and the start of the oldest. */
  back: Accumulators | string | null;
  backFrom: number | null;
  /** While the back stack is being turned into the front one, the slice to move next. */
  flipAt: number | null;
}

/** Has the stacks built again from the slices, after those have changed. */
export function unstacked({ end, newest }: Stacks): Stacks {
  return { end, newest, front: null, back: null, backFrom: NO_TIME, flipAt: null };
}

const FLIPS_PER_CALL = 16;

/**
 * The closed slices of sliding windows, with two stacks of partial results for each key. A window then costs a few
 * merges, however many slices it spans. The stacks are stored, so that this holds in whichever container goes on.
 */
export class SliceStacks {
  readonly #context: StepContext;
  readonly #fields: Fields;
  readonly #grid: Grid;
  readonly #close: (key: string, end: number, merged: PartialResult) => void;
  readonly #slices: TimeQueue<ClosedSlice>;
  readonly #stacks: KeyCells<Stacks>;

  constructor(
    context: StepContext,
    fields: Fields,
    grid: Grid,
    close: (key: string, end: number, merged: PartialResult) => void,
  ) {
    this.#context = context;
    this.#fields = fields;
    this.#grid = grid;
    this.#close = close;
    this.#slices = new TimeQueue(context.table('closed'));
    this.#stacks = new KeyCells<Stacks>(
      context,
      (stacks) => stacks.end,
      (key, stacks) => this.#fireKey(key, stacks),
    );
  }

  /** A slice that comes after some of its windows have fired counts in the others. */
  add(key: string, start: number, accs: Accumulators): void {
    const before = this.#stacks.get(key);
    if (before && start <= before.newest) {
      this.#addBehind(key, before, start, accs);
      return;
    }
    const end = before?.end ?? this.#grid.firstEndAfter(Math.max(start, this.#context.watermark));
    this.#slices.cells.overwrite(this.#slices.idOf(start, key), { accs, previous: before?.newest ?? null });
    const back = this.#merge(key, end, before?.back, accs) ?? null;
    const front = before?.front ?? null;
    this.#stacks.set(key, { end, newest: start, front, back, backFrom: before?.backFrom ?? start, flipAt: null });
  }

  nextEnd(key: string): number | undefined {
    return this.#stacks.get(key)?.end;
  }

  nextDue(): number {
    return this.#stacks.nextDue();
  }

  fire(): void {
    const end = this.#stacks.nextDue();
    this.#stacks.fire();
    if (this.#stacks.nextDue() > end) this.#slices.dropBefore(this.#nextStart(end));
  }

  /** Merges a key's slices from a start on, which is no earlier than that of its next window. */
  mergeFrom(key: string, start: number): PartialResult {
    const stacks = this.#stacks.get(key);
    if (stacks === undefined || stacks.newest < start) return undefined;
    if (stacks.flipAt === null && (stacks.backFrom ?? start) >= start) {
      const front = this.#frontFrom(key, stacks.front, start);
      return this.#merge(key, 'provisional', this.#suffixAt(key, front), stacks.back);
    }
    let merged: PartialResult;
    for (let at: number | null = stacks.newest; at !== null && at >= start; ) {
      const { accs, previous } = this.#slice(key, at);
      merged = this.#merge(key, 'provisional', accs, merged);
      at = previous;
    }
    return merged;
  }

  /**
   * Only for accumulators that take any order. The front stack stays as it is, and the back one holds the addition until
   * the next flip, which comes no later than the first window that the slice is not in.
   */
  #addBehind(key: string, stacks: Stacks, start: number, accs: Accumulators): void {
    const id = this.#slices.idOf(start, key);
    const slice = this.#slices.cells.get(id) ?? this.#link(key, stacks.newest, start);
    this.#slices.cells.overwrite(id, { ...slice, accs: this.#fields.merge(slice.accs ?? undefined, accs) ?? null });
    const back = this.#merge(key, stacks.end, stacks.back, accs) ?? null;
    this.#stacks.set(key, { ...stacks, back, backFrom: Math.min(stacks.backFrom ?? start, start) });
  }

  /** Makes room in a key's list for a slice that is older than its newest, and gives that slice. */
  #link(key: string, newest: number, start: number): ClosedSlice {
    for (let later = newest; ; ) {
      const slice = this.#slice(key, later);
      if (slice.previous === null || slice.previous < start) {
        this.#slices.cells.overwrite(this.#slices.idOf(later, key), { ...slice, previous: start });
        return { accs: null, previous: slice.previous };
      }
      later = slice.previous;
    }
  }

  #fireKey(key: string, stacks: Stacks): void {
    const { end } = stacks;
    const start = this.#grid.startOf(end);
    if ((stacks.backFrom ?? start) < start) {
      Object.assign(stacks, { front: null, back: null, backFrom: null, flipAt: stacks.newest });
    }
    if (!this.#flip(key, stacks, start)) {
      this.#stacks.set(key, stacks);
      return;
    }
    const merged = this.#merge(key, end, this.#suffixAt(key, stacks.front), stacks.back);
    const nextStart = this.#nextStart(end);
    if (stacks.newest < nextStart) this.#stacks.set(key, undefined);
    else {
      const front = this.#frontFrom(key, stacks.front, nextStart);
      this.#stacks.set(key, { ...stacks, end: this.#grid.firstEndAfter(end), front });
    }
    this.#close(key, end, merged);
  }

  /** Answers whether it has finished. */
  #flip(key: string, stacks: Stacks, start: number): boolean {
    for (let flips = 0; stacks.flipAt !== null && stacks.flipAt >= start; flips++) {
      if (flips === FLIPS_PER_CALL) return false;
      const { accs, previous } = this.#slice(key, stacks.flipAt);
      const suffix = this.#merge(key, stacks.end, accs, this.#suffixAt(key, stacks.front)) ?? null;
      this.#slices.cells.overwrite(this.#slices.idOf(stacks.flipAt, key), {
        accs,
        previous,
        next: stacks.front,
        suffix,
      });
      stacks.front = stacks.flipAt;
      stacks.flipAt = previous;
    }
    stacks.flipAt = null;
    return true;
  }

  #nextStart(end: number): number {
    return this.#grid.startOf(this.#grid.firstEndAfter(end));
  }

  #frontFrom(key: string, front: number | null, start: number): number | null {
    let at = front;
    while (at !== null && at < start) at = this.#slice(key, at).next ?? null;
    return at;
  }

  #suffixAt(key: string, front: number | null): PartialResult {
    return front === null ? undefined : (this.#slice(key, front).suffix ?? undefined);
  }

  #slice(key: string, start: number): ClosedSlice {
    this.#context.spend(1);
    return this.#slices.cells.get(this.#slices.idOf(start, key)) as ClosedSlice;
  }

  #merge(key: string, occasion: Occasion, earlier: PartialResult | null, later: PartialResult | null): PartialResult {
    return mergeOrFail(this.#context, this.#fields, key, occasion, earlier ?? undefined, later ?? undefined);
  }
}
