import { spawnSync } from 'node:child_process';
import path from 'node:path';

/** Runs what `npm run simulate` does, and gives its summary. */
export function runSimulator(flags: string) {
  const script = path.join(__dirname, '../../scripts/simulate.js');
  const run = spawnSync(process.execPath, [script, '--json', ...flags.split(' ')], { encoding: 'utf8' });
  if (run.stdout === '') throw new Error(`the simulator gave no summary: ${run.stderr}`);
  return { ...JSON.parse(run.stdout), status: run.status };
}

/** Each failure with its seed and the command that replays it. */
export function failuresOf(summary): string {
  return summary.failures.map((failure) => failure.text).join('\n');
}
