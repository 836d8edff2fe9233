import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { rmSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { WeirClient } from 'weir-stream/client';
import { printTable, scratch, verdict, WEIR } from './measure';

const [RATE, SENDS_PER_SECOND, SECONDS, BATCH_WINDOW_MS] = [2000, 20, 30, 500];

/** From the start of each request to the first poll whose total includes its events. */
async function latencies(client: WeirClient): Promise<number[]> {
  const perSend = RATE / SENDS_PER_SECOND;
  const [sentAt, found]: number[][] = [[], []];
  const began = performance.now();
  const sending = (async (): Promise<void> => {
    for (let send = 0; send < SECONDS * SENDS_PER_SECOND; send++) {
      const due = began + (1000 * send) / SENDS_PER_SECOND;
      await sleep(Math.max(0, due - performance.now()));
      // Timed from when it was due, so that a stack which cannot keep up shows as slow.
      sentAt.push(due);
      await client.send('points', Array(perSend).fill('1 1'));
    }
  })();
  while (found.length < SECONDS * SENDS_PER_SECOND) {
    if (performance.now() - began > 4000 * SECONDS) throw new Error('the total never caught up');
    const [row] = (await client.latest<{ count: number }>('quadrants')).rows;
    while ((found.length + 1) * perSend <= (row?.value.count ?? 0))
      found.push(performance.now() - sentAt[found.length]);
    await sleep(20);
  }
  await sending;
  return found.sort((a, b) => a - b);
}

export async function localLatency(): Promise<void> {
  const data = scratch('local-stack');
  rmSync(data, { recursive: true, force: true });
  const flags = ['--port', '0', '--data', data, '--feeds', 'none', '--batch-window', `${BATCH_WINDOW_MS}ms`];
  const stack = spawn(process.execPath, [WEIR, 'dev', ...flags], { stdio: ['ignore', 'pipe', 'ignore'] });
  try {
    const [line] = await once(createInterface(stack.stdout), 'line');
    const sorted = await latencies(new WeirClient({ url: /http\S+/.exec(line)?.[0] as string }));
    const [p50, p99] = [0.5, 0.99].map((share) => sorted[Math.floor(share * sorted.length)]);
    const target = BATCH_WINDOW_MS + 1000;
    printTable(
      'Local stack at 2,000 events/s',
      ['p50, ms', 'p99, ms', 'Target'],
      [[p50, p99, `${target}, ${verdict(p99 <= target)}`]],
    );
  } finally {
    stack.kill('SIGINT');
    await once(stack, 'exit');
  }
}
