import { Console } from 'node:console';
import type { ProjectOptions } from '../project/load';

/** A pipeline's name has no dot or slash, so anything that has one is a module's path. */
export function projectOf(target: string): Pick<ProjectOptions, 'entry' | 'pipelines'> {
  return /[./\\]/.test(target) ? { entry: target } : { pipelines: [target] };
}

/** Keeps what a user's module logs out of the rows on standard output. */
export function moveConsoleToStandardError(): void {
  globalThis.console = new Console(process.stderr);
}
