import { App, Duration, Stack } from 'aws-cdk-lib';
import { AccountRootPrincipal, Role } from 'aws-cdk-lib/aws-iam';
import { Topic } from 'aws-cdk-lib/aws-sns';
import { StreamAnalytics } from 'weir-stream/cdk';

export const stack = new Stack(new App(), 'Site');

const analytics = new StreamAnalytics(stack, 'Analytics', {
  entry: 'examples/page-views.ts',
  sources: { views: { shards: 2, batchWindow: Duration.seconds(10) } },
  alarmTopic: new Topic(stack, 'Alarms'),
});

const website = new Role(stack, 'Website', { assumedBy: new AccountRootPrincipal() });
analytics.grantPutRecords(website, 'views');
analytics.grantRead(website);
