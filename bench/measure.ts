import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, mkdirSync, openSync, readFileSync, realpathSync } from 'node:fs';
import path from 'node:path';
import { ProcessWatch } from './process-watch';

/** `npm run bench` runs in the package's folder. */
export const ROOT = process.cwd();
export const WEIR = path.join(ROOT, 'bin', 'weir.js');
export const ROUNDS = Number(process.env.BENCH_ROUNDS ?? 3);

export function scratch(...parts: string[]): string {
  const file = path.join(ROOT, '.cache', 'bench', ...parts);
  mkdirSync(path.dirname(file), { recursive: true });
  return file;
}

export function median(values: readonly number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1];
}

export interface Run {
  readonly seconds: number;
  readonly megabytes: number;
  /** Through the `input`, if one was named. */
  readonly steadyBytesPerSecond: number;
}

/** Runs a whole process, with its standard output going to a file. */
export async function runProcess(
  command: readonly string[],
  output: string,
  { env, input }: { readonly env?: NodeJS.ProcessEnv; readonly input?: string } = {},
): Promise<Run> {
  const files = [output, scratch('stderr.txt')].map((file) => openSync(file, 'w'));
  const began = performance.now();
  const child = spawn(command[0], command.slice(1), { stdio: ['ignore', ...files], env: { ...process.env, ...env } });
  const watch = new ProcessWatch(child.pid as number, input && realpathSync(input));
  const sampler = setInterval(() => watch.sample(), 80);
  const [status] = await once(child, 'exit').finally(() => {
    clearInterval(sampler);
    for (const file of files) closeSync(file);
  });
  const seconds = (performance.now() - began) / 1000;
  if (status !== 0) {
    throw new Error(`${command.join(' ')} failed:\n${readFileSync(scratch('stderr.txt'), 'utf8').slice(-3000)}`);
  }
  return { seconds, megabytes: watch.megabytes, steadyBytesPerSecond: watch.steadyBytesPerSecond() };
}

/** The contenders take turns, so that a slow spell of the machine falls on all of them. */
export async function medians<Name extends string>(
  contenders: Record<Name, () => Promise<Run>>,
): Promise<Record<Name, Run>> {
  const names = Object.keys(contenders) as Name[];
  const runs = names.map((): Run[] => []);
  for (let round = 0; round < ROUNDS; round++) {
    for (const [index, name] of names.entries()) runs[index].push(await contenders[name]());
  }
  const middle = (each: Run[]): Run => ({
    seconds: median(each.map((run) => run.seconds)),
    megabytes: median(each.map((run) => run.megabytes)),
    steadyBytesPerSecond: median(each.map((run) => run.steadyBytesPerSecond)),
  });
  return Object.fromEntries(names.map((name, index) => [name, middle(runs[index])])) as Record<Name, Run>;
}

export function verdict(isMet: boolean): string {
  return isMet ? 'met' : '**missed**';
}

/** As Markdown, ready for docs/performance.md. */
export function printTable(
  title: string,
  header: readonly string[],
  rows: readonly (readonly (string | number)[])[],
): void {
  const cell = (value: string | number): string =>
    typeof value === 'number' ? value.toLocaleString('en', { maximumSignificantDigits: 3 }) : value;
  const lines = [header, header.map(() => '---'), ...rows].map((row) => `| ${row.map(cell).join(' | ')} |`);
  console.log(`\n### ${title}\n\n${lines.join('\n')}`);
}
