import { cpSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { Annotations, Match } from 'aws-cdk-lib/assertions';
import { bundleOf, properties, synth } from './synth';

const entry = path.join(__dirname, 'project');
const params = { hook: 'https://hooks.example/hook-key', url: 'https://gateway.example/feed-key' };

let made: ReturnType<typeof synth>;
beforeAll(() => {
  // The CDK prints the warning about the feed's key at every synth.
  jest.spyOn(console, 'error').mockImplementation(() => {});
  made = synth({ entry, params });
});

test("the resources follow from the user's module", () => {
  const ids = (type: string) => Object.keys(made.template.findResources(`AWS::${type}`)).join();
  expect(ids('Kinesis::Stream')).toMatch(/^AnalyticsStorageStreamreadings\w+$/);
  expect(ids('SecretsManager::Secret')).toContain('WebhookSecret');
  const [{ Target }] = properties(made.template, 'Scheduler::Schedule', 'gateway');
  expect(JSON.parse(Target.Input)).toEqual({ feed: 'gateway', scheduledAt: '<aws.scheduler.scheduled-time>' });
  Annotations.fromStack(made.stack).hasWarning('*', Match.stringLikeRegexp('feed "gateway" has no GATEWAY_KEY'));
});

test('data files and parameters are in the bundles that need them, and never in the template', () => {
  const found = (text: string) => ['Marker Harbour', 'hook-key', 'feed-key'].filter((value) => text.includes(value));
  expect(found(bundleOf(made, 'Worker'))).toEqual(['Marker Harbour', 'hook-key']);
  expect(found(bundleOf(made, 'gateway'))).toEqual(['feed-key']);
  expect(found(JSON.stringify(made.template.toJSON()))).toEqual([]);
});

test('the same project in another folder gives the same template, asset hashes included', () => {
  const parent = mkdtempSync(path.join(tmpdir(), 'weir-copy-'));
  const copy = path.join(parent, 'project');
  try {
    cpSync(entry, copy, { recursive: true });
    expect(synth({ entry: copy, params }).template.toJSON()).toEqual(made.template.toJSON());
  } finally {
    rmSync(parent, { recursive: true });
  }
});

test.each([
  [{ entry: path.join(entry, 'missing.ts') }, /there is no module at .*missing\.ts/],
  [{ entry, pipelines: ['by-sites'] }, /unknown pipeline "by-sites". Did you mean "by-site"\?/],
  [{ entry, params: { every: '100ms' } }, /feed "gateway": interval must be at least 500ms/],
  [
    { entry: path.join(entry, 'reads-a-file.ts') },
    /does not load once it is bundled: ENOENT.*'sites.csv'\n.*param\.file/,
  ],
])('a mistake in the project fails at synth: %#', (props, message) => {
  expect(() => synth(props)).toThrow(message);
});
