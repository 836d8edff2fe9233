import { readdirSync, readFileSync, readlinkSync } from 'node:fs';

/** Open files are looked for less often than they are read, since a JVM has hundreds. */
const SAMPLES_PER_SEARCH = 5;

/** A process can end, or close a file, at any moment. */
function attempt<Value>(read: () => Value): Value | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

function numberIn(file: string, field: string): number | undefined {
  return attempt(() => Number((new RegExp(`${field}:\\s*(\\d+)`).exec(readFileSync(file, 'utf8')) as string[])[1]));
}

function family(pid: string): string[] {
  const children = attempt(() => readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8')) ?? '';
  return [pid, ...children.split(' ').filter(Boolean).flatMap(family)];
}

/** Watches a process and its children from outside, through Linux's /proc, so that all programs are measured alike. */
export class ProcessWatch {
  /** Peak resident memory, summed over the processes. */
  megabytes = 0;
  readonly #pid: string;
  readonly #input: string | undefined;
  /** By the path of a descriptor of the input, its last position. */
  readonly #positions = new Map<string, number | undefined>();
  readonly #progress: { readonly at: number; readonly bytes: number }[] = [];

  constructor(pid: number, input: string | undefined) {
    this.#pid = String(pid);
    this.#input = input;
  }

  sample(): void {
    const pids = family(this.#pid);
    const kilobytes = pids.reduce((sum, pid) => sum + (numberIn(`/proc/${pid}/status`, 'VmHWM') ?? 0), 0);
    this.megabytes = Math.max(this.megabytes, kilobytes / 1024);
    if (this.#input === undefined) return;
    if (this.#progress.length % SAMPLES_PER_SEARCH === 0) for (const pid of pids) this.#findInput(pid);
    let bytes = this.#progress.at(-1)?.bytes ?? 0;
    for (const [descriptor, before] of this.#positions) {
      const position = this.#isInput(descriptor) ? numberIn(descriptor.replace('/fd/', '/fdinfo/'), 'pos') : undefined;
      if (position !== undefined && before !== undefined) bytes += Math.max(0, position - before);
      this.#positions.set(descriptor, position);
    }
    this.#progress.push({ at: performance.now(), bytes });
  }

  /** The pace from half-way through the input to nine tenths: after warm-up, and before any reader has finished. */
  steadyBytesPerSecond(): number {
    const total = this.#progress.at(-1)?.bytes ?? 0;
    const [from, to] = [0.5, 0.9].map((share) => this.#progress.find(({ bytes }) => bytes >= share * total));
    return from && to ? (1000 * (to.bytes - from.bytes)) / (to.at - from.at) : Number.NaN;
  }

  #isInput(descriptor: string): boolean {
    return attempt(() => readlinkSync(descriptor)) === this.#input;
  }

  #findInput(pid: string): void {
    for (const name of attempt(() => readdirSync(`/proc/${pid}/fd`)) ?? []) {
      const descriptor = `/proc/${pid}/fd/${name}`;
      if (!this.#positions.has(descriptor) && this.#isInput(descriptor)) this.#positions.set(descriptor, undefined);
    }
  }
}
