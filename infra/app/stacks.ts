import { type App, Stack } from 'aws-cdk-lib';
import { StreamAnalytics } from '../stream-analytics';
import { readName, readProps } from './context';

/** This repository's deployment: `NAME-Data` holds the state, and `NAME` all that can be rebuilt from code. */
export function addStacks(app: App): { stateful: Stack; stateless: Stack } {
  const name = readName(app);
  const stateful = new Stack(app, `${name}-Data`, { description: 'Weir: streams, table, bucket and tokens' });
  const stateless = new Stack(app, name, { description: 'Weir: processors, feeds, API and monitoring' });
  new StreamAnalytics(stateless, 'Analytics', { ...readProps(app, stateless), statefulScope: stateful });
  return { stateful, stateless };
}
