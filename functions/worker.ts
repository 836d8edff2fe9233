import { HttpOutbound } from '../lib/aws/http-outbound';
import { KinesisStreams } from '../lib/aws/kinesis-streams';
import { envMap, envText, lambdaHandler } from '../lib/aws/lambda';
import { ManagedSecrets } from '../lib/aws/managed-secrets';
import { SqsWakeups } from '../lib/aws/sqs-wakeups';
import { systemClock } from '../lib/aws/system';
import { type WorkerHandler, workerHandler } from '../lib/handlers/worker';
import { type Deployment, deployedApp } from '../lib/project/deployment';
import { Runtime } from '../lib/runtime/runtime';

export function createHandler(deployment: Deployment): WorkerHandler {
  const streams = new KinesisStreams(envMap('WEIR_STREAMS'));
  const wakeups = new SqsWakeups(envText('WEIR_QUEUE_URL'));
  const secrets = new ManagedSecrets(envMap('WEIR_SECRETS'), systemClock);
  return lambdaHandler({ streams, wakeups, secrets, outbound: new HttpOutbound() }, (ports, settings) =>
    workerHandler(new Runtime(deployedApp(deployment), ports, settings), ports.telemetry),
  );
}
