import { cpus } from 'node:os';
import { messageOf } from '../lib/core/errors';
import { unknownName } from '../lib/core/suggest';
import { backfill } from './backfill';
import { bills } from './bills';
import { bundles, historyGrowth, requests } from './deployed';
import { STACK_FLAG } from './deployed-path/job';
import { runStack } from './deployed-path/stack';
import { fileGrowth, floor } from './file-runs';
import { localState, longRun, runTrial, stateGrowth, TRIAL_FLAG } from './large-state';
import { localLatency } from './local-latency';
import { printTable, ROUNDS, verdict } from './measure';
import { nexmark } from './nexmark';
import { nexmarkQueries } from './nexmark/all-queries';
import { deployedPath, peers } from './peers';
import { measureSentiment } from './sentiment';

async function sentiment(): Promise<void> {
  const { postsPerSecond, matchMicrosAt5, matchMicrosAt500 } = measureSentiment();
  printTable(
    'Posts',
    ['Scored, posts/s', '100,000', 'Matching 5 companies, µs', '500 companies, µs'],
    [[postsPerSecond, verdict(postsPerSecond >= 100_000), matchMicrosAt5, matchMicrosAt500]],
  );
}

const PARTS: Record<string, () => Promise<void>> = {
  nexmark,
  peers,
  floor,
  'file-growth': fileGrowth,
  local: localLatency,
  bundles,
  sentiment,
  deployed: deployedPath,
  backfill,
  requests,
  cost: bills,
  'history-growth': historyGrowth,
  'state-growth': stateGrowth,
  'long-run': longRun,
  'local-state': localState,
  'nexmark-queries': nexmarkQueries,
};

/** A part that fails does not cost the figures of the others. */
async function runPart(name: string): Promise<void> {
  const began = performance.now();
  try {
    await PARTS[name]();
    console.log(`\nPart ${name} took ${Math.round((performance.now() - began) / 1000)} s.`);
  } catch (error) {
    console.error(`\nPart ${name} failed: ${messageOf(error)}`);
    process.exitCode = 1;
  }
}

async function main(names: readonly string[]): Promise<void> {
  if (names[0] === TRIAL_FLAG) return runTrial(names[1], Number(names[2]));
  if (names[0] === STACK_FLAG) return runStack(JSON.parse(names[1]));
  const unknown = names.find((name) => !Object.hasOwn(PARTS, name));
  if (unknown) throw new Error(unknownName('part', unknown, Object.keys(PARTS)));
  console.log(`Node ${process.versions.node}, ${cpus().length} cores of ${cpus()[0].model}, medians of ${ROUNDS}.`);
  for (const name of names.length > 0 ? names : Object.keys(PARTS)) await runPart(name);
}

main(process.argv.slice(2)).catch((error: Error) => {
  console.error(error.message);
  process.exitCode = 1;
});
