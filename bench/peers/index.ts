import { PACKED, runDeployed } from '../deployed-path';
import { mediansOfRounds, printTable, type Run, runProcess, scratch, WEIR } from '../measure';
import { installPython } from '../python';
import { runDuckDb, runFlink, runSpark } from './engines';
import { type Outcome, printOutcome, printVerdicts, type Round } from './report';
import { checkRows, peerRows, type Rows, weirRows } from './rows';
import { type Workload, workloadsOf } from './workloads';

const EVENTS = Number(process.env.BENCH_EVENTS ?? 10_000_000);
/** Node is warm long before a JVM is. */
const EVENTS_ALONE = Number(process.env.BENCH_EVENTS ?? 2_000_000);

async function runFile({ run, view }: Workload, file: string): Promise<Run & { rows: Rows }> {
  const output = scratch('output', 'weir.jsonl');
  const figures = await runProcess([process.execPath, WEIR, 'run', ...run, file], output);
  return { ...figures, rows: weirRows(output, view) };
}

/** Side by side, so that both cores are busy, as they are for the peers. */
async function runBothPackings(workload: Workload, expected: Rows): Promise<Pick<Round, 'packed' | 'single'>> {
  const [packed, single] = await Promise.all(
    [PACKED, 1].map(async (eventsPerRecord) => {
      const output = scratch('output', `deployed-${eventsPerRecord}.jsonl`);
      const pace = await runDeployed(workload, eventsPerRecord, output);
      checkRows(`the deployed path with ${eventsPerRecord} a record`, weirRows(output, workload.view), expected);
      return pace;
    }),
  );
  return { packed, single };
}

async function runRound(programs: string, workload: Workload): Promise<Round> {
  const { name, input } = workload;
  const duckDb = await runDuckDb(programs, name, input);
  const expected = peerRows(duckDb.rowFiles);
  const whole = await runFile(workload, input.file);
  checkRows('weir run', whole.rows, expected);
  // Its threads read ahead, so no file position shows its progress. Counting its start as well errs against Weir.
  const file = { ...whole, perSecond: input.events / whole.seconds };
  const deployed = await runBothPackings(workload, expected);
  const spark = await runSpark(programs, name, input);
  checkRows('Spark', peerRows(spark.rowFiles), expected);
  const flink = await runFlink(programs, 'peers/flink_job.py', name, input);
  checkRows('Flink', peerRows(flink.rowFiles), expected);
  return { ...deployed, spark, flink, file, duckDb: { ...duckDb, rows: expected.size } };
}

export async function peers(): Promise<void> {
  const programs = installPython('peers');
  const outcomes: Outcome[] = [];
  for (const workload of workloadsOf(EVENTS)) {
    const round = await mediansOfRounds(() => runRound(programs, workload));
    const outcome = { ...round, name: workload.name, events: workload.input.events };
    printOutcome(outcome);
    outcomes.push(outcome);
  }
  printVerdicts(outcomes);
}

/** The headline's figures for Weir alone, with no need for Python or Java. Its rows must equal a file run's. */
export async function deployedPath(): Promise<void> {
  const table = [];
  for (const workload of workloadsOf(EVENTS_ALONE)) {
    const { rows } = await runFile(workload, workload.input.file);
    const { packed, single } = await mediansOfRounds(() => runBothPackings(workload, rows));
    table.push([workload.name, packed.perProcessorSecond, single.perProcessorSecond]);
  }
  printTable('Deployed path, events per processor-second', ['', '100 a record', '1 a record'], table);
}
