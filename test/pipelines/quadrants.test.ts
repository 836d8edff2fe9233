import { quadrants } from 'weir-stream/pipelines';
import { testPipeline } from 'weir-stream/testing';

const LINES = {
  'First quadrant': ['1 2', ' +.5\t 3. ', '1e-3 1E3'],
  'Second quadrant': ['-1 2'],
  'Third quadrant': ['-1 -0.001'],
  'Fourth quadrant': ['1 -2'],
  'Lies on X axis': ['3 0', '-3 -0'],
  'Lies on Y axis': ['0 3', '0.0 -3'],
  Origin: ['0 0', '-0 0e5'],
  'Invalid points': ['1', '1 2 3', 'a b', '1,2', 'NaN 1', 'Infinity 1', '1e999 1', '0x1 1', '1 2px', '{"x":1}'],
};

const totals = (run) => Object.fromEntries(run.rows('quadrants').map(({ key, value }) => [key, value.count]));

test.each(Object.entries(LINES))('counts lines under %s', async (place, lines) => {
  const run = await testPipeline(quadrants);
  expect(totals(run.push('points', lines))).toEqual({ [place]: lines.length });
});

test('skips blank lines, and keeps counting after a restart', async () => {
  const run = await testPipeline(quadrants);
  run.push('points', ['1 1', '', ' \t', '0 0']).restart().push('points', ['2 2']);
  expect(totals(run)).toEqual({ 'First quadrant': 2, Origin: 1 });
});
