import { App, Stack } from 'aws-cdk-lib';
import { StreamAnalytics } from 'weir-stream/cdk';

const stack = new Stack(new App(), 'weir-project');

new StreamAnalytics(stack, 'Analytics', { entry: 'pipelines/index.ts' });
