import { count, type Pipeline, pipeline } from 'weir-stream';
import { toNumber } from './events/fields';
import { points } from './sources';

function placeOf(line: string): string {
  const parts = line.trim().split(/\s+/, 3);
  const [x, y] = parts.map(toNumber);
  if (parts.length !== 2 || x === undefined || y === undefined) return 'Invalid points';
  if (x === 0) return y === 0 ? 'Origin' : 'Lies on Y axis';
  if (y === 0) return 'Lies on X axis';
  if (y > 0) return x > 0 ? 'First quadrant' : 'Second quadrant';
  return x < 0 ? 'Third quadrant' : 'Fourth quadrant';
}

export const quadrants: Pipeline = pipeline(
  'quadrants',
  { description: 'Running counts of "x y" points, by quadrant' },
  ({ from }) => {
    from(points)
      .filter((line) => line.trim() !== '')
      .keyBy(placeOf)
      .total('counts', { count: count() })
      .view('quadrants', {
        description: 'How many points have fallen in each quadrant, on each axis and at the origin',
      });
  },
);
