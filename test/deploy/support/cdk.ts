import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { ROOT } from './tools';

export type Context = Record<string, string | number | boolean>;

/** Runs the real CDK command on this repository's app, which `npm run test:deploy` has already built. */
export async function cdk(env: NodeJS.ProcessEnv, args: string[], context: Context = {}) {
  const flags = Object.entries(context).flatMap(([key, value]) => ['--context', `${key}=${value}`]);
  const command = [require.resolve('aws-cdk/bin/cdk'), ...args, ...flags, '--build', 'true', '--no-notices'];
  const options = { cwd: ROOT, env, maxBuffer: 1e8, timeout: 240_000 };
  try {
    const { stdout, stderr } = await promisify(execFile)(process.execPath, command, options);
    return stdout + stderr;
  } catch (error) {
    const { stdout, stderr } = error as { stdout: string; stderr: string };
    throw new Error(`cdk ${args[0]} failed:\n${stdout}${stderr}`);
  }
}
