import { envMap, envText, lambdaHandler } from '../lib/aws/lambda';
import { SqsWakeups } from '../lib/aws/sqs-wakeups';
import { type IngestHandler, ingestHandler } from '../lib/handlers/ingest';
import { type Deployment, deployedApp } from '../lib/project/deployment';
import { Runtime } from '../lib/runtime/runtime';

export function createHandler(deployment: Deployment): IngestHandler {
  return lambdaHandler({ wakeups: new SqsWakeups(envText('WEIR_QUEUE_URL')) }, (ports, settings) =>
    ingestHandler(new Runtime(deployedApp(deployment), ports, settings), envMap('WEIR_STREAMS')),
  );
}
