import type { PartialResult } from '../aggregates/guarded-fields';
import type { StepContext } from '../operators/operator';
import type { Cells } from '../state/cells';
import { cellId, timePrefix } from '../state/ids';

export const DRAFT_STARTS_PART = 'draft-starts';
export const DRAFT_BLOCKS_PART = 'draft-blocks';

/** The starts of a key's drafts; or above level 0, of its blocks at that level. */
interface Root {
  readonly level: number;
  readonly starts: readonly number[];
}

/** An aligned stretch of time, with the starts of what it holds at the level below. */
export interface Block {
  readonly starts: readonly number[];
  /** All its drafts, merged. Absent if one has changed since, and then it is absent in the blocks above too. */
  readonly merged?: PartialResult | null;
}

export interface Merger {
  draftAt(start: number): PartialResult;
  merge(earlier: PartialResult, later: PartialResult): PartialResult;
}

/** A block spans this many of the level below. */
const FAN_OUT = 8;
const MAX_IN_ROOT = 24;

function including(starts: readonly number[], start: number): readonly number[] {
  return starts.includes(start) ? starts : [...starts, start].sort((a, b) => a - b);
}

/**
 * Each key's drafts in order of time, as a tree that grows a level whenever its root is full. So the work of a change,
 * or of merging a window, goes by the logarithm of their number, and a key with few has one short list.
 */
export class DraftIndex {
  readonly #context: StepContext;
  readonly #spacingMs: number;
  readonly #roots: Cells<Root>;
  readonly #blocks: Cells<Block>;

  /** A key's drafts start at least about `spacingMs` apart. */
  constructor(context: StepContext, spacingMs: number) {
    this.#context = context;
    this.#spacingMs = spacingMs;
    this.#roots = context.table(DRAFT_STARTS_PART);
    this.#blocks = context.table(DRAFT_BLOCKS_PART);
  }

  /** For a draft that is new or has changed. */
  note(key: string, start: number): void {
    const root = this.#rootOf(key);
    for (let level = 1; level <= root.level; level++) {
      const id = this.#idOf(key, level, start);
      const block = this.#blocks.get(id) ?? { starts: [] };
      const starts = including(block.starts, this.#startAt(level - 1, start));
      if (starts === block.starts && block.merged === undefined) return;
      this.#blocks.set(id, { starts });
    }
    let grown = { level: root.level, starts: including(root.starts, this.#startAt(root.level, start)) };
    if (grown.starts === root.starts) return;
    while (grown.starts.length > MAX_IN_ROOT) grown = this.#above(key, grown);
    this.#roots.set(cellId(key), grown);
  }

  remove(key: string, start: number): void {
    const root = this.#rootOf(key);
    let gone: number | undefined = start;
    for (let level = 1; level <= root.level; level++) {
      const id = this.#idOf(key, level, start);
      const starts: number[] = this.#blockAt(id).starts.filter((each) => each !== gone);
      this.#blocks.overwrite(id, starts.length > 0 ? { starts } : undefined);
      gone = starts.length > 0 ? undefined : this.#startAt(level, start);
    }
    if (gone === undefined) return;
    const starts = root.starts.filter((each) => each !== gone);
    if (starts.length > 0) this.#roots.set(cellId(key), { level: root.level, starts });
    else this.#roots.delete(cellId(key));
  }

  /** The start of the key's last draft that starts before a time. */
  lastBefore(key: string, time: number): number | undefined {
    const search = (level: number, starts: readonly number[]): number | undefined => {
      for (const start of starts.filter((each) => each < time).reverse()) {
        const found = level === 0 ? start : search(level - 1, this.#blockAt(this.#idOf(key, level, start)).starts);
        if (found !== undefined) return found;
      }
      return undefined;
    };
    const root = this.#rootOf(key);
    return search(root.level, root.starts);
  }

  /** The key's drafts that start in `[from, to)`, merged in order. */
  mergeBetween(key: string, from: number, to: number, { draftAt, merge }: Merger): PartialResult {
    const mergeAll = (level: number, starts: readonly number[]): PartialResult =>
      starts.reduce<PartialResult>((merged, start) => merge(merged, partOf(level, start)), undefined);
    const partOf = (level: number, start: number): PartialResult => {
      const end = start + (level === 0 ? 1 : this.#spanAt(level));
      if (end <= from || start >= to) return undefined;
      if (level === 0) return draftAt(start);
      const id = this.#idOf(key, level, start);
      const block = this.#blockAt(id);
      if (start < from || end > to) return mergeAll(level - 1, block.starts);
      if (block.merged !== undefined) return block.merged ?? undefined;
      const merged = mergeAll(level - 1, block.starts);
      this.#blocks.set(id, { starts: block.starts, merged: merged ?? null });
      return merged;
    };
    const root = this.#rootOf(key);
    return mergeAll(root.level, root.starts);
  }

  /** Puts what a root lists into blocks, and gives the root that lists those. */
  #above(key: string, root: Root): Root {
    const level = root.level + 1;
    const starts = [...new Set(root.starts.map((each) => this.#startAt(level, each)))];
    for (const start of starts) {
      const own = root.starts.filter((each) => this.#startAt(level, each) === start);
      this.#blocks.overwrite(this.#idOf(key, level, start), { starts: own });
    }
    return { level, starts };
  }

  #rootOf(key: string): Root {
    return this.#roots.get(cellId(key)) ?? { level: 0, starts: [] };
  }

  #blockAt(id: string): Block {
    this.#context.spend(1);
    return this.#blocks.get(id) as Block;
  }

  #spanAt(level: number): number {
    return this.#spacingMs * FAN_OUT ** level;
  }

  #startAt(level: number, time: number): number {
    return level === 0 ? time : Math.floor(time / this.#spanAt(level)) * this.#spanAt(level);
  }

  #idOf(key: string, level: number, time: number): string {
    return cellId(key, `${timePrefix(this.#startAt(level, time))} ${level}`);
  }
}
