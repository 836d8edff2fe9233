import type { Occasion } from '../call-guard';
import { messageOf } from '../errors';
import type { Stamp } from '../stamp';
import type { Accumulators, Fields } from './fields';

/** The part of a step's context through which the user's code is called. */
interface Guarded {
  call<Result>(key: string, occasion: Occasion, callback: () => Result): Result;
  fail(error: unknown, key: string, input: unknown): void;
}

/** Answers whether the value was added. If the user's code throws, the value is dead, and nothing has changed. */
export function addOrFail(
  context: Guarded,
  fields: Fields,
  accs: Accumulators,
  value: unknown,
  key: string,
  stamp: Stamp,
): boolean {
  try {
    context.call(key, stamp, () => fields.add(accs, value, stamp));
    return true;
  } catch (error) {
    context.fail(error, key, value);
    return false;
  }
}

/** Some slices, merged. Text is the reason why the user's code could not merge them, and undefined stands for none. */
export type PartialResult = Accumulators | string | undefined;

export function mergeOrFail(
  context: Guarded,
  fields: Fields,
  key: string,
  occasion: Occasion,
  earlier: PartialResult,
  later: PartialResult,
): PartialResult {
  if (earlier === undefined || typeof later === 'string') return later;
  if (later === undefined || typeof earlier === 'string') return earlier;
  try {
    return context.call(key, occasion, () => fields.merge(earlier, later));
  } catch (error) {
    return messageOf(error).slice(0, 1000);
  }
}
