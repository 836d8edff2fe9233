import { KinesisStreams } from '../lib/aws/kinesis-streams';
import { envMap, envText, lambdaHandler } from '../lib/aws/lambda';
import { SqsWakeups } from '../lib/aws/sqs-wakeups';
import { type TickHandler, tickHandler } from '../lib/handlers/tick';
import { type Deployment, deployedApp } from '../lib/project/deployment';
import { Runtime } from '../lib/runtime/runtime';

export function createHandler(deployment: Deployment): TickHandler {
  const streams = new KinesisStreams(envMap('WEIR_STREAMS'));
  const wakeups = new SqsWakeups(envText('WEIR_QUEUE_URL'));
  return lambdaHandler({ streams, wakeups }, (ports, settings) =>
    tickHandler(new Runtime(deployedApp(deployment), ports, settings)),
  );
}
