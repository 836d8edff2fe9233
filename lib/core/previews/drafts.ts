import type { Accumulators, Fields } from '../aggregates/fields';
import { mergeOrFail, type PartialResult } from '../aggregates/guarded-fields';
import type { Row, StepContext } from '../operators/operator';
import { compareStamps, type Stamp } from '../stamp';
import type { Cells } from '../state/cells';
import { cellId, timePrefix } from '../state/ids';
import { checkedCopy, copy, roughSize } from '../values';
import { DraftIndex } from './draft-index';

/*
 * A window step with allowed lateness runs that far behind, and so has no up-to-date rows to show. A preview takes the
 * same input as it comes and gives the provisional rows. It never has a part in a final one.
 */

export const DRAFTS_PART = 'drafts';

interface HeldInput extends Stamp {
  readonly value: unknown;
  readonly bytes: number;
}

/** What a preview knows of one slice or session of a key. */
export interface Draft {
  accs: Accumulators | null;
  /** For fields that need their input in order, the newest inputs, which are not in `accs`. */
  held: HeldInput[];
  /** A session's end. */
  end?: number;
}

/** An input that trails more of its draft's than this is added out of order. */
const MAX_HELD = 100;
const MAX_HELD_BYTES = 64 * 1024;

/** Drafts by key and start. A callback's failure is left for the step to report. */
export class Drafts {
  readonly #context: StepContext;
  readonly #fields: Fields;
  readonly #drafts: Cells<Draft>;
  readonly #index: DraftIndex;

  constructor(context: StepContext, fields: Fields, spacingMs: number) {
    this.#context = context;
    this.#fields = fields;
    this.#drafts = context.table(DRAFTS_PART);
    this.#index = new DraftIndex(context, spacingMs);
  }

  get(key: string, start: number): Draft | undefined {
    return this.#drafts.get(cellId(key, timePrefix(start)));
  }

  set(key: string, start: number, draft: Draft): void {
    this.#drafts.overwrite(cellId(key, timePrefix(start)), draft);
    this.#index.note(key, start);
  }

  delete(key: string, start: number): void {
    this.#drafts.overwrite(cellId(key, timePrefix(start)), undefined);
    this.#index.remove(key, start);
  }

  /** The start of the key's last draft that starts before a time. */
  lastBefore(key: string, time: number): number | undefined {
    return this.#index.lastBefore(key, time);
  }

  /** Answers whether the input was taken. If not, the draft is as it was. */
  add(key: string, draft: Draft, value: unknown, { time, nanos, position, tie }: Stamp): boolean {
    const stamp = { time, nanos, position, tie };
    try {
      if (this.#fields.ordered) {
        const input = { ...stamp, value: checkedCopy(value), bytes: roughSize(value) };
        draft.held.splice(draft.held.findLastIndex((each) => compareStamps(each, input) <= 0) + 1, 0, input);
      } else {
        const accs = draft.accs ?? this.#fields.empty();
        this.#context.call(key, stamp, () => this.#fields.add(accs, value, stamp));
        draft.accs = accs;
      }
    } catch {
      return false;
    }
    this.#trim(key, draft);
    return true;
  }

  /** One draft for two, of which all of the first lies before the second. */
  join(key: string, earlier: Draft, later: Draft): Draft {
    if (later.accs === null) {
      const joined = { accs: earlier.accs, held: [...earlier.held, ...later.held] };
      this.#trim(key, joined);
      return joined;
    }
    const merged = this.#merge(key, this.#fold(key, copy(earlier.accs), earlier.held) ?? undefined, later.accs);
    return { accs: Array.isArray(merged) ? copy(merged) : later.accs, held: later.held };
  }

  /** The row that is made of the drafts which start in a window. */
  rowOf(key: string, start: number, end: number): Row<unknown> | undefined {
    const merged = this.#index.mergeBetween(key, start, end, {
      draftAt: (each) => {
        const { accs, held } = this.get(key, each) as Draft;
        this.#context.spend(1);
        return (held.length > 0 ? this.#fold(key, copy(accs), held) : accs) ?? undefined;
      },
      merge: (earlier, later) => this.#merge(key, earlier, later),
    });
    if (!Array.isArray(merged)) return undefined;
    const accs = merged;
    try {
      return { key, start, end, value: this.#context.call(key, 'provisional', () => this.#fields.result(accs)) };
    } catch {
      return undefined;
    }
  }

  #trim(key: string, draft: Draft): void {
    const { held } = draft;
    let bytes = held.reduce((total, input) => total + input.bytes, 0);
    let count = 0;
    while (held.length - count > MAX_HELD || bytes > MAX_HELD_BYTES) bytes -= held[count++].bytes;
    if (count > 0) draft.accs = this.#fold(key, draft.accs, held.splice(0, count));
  }

  #fold(key: string, from: Accumulators | null, inputs: readonly HeldInput[]): Accumulators | null {
    let folded = from;
    for (const input of inputs) {
      const accs = folded ?? this.#fields.empty();
      try {
        this.#context.call(key, input, () => this.#fields.add(accs, copy(input.value), input));
        folded = accs;
      } catch {
        // The step will leave the input out too.
      }
    }
    this.#context.spend(inputs.length);
    return folded;
  }

  #merge(key: string, earlier: PartialResult, later: PartialResult): PartialResult {
    return mergeOrFail(this.#context, this.#fields, key, 'provisional', earlier, later);
  }
}
