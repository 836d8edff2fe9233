import { type ChildProcess, execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { CASES, differences, expectedRows, inputs, WEIR } from './expected-rows';

/** The longest `outOfOrder` of the sources. */
const OUT_OF_ORDER_MS = 10_000;
const PATIENCE_MS = 150_000;

let stack: ChildProcess;
let folder: string;

afterEach(async () => {
  if (stack?.exitCode === null && stack.kill('SIGINT')) await once(stack, 'exit');
  rmSync(folder, { recursive: true, force: true });
});

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

async function eventually(check) {
  for (const deadline = Date.now() + PATIENCE_MS; ; await sleep(500)) {
    try {
      return await check();
    } catch (error) {
      if (Date.now() > deadline || stack.exitCode !== null) throw error;
    }
  }
}

async function get(url) {
  const reply = await fetch(url);
  if (!reply.ok) throw new Error(`${url} answered ${reply.status}: ${await reply.text()}`);
  return reply.json();
}

async function startStack(params) {
  folder = mkdtempSync(path.join(tmpdir(), 'weir-data-'));
  const port = await freePort();
  const args = ['dev', '--port', `${port}`, '--data', folder, '--shards', '3', '--feeds', 'none', ...params];
  stack = spawn(process.execPath, [WEIR, ...args], { stdio: ['ignore', 'ignore', 'inherit'] });
  const url = `http://127.0.0.1:${port}`;
  await eventually(() => get(`${url}/v1/health`));
  return url;
}

async function allRows(url, view) {
  const rows = [];
  let cursor = {};
  do {
    const page = await get(`${url}/v1/views/${view}/rows?${new URLSearchParams({ limit: '5000', ...cursor })}`);
    rows.push(...page.rows);
    cursor = page.cursor && { cursor: page.cursor };
  } while (cursor);
  return rows;
}

/** No event is before the start of the last window that holds it, so windows that end well before that must close. */
function dueRows(expected) {
  const lastStart = expected.reduce((latest, { start }) => (start ? Math.max(latest, Date.parse(start)) : latest), 0);
  return ({ end }) => end === null || Date.parse(end) <= lastStart - OUT_OF_ORDER_MS;
}

test.each(CASES)(
  '$name gives the same rows through three shards and the HTTP API',
  async ({ name, files, params }) => {
    const expected = expectedRows(name);
    const isDue = dueRows(expected);
    expect(expected.filter(isDue).length).toBeGreaterThan(0.98 * expected.length);
    const url = await startStack(params());

    await promisify(execFile)(process.execPath, [WEIR, 'send', ...inputs(files), '--url', url]);

    const views = [...new Set(expected.map((row) => row.view))];
    await eventually(async () => {
      const rows = await Promise.all(views.map((view) => allRows(url, view)));
      expect(differences(rows.flat(), expected, isDue)).toEqual([]);
    });
    const { pipelines } = await get(`${url}/v1/status`);
    expect(pipelines.map((pipeline) => pipeline.name)).toContain(name);
    for (const pipeline of pipelines) expect(pipeline).toMatchObject({ counts: { late: 0, dead: 0 }, stepErrors: 0 });
  },
  2 * PATIENCE_MS,
);
