import { KinesisStreams } from '../lib/aws/kinesis-streams';
import { envMap, envText, lambdaHandler } from '../lib/aws/lambda';
import { SqsWakeups } from '../lib/aws/sqs-wakeups';
import { type IngestHandler, ingestHandler } from '../lib/handlers/ingest';
import { type Deployment, deployedApp } from '../lib/project/deployment';
import { Runtime } from '../lib/runtime/runtime';

export function createHandler(deployment: Deployment): IngestHandler {
  // It reads Kinesis itself only after a restore, for the records that came since the savepoint.
  const streams = new KinesisStreams(envMap('WEIR_STREAMS'));
  const wakeups = new SqsWakeups(envText('WEIR_QUEUE_URL'));
  return lambdaHandler({ streams, wakeups }, (ports, settings) =>
    ingestHandler(new Runtime(deployedApp(deployment), ports, settings), envMap('WEIR_STREAMS')),
  );
}
