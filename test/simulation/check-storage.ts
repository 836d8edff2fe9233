import { readManifest } from '../../lib/runtime/manifest/manifest';
import { taskRecords } from '../../lib/runtime/status/task-records';
import { groupBy } from '../core/operators/naive/elements';
import { demand, HOUR, MINUTE } from './scheduler';

/** By task, the entry numbers in the names of the blobs under a prefix. */
async function numbersUnder(blobs, prefix) {
  const names = (await blobs.list(prefix)).map(({ key }) => /^\w+\/(.+)\/(\d+)[^/]*$/.exec(key));
  const byTask = groupBy(names, (name) => name[1]);
  return (task) => (byTask.get(task) ?? []).map((name) => Number(name[2]));
}

/** Once all that was written has come of age and been trimmed, what is left must not depend on how long the run was. */
export async function checkStorage({ deployment: { table, blobs }, faults }, results) {
  const { tasks } = await results.status();
  const checkpointsOf = await numbersUnder(blobs, 'checkpoints/');
  const spillsOf = await numbersUnder(blobs, 'spills/');
  // A damaged checkpoint is kept until two whole ones follow it, and the log goes back to the whole one before.
  const mostCheckpoints = faults.counts['damaged checkpoint'] ? 3 : 2;
  // What a paused writer leaves under a trimmed number stays until the task next changes.
  const strays = faults.counts['reached: a commit under a trimmed number'] ?? 0;
  for (const [pk, items] of groupBy(table.items('log/'), (item) => item.pk)) {
    const task = pk.slice('log/'.length);
    // A pipeline that is out of the code stays as it stood, and so does what a paused container adds to an old generation.
    if (!task.startsWith('ingest/') && !tasks.some(({ id }) => id === task)) continue;
    const [entries, checkpoints] = [items.map((item) => item.version), checkpointsOf(task)];
    const bounded = (problem) => demand('bounded', problem, task);
    bounded(checkpoints.length > mostCheckpoints && `has ${checkpoints.length} checkpoints`);
    if (!task.startsWith('keyed/')) bounded(entries.length > 1 + strays && `keeps the entries ${entries}`);
    else if (checkpoints.length >= mostCheckpoints) {
      bounded(
        entries[strays] <= checkpoints[0] && `keeps entry ${entries[strays]}, with checkpoints at ${checkpoints}`,
      );
    }
    const chains = Object.values((await taskRecords.read(table, task))?.keyed?.latest ?? {});
    const borrowed = chains.flatMap((chain) => Object.values(chain.borrowed ?? {})).map((name) => parseInt(name, 10));
    const lost = borrowed.find((number) => !spillsOf(task).includes(number));
    bounded(lost && `has lost the spill of entry ${lost}, which its latest rows borrow`);
    if (borrowed.some((number) => number < entries[0])) faults.note('reached: a borrowed spill outlived its entry');
    const stray = spillsOf(task).find((number) => number < entries[0] && !borrowed.includes(number));
    bounded(stray && `keeps a spill of entry ${stray}, which is trimmed`);
  }
  const manifest = await readManifest(table);
  const generations = manifest.pipelines.map(({ name, generation }) => `keyed/${name}/${generation}/`);
  for (const { sk: task } of table.items('meta/status')) {
    const isOld = task.startsWith('keyed/') && !generations.some((prefix) => task.startsWith(prefix));
    demand('bounded', isOld && 'is of an old generation, and is still stored', task);
  }
  const [latestBlobs, latestItems] = [(await blobs.list('latest/')).length, table.items('latest/').length];
  demand('bounded', latestBlobs > latestItems && `${latestBlobs} blobs for ${latestItems} items`, 'the latest rows');
  for (const { id, kind, updatedAt, checkpoint, backlog } of tasks) {
    demand('quiet', backlog > 0 && `has ${backlog} entries unread`, id);
    if (kind !== 'keyed' || updatedAt === null) continue;
    const tailMs = Date.parse(updatedAt) - Date.parse(checkpoint.at);
    demand('bounded', tailMs > HOUR + MINUTE && `has gone ${tailMs} ms without a checkpoint`, id);
  }
}
