import { HOUR, SECOND } from './scheduler';

const MAX_OPEN = 4;
const RETENTION_MS = 24 * HOUR;

/** The streams' shards as producers see them: they split, merge, fall silent and expire. */
export class Shards {
  /** By `source/shard`. */
  readonly #known = new Map();

  constructor(readonly world) {}

  /** An open shard to write to, and how long writes to it are on their way. */
  choose(source) {
    const { dice, faults, scheduler } = this.world;
    this.#reshard(source);
    const open = this.#open(source);
    if (open.length > 1 && faults.fires('silent shard')) {
      dice.pick(open).silentUntil = scheduler.time + faults.duration(30 * SECOND, 6 * HOUR);
    }
    const inUse = open.filter((shard) => !(shard.silentUntil > scheduler.time));
    return dice.pick(inUse.length > 0 ? inUse : open);
  }

  expire() {
    const { streams, scheduler, deployment, owner, faults } = this.world;
    // A restored deployment may have records to read that its mapping does not know of.
    if (owner.hasMoved) return;
    for (const [key, { source, id, closedAt }] of this.#known) {
      const isDue = closedAt < scheduler.time - RETENTION_MS && deployment.mapping.isDrained(key);
      if (!isDue || this.#hasListedParent(source, id) || !faults.fires('expired shard')) continue;
      streams.expire(source, id);
      this.#known.delete(key);
    }
  }

  /** A parent closes before its children, so Kinesis forgets it first. */
  #hasListedParent(source, id) {
    const listed = this.world.streams.shards(source);
    const { parents = [] } = listed.find((shard) => shard.id === id) ?? {};
    return listed.some((shard) => parents.includes(shard.id));
  }

  /** In the order of their hash keys. */
  #open(source) {
    const { streams, dice, scenario } = this.world;
    const open = streams.shards(source).filter((shard) => shard.open);
    open.sort((a, b) => Number(a.firstHashKey) - Number(b.firstHashKey));
    return open.map(
      ({ id }) => this.#known.get(`${source}/${id}`) ?? this.#add(source, id, dice.pick([0, scenario.lagMs])),
    );
  }

  #add(source, id, lagMs) {
    const shard = { source, id, lagMs };
    this.#known.set(`${source}/${id}`, shard);
    return shard;
  }

  #reshard(source) {
    const { dice, faults, streams, scheduler } = this.world;
    const open = this.#open(source);
    const at = dice.int(0, open.length - 1);
    const parents = [open[at]];
    let children: string[];
    if (open.length < MAX_OPEN && faults.fires('split')) children = streams.split(source, open[at].id);
    else if (open[at + 1] && faults.fires('merge')) {
      parents.push(open[at + 1]);
      children = [streams.merge(source, open[at].id, open[at + 1].id)];
    } else return;
    for (const parent of parents) parent.closedAt = scheduler.time;
    // A producer keeps its order across a reshard, so a child is no further behind than its parents were.
    for (const id of children) this.#add(source, id, Math.min(...parents.map((parent) => parent.lagMs)));
  }
}
