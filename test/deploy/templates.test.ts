import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { VARIANTS } from '../infra/variants';
import { cdk } from './support/cdk';
import { sealedEnvironment } from './support/emulator';
import { pythonTool } from './support/tools';

const home = mkdtempSync(path.join(tmpdir(), 'weir-lint-'));
afterAll(() => rmSync(home, { recursive: true, force: true }));

// Nothing listens on this port: a synth needs no account.
const env = sealedEnvironment('http://127.0.0.1:1', home);

test.each(Object.entries(VARIANTS))(
  "the templates pass the CDK's own validation and cfn-lint with no warning: %s",
  async (name, context) => {
    const output = path.join(home, name);
    await cdk(env, ['synth', '--quiet', '--strict', '--output', output], context);
    const templates = ['Weir', 'Weir-Data'].map((stack) => path.join(output, `${stack}.template.json`));
    // The CDK's own bucket emptier names a dependency twice.
    const args = 'throwaway' in context ? [...templates, '--ignore-checks', 'W3005'] : templates;
    const { stdout, stderr, status } = spawnSync(await pythonTool('cfn-lint'), args, { env, encoding: 'utf8' });
    expect({ report: stdout + stderr, status }).toEqual({ report: '', status: 0 });
  },
  420_000,
);
