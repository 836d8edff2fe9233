import { stat } from 'node:fs/promises';

async function stampOf(file: string): Promise<string> {
  const found = await stat(file).catch(() => undefined);
  return found ? `${found.ino} ${found.size} ${found.mtimeMs}` : 'missing';
}

/** Polls, since editors save by renaming, and mounted folders often send no events. */
export class FileWatch {
  readonly #stamps = new Map<string, string>();

  /** A file that was modified since `readAt` counts as changed, so an edit made during a load is not missed. */
  async add(files: readonly string[], readAt: number): Promise<void> {
    for (const file of files.filter((each) => !this.#stamps.has(each))) {
      const modifiedAt = (await stat(file).catch(() => undefined))?.mtimeMs ?? 0;
      this.#stamps.set(file, modifiedAt > readAt && modifiedAt <= Date.now() ? 'edited' : await stampOf(file));
    }
  }

  /** Whether any file has changed since the last call. */
  async changed(): Promise<boolean> {
    let changed = false;
    for (const [file, before] of this.#stamps) {
      const stamp = await stampOf(file);
      changed ||= stamp !== before;
      this.#stamps.set(file, stamp);
    }
    return changed;
  }
}
