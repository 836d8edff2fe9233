import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, mkdtempSync, openSync, readFileSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { loopbackOrigin } from './loopback';
import { node24, pythonTool, ROOT } from './tools';

export type Emulator = Awaited<ReturnType<typeof startEmulator>>;

/** Retries until the check stops throwing, and gives its last error if it never does. */
export async function eventually<T>(check: () => Promise<T>, limitMs = 150_000): Promise<T> {
  const deadline = Date.now() + limitMs;
  for (;;) {
    try {
      return await check();
    } catch (error) {
      if (Date.now() > deadline) throw error;
      await sleep(1000);
    }
  }
}

/** Built from nothing, so that no profile, proxy, real key or per-service endpoint can be inherited. */
export function sealedEnvironment(endpoint: string, home: string) {
  return {
    PATH: process.env.PATH,
    HOME: home,
    TMPDIR: home,
    AWS_ENDPOINT_URL: endpoint,
    AWS_ACCESS_KEY_ID: 'test',
    AWS_SECRET_ACCESS_KEY: 'test',
    AWS_REGION: 'us-east-1',
    AWS_EC2_METADATA_DISABLED: 'true',
    CDK_DISABLE_CLI_TELEMETRY: 'true',
    CDK_DISABLE_VERSION_CHECK: 'true',
    NODE_OPTIONS: `--require ${JSON.stringify(path.join(__dirname, 'seal-network.js'))}`,
  };
}

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as { port: number };
  await once(server.close(), 'close');
  return port;
}

async function startMiniStack(endpoint: string, home: string, logFile: string) {
  const [command, node] = await Promise.all([pythonTool('ministack'), node24()]);
  const log = openSync(logFile, 'w');
  const env = {
    ...sealedEnvironment(endpoint, home),
    // It runs functions with the first `node` on the path.
    PATH: `${path.dirname(node)}${path.delimiter}${process.env.PATH}`,
    // Stands in for the SDK in Lambda's runtime, which the CDK's own bucket emptier needs.
    NODE_PATH: path.join(ROOT, 'node_modules'),
    GATEWAY_PORT: new URL(endpoint).port,
    BIND_HOST: '127.0.0.1',
    IOT_MTLS_ENABLED: '0',
    SFTP_ENABLED: '0',
    // It would otherwise look for the machine's Docker, to clear away containers.
    DOCKER_HOST: `unix://${home}/no-docker`,
    PYTHONUNBUFFERED: '1',
  };
  const child = spawn(command, [], { env, cwd: home, stdio: ['ignore', log, log] });
  closeSync(log);
  const exited = once(child, 'exit');
  const stop = async () => {
    // Its function processes end by themselves once their input closes.
    child.kill('SIGKILL');
    await exited;
  };
  await eventually(() => fetch(`${endpoint}/_localstack/health`), 60_000).catch(async () => {
    await stop();
    throw new Error(`MiniStack did not start:\n${readFileSync(logFile, 'utf8')}`);
  });
  return stop;
}

/** The emulator that AWS_ENDPOINT_URL names, or else a new MiniStack, which logs to .cache/NAME.log. */
export async function startEmulator(name: string) {
  const given = process.env.AWS_ENDPOINT_URL;
  const endpoint = given ? loopbackOrigin(given) : `http://127.0.0.1:${await freePort()}`;
  const home = mkdtempSync(path.join(tmpdir(), 'weir-deploy-'));
  const stop = given ? undefined : await startMiniStack(endpoint, home, path.join(ROOT, '.cache', `${name}.log`));
  return {
    endpoint,
    home,
    env: sealedEnvironment(endpoint, home),
    connection: { endpoint, region: 'us-east-1', credentials: { accessKeyId: 'test', secretAccessKey: 'test' } },
    async stop() {
      await stop?.();
      rmSync(home, { recursive: true, force: true });
    },
  };
}
