import { hash } from 'node:crypto';
import { keyGroup } from '../hash';
import type { Cells } from '../state/cells';

/** A longer id is kept as 96 bits of its SHA-256. Among a billion, two share those with a chance of 1 in 10¹¹. */
const LONGEST_KEPT_WHOLE = 24;
const HASH_CHARACTERS = 16;
const GROUP_CHARACTERS = 2;
/** Expiry moves in steps, so that most commits need not say anything of it. */
const EXPIRY_STEP_MS = 60_000;

function cellOf(id: string): string {
  if (id.length <= LONGEST_KEPT_WHOLE) return `=${id}`;
  const digest = hash('sha256', id.isWellFormed() ? `=${id}` : JSON.stringify(id), 'base64url');
  return `#${keyGroup(id).toString(36).padStart(GROUP_CHARACTERS, '0')}${digest.slice(0, HASH_CHARACTERS)}`;
}

/** The key group of the id that a cell stands for. */
export function groupOfSeenCell(cell: string): number {
  return cell[0] === '=' ? keyGroup(cell.slice(1)) : Number.parseInt(cell.slice(1, 1 + GROUP_CHARACTERS), 36);
}

export function seenTable(source: string, part: 'ids' | 'packs'): string {
  return `seen/${source}/${part}`;
}

/** Event or pack ids that have been counted. */
export class SeenIds {
  readonly #cells: Cells<1>;
  // An id that is added has just been looked up.
  #id = '';
  #cell = cellOf('');

  constructor(cells: Cells<1>) {
    this.#cells = cells;
  }

  get isEmpty(): boolean {
    return this.#cells.stored.storedBytes === 0;
  }

  has(id: string): boolean {
    return this.#cells.isMarked(this.#cellOf(id));
  }

  /** It is remembered until an arrival time, or with none for good. */
  add(id: string, keptUntil?: number): void {
    this.#cells.mark(this.#cellOf(id), keptUntil);
  }

  /** Nothing that is still to be read arrived before this time. */
  forgetBefore(arrivedAt: number): void {
    this.#cells.expireBefore(Math.floor(arrivedAt / EXPIRY_STEP_MS) * EXPIRY_STEP_MS);
  }

  #cellOf(id: string): string {
    if (id !== this.#id) {
      this.#id = id;
      this.#cell = cellOf(id);
    }
    return this.#cell;
  }
}
