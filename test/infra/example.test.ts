import { Template } from 'aws-cdk-lib/assertions';
import { stack } from '../../examples/cdk-app';
import { properties } from './synth';

test("the manual's CDK app synthesizes, with none of this repository's feature flags", () => {
  const template = Template.fromStack(stack);
  expect(properties(template, 'Kinesis::Stream')).toMatchObject([{ ShardCount: 2 }]);
  expect(JSON.stringify(properties(template, 'IAM::Policy', 'Website'))).toMatch(/PutRecords.*GetSecretValue/);
});
