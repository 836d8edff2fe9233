import type { Accumulators, Fields } from '../aggregates/fields';
import { addOrFail } from '../aggregates/guarded-fields';
import type { Stamp } from '../stamp';
import type { Cells } from '../state/cells';
import { cellId } from '../state/ids';
import { OpenEndedValues } from './distinct-values';
import { KEEP_LAST_ROW, type Operator, type Row, type StepContext } from './operator';

/** Aggregates per key over all time. They wait for no watermark, so no event is late for them. */
export class RunningTotals implements Operator {
  readonly #context: StepContext;
  readonly #fields: Fields;
  readonly #cells: Cells<Accumulators>;
  readonly #distinct: OpenEndedValues;
  /** By the bare key, those that have been set since the last commit. */
  readonly #recent = new Map<string, Accumulators>();

  constructor(context: StepContext, fields: Fields) {
    this.#context = context;
    this.#fields = fields;
    this.#cells = context.table('state');
    this.#distinct = new OpenEndedValues(context, fields, false);
  }

  push(value: unknown, key: string, stamp: Stamp): void {
    const recent = this.#recent.get(key);
    const id = recent ? '' : cellId(key);
    const accs = recent ?? this.#cells.get(id) ?? this.#fields.empty();
    if (!addOrFail(this.#context, this.#fields, accs, value, key, stamp)) return;
    this.#distinct.lookUp(accs, key, stamp);
    if (recent) return;
    // The user's own accumulators can grow large, so those are set, and thereby weighed, each time.
    if (!this.#fields.ordered) this.#recent.set(key, accs);
    this.#cells.set(id, accs);
    this.#context.touch(key);
  }

  seal(): void {
    this.#recent.clear();
  }

  provisional(key: string): Row<unknown> | undefined {
    const accs = this.#recent.get(key) ?? this.#cells.get(cellId(key));
    if (accs === undefined) return undefined;
    try {
      return { key, start: 0, end: 0, value: this.#context.call(key, 'provisional', () => this.#fields.result(accs)) };
    } catch (error) {
      this.#context.fail(error, key, { key });
      return KEEP_LAST_ROW;
    }
  }
}
