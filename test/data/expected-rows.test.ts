import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { CASES, differences, expectedRows, inputs, parseLines, WEIR } from './expected-rows';

test.each(CASES)('weir run $name gives the rows of an exact batch job', async ({ name, rows, files, params }) => {
  const args = [WEIR, 'run', name, ...inputs(files), ...params()];
  const { stdout } = await promisify(execFile)(process.execPath, args, { maxBuffer: 2 ** 28 });
  const printed = parseLines(stdout);
  expect(differences(printed, expectedRows(name))).toEqual([]);
  expect(printed).toHaveLength(rows);
});
