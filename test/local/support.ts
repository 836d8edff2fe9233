import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

/** Makes empty folders, which go when the test file ends. */
export function temporaryFolders() {
  const root = realpathSync(mkdtempSync(path.join(tmpdir(), 'weir-')));
  afterAll(() => rmSync(root, { recursive: true, force: true, maxRetries: 5 }));
  return () => mkdtempSync(path.join(root, 'folder-'));
}

/** Waits for the expectations in `check` to hold. The limit only catches hangs. */
export async function eventually<T>(check: () => T | Promise<T>): Promise<T> {
  for (const giveUpAt = Date.now() + 60_000; ; await sleep(50)) {
    try {
      return await check();
    } catch (error) {
      if (Date.now() > giveUpAt) throw error;
    }
  }
}
