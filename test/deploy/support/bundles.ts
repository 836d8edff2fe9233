import { execFile } from 'node:child_process';
import { cpSync, mkdtempSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { promisify } from 'node:util';
import type { Deployment } from './deployment';
import type { Emulator } from './emulator';
import { node24 } from './tools';

const CALL = `
  const reply = (result) => process.stdout.write('\\n' + JSON.stringify({ node: process.version, result }), () => process.exit());
  require('./index.js').handler(JSON.parse(process.argv[1])).then(reply);`;

/** By the logical id of each function, the folder of its synthesized code. */
export function bundleFolders({ assembly, name }: Deployment): Record<string, string> {
  const { Resources } = JSON.parse(readFileSync(path.join(assembly, `${name}.template.json`), 'utf8'));
  const functions = Object.keys(Resources).filter((id) => Resources[id].Type === 'AWS::Lambda::Function');
  const folderOf = (id: string) => `asset.${path.basename(Resources[id].Properties.Code.S3Key, '.zip')}`;
  return Object.fromEntries(functions.map((id) => [id, path.join(assembly, folderOf(id))]));
}

/** Runs a function's bundle in a new process and an otherwise empty folder, with its deployed environment. */
export async function callBundle(emulator: Emulator, deployment: Deployment, id: string, event: object) {
  const cwd = mkdtempSync(path.join(emulator.home, 'bundle-'));
  cpSync(bundleFolders(deployment)[id], cwd, { recursive: true });
  const { Environment } = await deployment.lambda(id, 'configuration');
  const env = { ...emulator.env, ...Environment.Variables };
  const { stdout } = await promisify(execFile)(await node24(), ['-e', CALL, JSON.stringify(event)], { cwd, env });
  return JSON.parse(stdout.slice(stdout.lastIndexOf('\n')));
}
