import type { Stamp } from '../stamp';
import { SIDE_TEXT, type WithSideText } from '../state/cell-text';
import type { Origin } from './ledger';

/** A value that waits: for the watermark, or for a later stage. */
export interface Element extends Stamp {
  readonly key: string;
  readonly value: unknown;
  readonly origin: Origin | undefined;
}

/**
 * Elements as they are stored. Field names and long numbers are most of the cost of JSON, so each field is a column, and
 * times are differences. So are positions, unless the difference is too large to be exact: then it is `[position]`.
 */
export interface ElementColumns extends WithSideText {
  readonly times: number[];
  /** Absent if all are 0. */
  nanos?: number[];
  readonly positions: (number | [number])[];
  readonly ties: (string | 0)[];
  readonly keys: string[];
  readonly values: unknown[];
  /** With a side text, which is the origins one after another, these are their lengths. */
  readonly origins: (Origin | null)[];
}

export function toColumns(elements: readonly Element[]): ElementColumns {
  const columns: ElementColumns = { times: [], positions: [], ties: [], keys: [], values: [], origins: [] };
  const texts: string[] = [];
  let last: Stamp = { time: 0, nanos: undefined, position: 0, tie: '' };
  for (const element of elements) {
    const delta = element.position - last.position;
    columns.times.push(element.time - last.time);
    columns.positions.push(
      Number.isSafeInteger(delta) && Number.isSafeInteger(element.position) ? delta : [element.position],
    );
    columns.ties.push(element.tie === last.tie ? 0 : element.tie);
    columns.keys.push(element.key);
    columns.values.push(element.value);
    const { origin = null } = element;
    if (typeof origin === 'string') texts.push(origin);
    columns.origins.push(typeof origin === 'string' ? origin.length : origin);
    last = element;
  }
  if (texts.length > 0) columns[SIDE_TEXT] = texts.join('');
  if (elements.some(({ nanos }) => nanos)) columns.nanos = elements.map(({ nanos }) => nanos ?? 0);
  return columns;
}

export function fromColumns(columns: ElementColumns): Element[] {
  const { times, nanos, positions, ties, keys, values, origins, [SIDE_TEXT]: texts } = columns;
  let textsRead = 0;
  let time = 0;
  let position = 0;
  let tie = '';
  return keys.map((key, index) => {
    const delta = positions[index];
    const nextTie = ties[index];
    time += times[index];
    position = typeof delta === 'number' ? position + delta : delta[0];
    if (nextTie !== 0) tie = nextTie;
    let origin = origins[index] ?? undefined;
    if (texts !== undefined && typeof origin === 'number') {
      origin = texts.slice(textsRead, textsRead + origin);
      textsRead += origin.length;
    }
    return { time, nanos: nanos?.[index], position, tie, key, value: values[index], origin };
  });
}

export function firstStamp({ times, nanos, positions: [position], ties }: ElementColumns): Stamp {
  return {
    time: times[0],
    nanos: nanos?.[0],
    position: typeof position === 'number' ? position : position[0],
    tie: ties[0] || '',
  };
}
