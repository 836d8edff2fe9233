import type { Accumulators, Fields } from '../aggregates/fields';
import { addOrFail } from '../aggregates/guarded-fields';
import type { Stamp } from '../stamp';
import { TimeQueue } from '../state/time-queue';
import { OpenEndedValues } from './distinct-values';
import { KeyCells } from './key-cells';
import { type Operator, type Row, rowStamp, type StepContext } from './operator';

/**
 * A session that has closed stays for one more gap with no accumulators, to keep out events that would have been in it.
 * An open one can still grow back to its floor, which is its start in format 1.
 */
export type Session = [accs: Accumulators | null, start: number, end: number, floor?: number];

/**
 * A session runs from its first event to a gap after its last. Events ahead of the watermark come in order, and every
 * open session reaches across the watermark. So a key has at most one, and sessions never merge.
 */
export class SessionWindows implements Operator {
  readonly #context: StepContext;
  readonly #fields: Fields;
  readonly #gapMs: number;
  /** How far before a time an event can lie and still reach it. Ordered fields take no event out of its turn. */
  readonly #reachMs: number;
  readonly #sessions: KeyCells<Session>;
  readonly #floors: TimeQueue<1>;
  readonly #distinct: OpenEndedValues;

  constructor(context: StepContext, fields: Fields, gapMs: number) {
    this.#context = context;
    this.#fields = fields;
    this.#gapMs = gapMs;
    this.#reachMs = fields.ordered ? 0 : gapMs - 1;
    this.#floors = new TimeQueue(context.table('starts'));
    this.#distinct = new OpenEndedValues(context, fields, true);
    this.#sessions = new KeyCells<Session>(
      context,
      ([accs, , end]) => (accs ? end : end + gapMs),
      (key, session) => this.#close(key, session),
    );
  }

  /** Only if no closed session would have held the event, and the session that does is still open. */
  admits(key: string, time: number): boolean {
    const { watermark, importedAt } = this.#context;
    const session = this.#sessions.get(key);
    if (!session?.[0]) return time >= Math.max(watermark - this.#reachMs, importedAt, session?.[2] ?? -Infinity);
    const [, start, , floor = start] = session;
    return time >= floor && time + this.#gapMs > start;
  }

  push(value: unknown, key: string, stamp: Stamp): void {
    const { time } = stamp;
    const before = this.#sessions.get(key);
    const accs = before?.[0] ?? this.#fields.empty();
    if (!addOrFail(this.#context, this.#fields, accs, value, key, stamp)) return;
    this.#distinct.lookUp(accs, key, stamp);
    this.#context.touch(key);
    if (before?.[0]) {
      const [, start, end, floor = start] = before;
      this.#sessions.set(key, [accs, Math.min(start, time), Math.max(end, time + this.#gapMs), floor]);
      return;
    }
    const { watermark, importedAt } = this.#context;
    const floor = Math.min(
      time,
      Math.max(Math.max(time, watermark) - this.#reachMs, importedAt, before?.[2] ?? -Infinity),
    );
    // A migration can drop an open session's accumulators.
    if (before) this.#index(key, before, undefined);
    const session: Session = [accs, time, time + this.#gapMs, floor];
    this.#sessions.set(key, session);
    this.#index(key, session, 1);
  }

  nextDue(): number {
    return Math.min(this.#sessions.nextDue(), this.#distinct.nextDue());
  }

  fire(): void {
    if (this.#distinct.nextDue() <= this.#sessions.nextDue()) this.#distinct.fire();
    else this.#sessions.fire();
  }

  /** Goes by the gap even with ordered fields, since a later version of the step may have none. */
  completeBefore(): number {
    const { watermark, importedAt } = this.#context;
    return Math.min(Math.max(watermark - this.#gapMs + 1, importedAt), this.#floors.firstTime());
  }

  provisional(key: string): Row<unknown> | undefined {
    const session = this.#sessions.get(key);
    return session && this.#row(key, session, false);
  }

  #index(key: string, [, start, , floor = start]: Session, isOpen: 1 | undefined): void {
    if (this.#context.live) this.#floors.cells.overwrite(this.#floors.idOf(floor, key), isOpen);
  }

  #row(key: string, [accs, start, end]: Session, final: boolean): Row<unknown> | undefined {
    if (accs === null) return undefined;
    try {
      const value = this.#context.call(key, final ? end : 'provisional', () => this.#fields.result(accs));
      return { key, start, end, value };
    } catch (error) {
      if (final) this.#context.fail(error, key, { key, start, end });
      return undefined;
    }
  }

  #close(key: string, session: Session): void {
    const [accs, start, end] = session;
    this.#sessions.set(key, accs && this.#context.live ? [null, start, end] : undefined);
    this.#index(key, session, undefined);
    if (accs) {
      this.#context.touch(key);
      this.#distinct.release(accs, key, end);
    }
    const row = this.#row(key, session, true);
    if (row) this.#context.emit(row, key, rowStamp(key, row.end));
  }
}
