import type { ResultRow, ViewInfo } from '../../lib/client';
import { plotTime } from '../data/time-range';

export interface Point {
  readonly time: number;
  readonly value: number;
  readonly provisional?: boolean;
}

export interface Series {
  readonly label: string;
  /** The name of a CSS variable. */
  readonly color: string;
  /** `edge` is a hairline, `faded` a line in the background. Bars are stacked. @default 'line' */
  readonly shape?: 'line' | 'area' | 'edge' | 'faded' | 'bars' | 'dots';
  readonly points: readonly Point[];
}

type Values = (number | null | undefined)[];

/** Series laid out on one time axis, as uPlot takes them. A line breaks at null and passes over undefined. */
export interface Aligned {
  readonly times: number[];
  readonly columns: readonly { readonly final: Values; readonly provisional: Values }[];
}

const PALETTE_SIZE = 12;

export function paletteColor(index: number): string {
  return `--series-${Math.max(0, index) % PALETTE_SIZE}`;
}

export function pointsOf<Value>(
  view: ViewInfo,
  rows: readonly ResultRow<Value>[],
  pick: (value: Value) => unknown,
): Point[] {
  return rows.flatMap((row) => {
    const value = pick(row.value);
    return typeof value === 'number' ? [{ time: plotTime(view, row), value, provisional: !row.final }] : [];
  });
}

function timesOf(series: readonly Series[], breakAfterMs: number | undefined): number[] {
  const times = [...new Set(series.flatMap(({ points }) => points.map(({ time }) => time)))].sort((a, b) => a - b);
  if (breakAfterMs === undefined) return times;
  return times.flatMap((time, index) => (times[index + 1] - time > breakAfterMs ? [time, time + breakAfterMs] : time));
}

/** With `breakAfterMs`, a missing window shows as a gap. Without it, lines join whatever points there are. */
export function align(series: readonly Series[], breakAfterMs?: number): Aligned {
  const times = timesOf(series, breakAfterMs);
  const indexes = new Map(times.map((time, index) => [time, index]));
  const stack = times.map(() => 0);
  const columns = series.map(({ points, shape }) => {
    const final: Values = times.map(() => (breakAfterMs === undefined ? undefined : null));
    const provisional: Values = times.map(() => undefined);
    let previous = -1;
    for (const point of points) {
      const index = indexes.get(point.time) ?? 0;
      if (shape === 'bars') stack[index] += point.value;
      (point.provisional ? provisional : final)[index] = shape === 'bars' ? stack[index] : point.value;
      // The dashed stretch starts at the last final point.
      const joined = previous >= 0 && shape !== 'bars' && (breakAfterMs === undefined || previous === index - 1);
      if (point.provisional && joined) provisional[previous] = final[previous];
      previous = index;
    }
    return { final, provisional };
  });
  return { times, columns };
}
