import { KinesisStreams } from '../lib/aws/kinesis-streams';
import { envMap, lambdaHandler } from '../lib/aws/lambda';
import { ManagedSecrets } from '../lib/aws/managed-secrets';
import { systemClock } from '../lib/aws/system';
import { type PollerHandler, pollerHandler } from '../lib/handlers/poller';
import { type Deployment, deployedFeeds } from '../lib/project/deployment';

export function createHandler(deployment: Deployment): PollerHandler {
  const streams = new KinesisStreams(envMap('WEIR_STREAMS'));
  const secrets = new ManagedSecrets(envMap('WEIR_SECRETS'), systemClock);
  return lambdaHandler({ streams, secrets }, (ports, settings) =>
    pollerHandler(deployedFeeds(deployment), deployment.params, ports, settings),
  );
}
