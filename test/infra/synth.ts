import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { App, Stack } from 'aws-cdk-lib';
import { Template } from 'aws-cdk-lib/assertions';
import { StreamAnalytics, type StreamAnalyticsProps } from 'weir-stream/cdk';
import cdkJson from '../../cdk.json';

// The CDK's own template check takes seconds a synth. The deploy suite runs it.
process.env.CDK_VALIDATION = 'false';

const scratch = mkdtempSync(path.join(tmpdir(), 'weir-synth-'));
afterAll(() => rmSync(scratch, { recursive: true, force: true }));

/** An app with this repository's feature flags. */
export function newApp(context = {}) {
  return new App({
    outdir: mkdtempSync(path.join(scratch, 'out-')),
    context: { ...cdkJson.context, ...context },
    stackTraces: false,
  });
}

export function newStack() {
  return new Stack(newApp(), 'Test', { env: { account: '111111111111', region: 'us-east-1' } });
}

export function synth(props: StreamAnalyticsProps = {}, stack = newStack()) {
  const analytics = new StreamAnalytics(stack, 'Analytics', props);
  return { stack, analytics, template: Template.fromStack(stack) };
}

/** Every resource of a type whose logical id holds `part`. */
export function resources(template: Template, type: string, part = '') {
  const all = Object.entries(template.findResources(`AWS::${type}`));
  return all.filter(([id]) => id.includes(part)).map(([, resource]) => resource);
}

export function properties(template: Template, type: string, part = '') {
  return resources(template, type, part).map((resource) => resource.Properties);
}

export function bundleOf({ stack, template }: { stack: Stack; template: Template }, part: string) {
  const [{ Code }] = properties(template, 'Lambda::Function', part);
  const folder = `asset.${path.basename(Code.S3Key, '.zip')}`;
  return readFileSync(path.join((stack.node.root as App).outdir, folder, 'index.js'), 'utf8');
}
