import { decodeCell } from '../../lib/core/state/cell-text';
import { decodeChanges } from '../../lib/core/state/changes';
import { Entry } from '../../lib/runtime/log/commit-log';
import { isAfter } from '../../lib/runtime/log/cursor';
import { listCheckpoints, readCheckpoint } from '../../lib/runtime/state/checkpoints';
import { noProgress } from '../../lib/runtime/state/progress';
import { Replica } from '../../lib/runtime/state/replica';
import { SegmentStore } from '../../lib/runtime/state/segment-store';
import { demand, MINUTE, Violation } from './scheduler';
import SMALL_LIMITS from './small-limits.json';

const { READ_UNITS, PHASE_UNITS } = SMALL_LIMITS['lib/runtime/keyed/keyed-task.ts'];
const { MAX_UNITS_AHEAD } = SMALL_LIMITS['lib/runtime/keyed/inputs.ts'];
const { MAX_EVENTS } = SMALL_LIMITS['lib/runtime/ingest/ingest-batch.ts'];

/** A step has three phases, and the last call in each can give several values. */
const MOST_IN_A_SECTION = READ_UNITS + 2 * PHASE_UNITS + 16;
const MOST_READ_AHEAD = MAX_UNITS_AHEAD + MAX_EVENTS;
/** The tables that hold only what waits for the watermark. */
const WAITING =
  /^step\/[^/]+\/(buffer|slices|closed|members|boards|stale|drafts|draft-starts|draft-blocks|outdated|shown|closed-to|ended|empty)$/;

/** With small limits, checks each keyed task's commit as it is made: how much it gives, and how far it reads ahead. */
export class StepWatch {
  readonly #last = new Map();

  constructor(readonly deployment) {}

  async check(item) {
    const { world, blobs } = this.deployment;
    const task = item.pk.slice('log/'.length);
    if (!world.hasSmallLimits || !task.startsWith('keyed/')) return;
    const entry = new Entry(item);
    // A write that lands long after its time-out can find its spill trimmed.
    const frame = await entry.open(blobs).catch(() => undefined);
    const fail = (problem) =>
      world.scheduler.fail(new Violation('bounded', `${task}: entry ${entry.number} ${problem}`));
    for (const name of frame?.names().filter((each) => /^(rows|to)\//.test(each)) ?? []) {
      const { length } = frame.section(name);
      if (length > MOST_IN_A_SECTION) fail(`has ${length} values in ${name}`);
    }
    const text = decodeChanges(frame?.section('cells'))
      .find(({ table }) => table === 'task')
      ?.cells.get('progress');
    if (!text) return;
    const [last, progress] = [this.#last.get(task), { ...noProgress(), ...decodeCell(text) }];
    if (progress.target !== null) world.faults.note('reached: an advance over several steps');
    const ahead = last?.number === entry.number - 1 ? last.ahead + this.#readAhead(task, last, progress) : 0;
    if (ahead > MOST_READ_AHEAD) fail(`is ${ahead} events ahead of a shard that has a backlog`);
    const hasMoved = progress.watermark !== last?.progress.watermark;
    this.#last.set(task, { number: entry.number, at: entry.header.at, progress, ahead: hasMoved ? 0 : ahead });
  }

  /** The events that a step took from shards that were ahead of the watermark, while another had long had a backlog. */
  #readAhead(task, { progress: before, at }, after) {
    const { app, world } = this.deployment;
    const [, name, , stage] = task.split('/');
    const plan = app.plans.find((each) => each.name === name);
    if (stage !== '0' || !plan?.timed) return 0;
    // A step can finish a shard that Kinesis has forgotten, and drop its cursor.
    const shards = Object.entries(before.inputs).filter(([input, { done }]) => !done && input in after.inputs);
    const isStalled = ([input, { entry, sequence, watermark }]) => {
      const [, source, shardId] = input.split('/');
      const isWaiting = (record) => isAfter(record.sequence, sequence) && record.arrivedAt < at - MINUTE;
      const isHolding = watermark <= before.watermark && after.inputs[input].entry === entry;
      return isHolding && world.streams.records(source, shardId).some(isWaiting);
    };
    if (!shards.some(isStalled)) return 0;
    const slackMs = Math.max(...plan.sources.map(({ outOfOrderMs }) => outOfOrderMs));
    const eventsAt = ({ received = 0, taken = 0 }) => received + taken;
    // Entries that were trimmed while the pipeline was out of the code are passed, and not read.
    // An entry that is begun is always finished.
    const read = shards.filter(
      ([input, { watermark, entry, taken }]) =>
        !taken && watermark > before.watermark + slackMs && after.inputs[input].entry <= entry + 2,
    );
    return read.reduce(
      (total, [input, cursor]) => total + Math.min(READ_UNITS, eventsAt(after.inputs[input]) - eventsAt(cursor)),
      0,
    );
  }
}

/** With every window closed and storage trimmed, nothing may be left of what waited, nor any segment that is not needed. */
export async function checkStateAtRest({ deployment: { table, blobs } }, results) {
  const { tasks } = await results.status();
  for (const { id } of tasks.filter(({ kind }) => kind === 'keyed')) {
    const { state } = await Replica.load(id, { table, blobs, telemetry: { log() {} } });
    for (const stored of state.storedTables().filter(({ name }) => WAITING.test(name))) {
      const cell = await new SegmentStore(state, blobs).withSegments(
        () => state.table(stored.name).scan().next().value,
      );
      demand('bounded', cell && `keeps the cell ${cell.id} of ${stored.name}`, id);
      demand('bounded', stored.name.endsWith('/buffer') && `keeps ${stored.storedBytes} bytes of ${stored.name}`, id);
    }
    const checkpoints = await Promise.all((await listCheckpoints(blobs, id)).map((key) => readCheckpoint(blobs, key)));
    const base = checkpoints.filter(Boolean)[1]?.header;
    const isNeeded = ({ key }) =>
      base.segments.includes(key) || Number.parseInt(key.split('/').at(-1), 10) > base.number;
    const stray = base && (await blobs.list(`segments/${id}/`)).find((blob) => !isNeeded(blob));
    demand('bounded', stray && `keeps ${stray.key}, which no checkpoint names`, id);
    const kept = new Set((await blobs.list(`segments/${id}/`)).map(({ key }) => key));
    const lost = state.segments().find(({ name }) => !kept.has(name));
    demand('bounded', lost && `has lost ${lost.name}`, id);
  }
}
