import {
  aggregating,
  anyWindow,
  basics,
  byKey,
  distinctCounts,
  fixedWindow,
  GROUPS,
  joinType,
  keyedOrders,
  pairOf,
  remember,
  reminders,
  SIZES,
  sessionWindow,
  settlements,
  sinksOf,
  statistics,
  trail,
  x,
} from './case-parts';
import { failOn } from './poison';
import { orders, payments } from './sources';

/*
 * Small pipelines that between them use every operator. Each takes seeded choices and gives `(kit, from) => void`,
 * which is run twice: on `weir-stream`, and on the naive kit.
 */

export const CASES = {
  'tumbling and sliding windows': aggregating(fixedWindow, basics),
  'session windows': aggregating(sessionWindow, basics),
  'statistics and sketches': aggregating(anyWindow, statistics),
  'a custom aggregate': aggregating(anyWindow, (kit) => ({ count: kit.count(), trail: trail(kit) })),

  'reduce in a window'(dice) {
    const window = anyWindow(dice);
    return (kit, from) =>
      keyedOrders(from)
        .mapValues((order) => ({ count: 1, path: String(order.n) }))
        .window(window(kit))
        .reduce('paths', (a, b) =>
          Object.assign(a, { count: a.count + b.count, path: `${a.path} ${b.path}`.slice(-60) }),
        )
        .view('paths', { sinks: sinksOf(kit) });
  },

  'running totals and reduce': () => (kit, from) => {
    const keyed = keyedOrders(from);
    keyed.total('totals', { ...basics(kit), deviation: kit.stddev(x), median: kit.quantile(0.5, x) }).view('totals');
    keyed
      .mapValues((order) => ({ count: 1, largest: order.n }))
      .reduce('largest', (a, b) => ({ count: a.count + b.count, largest: Math.max(a.largest, b.largest) }))
      .filter((total) => total.value.count > 1)
      .map(({ key, value }) => ({ ...value, key }))
      .view('largest');
  },

  'totals beside a window'(dice) {
    const window = fixedWindow(dice);
    return (kit, from) => {
      const keyed = keyedOrders(from).filter((order) => order.size > 0);
      keyed.total('totals', { count: kit.count(), sum: kit.sum(x) }).view('totals');
      keyed.window(window(kit)).aggregate('windows', { count: kit.count() }).view('windows');
    };
  },

  'flatMap, union and lookup'(dice) {
    const [window, type] = [fixedWindow(dice), joinType(dice)];
    return (kit, from) => {
      const parts = from(orders).flatMap(
        (order) => new Set([order, { ...order, size: order.size + 1 }].slice(order.n % 3)),
      );
      parts.map((part) => [part.n, part.size]).view('parts', { latestKeys: 1 });
      parts
        .union(from(payments).filter((payment) => failOn('early', payment).size !== 1))
        .lookup(SIZES, (event) => String(event.size), { type })
        .keyBy(({ right }) => right?.name ?? 0)
        .window(window(kit))
        .aggregate('by-size', { count: kit.count(), sum: kit.sum(({ left, right }) => left.x * (right?.factor ?? 1)) })
        .view('by-size');
    };
  },

  'top-N'(dice) {
    const [window, size] = [fixedWindow(dice), dice.int(1, 4)];
    return (kit, from) =>
      keyedOrders(from)
        .window(window(kit))
        .aggregate('windows', { count: kit.count(), size: kit.sum((order) => order.size) })
        .filter((row) => row.value.size > 1)
        .top(size, ({ key, start, value }) => {
          if (value.size === 5) throw new Error(`no score for ${key} at ${start}`);
          return value.count;
        })
        .view('leaders', { sinks: sinksOf(kit) })
        .keyBy((row) => row.value.rank)
        .total('ranks', { count: kit.count(), holder: kit.last((row) => row.key) })
        .view('ranks');
  },

  'a window over rows'(dice) {
    const [inner, outer] = [anyWindow(dice), anyWindow(dice)];
    return (kit, from) => {
      const rows = keyedOrders(from)
        .window(inner(kit))
        .aggregate('inner', { sum: kit.sum(x) })
        .map((row) => row.value.sum);
      const fields = { count: kit.count(), sum: kit.sum((row) => row.value), last: kit.last((row) => row.key) };
      rows.window(outer(kit)).aggregate('per-key', fields).view('per-key');
      rows
        .keyBy((row) => row.key.length % 2)
        .window(outer(kit))
        .aggregate('merged', fields)
        .view('merged');
    };
  },

  'mapWithState and its TTL'(dice) {
    const ttl = dice.pick([undefined, 5000, 20_000]);
    return (kit, from) =>
      keyedOrders(from)
        .mapWithState('memory', remember, { ttl })
        .view('memories', { latestKeys: 2, sinks: sinksOf(kit) })
        .keyBy(({ n }) => ['parity', n % 2])
        .mapWithState('previous', (previous, { n }) => [n, [previous ?? null, n]])
        .view('chains');
  },

  'process and its timers'(dice) {
    const [delay, ttl] = [dice.pick([1000, 5000, 40_000]), dice.pick([undefined, 5000, 10_000])];
    return (kit, from) =>
      keyedOrders(from)
        .process('reminders', reminders(delay), { ttl })
        .view('reminders')
        .keyBy((output) => output.part ?? 'timer')
        .window(kit.tumbling(10_000))
        .aggregate('kinds', { count: kit.count() })
        .view('kinds');
  },

  distinct(dice) {
    const within = dice.pick([1, 5000, 30_000]);
    return (kit, from) =>
      keyedOrders(from)
        .distinct('once', within)
        .mapValues((order, key) => ({ n: order.n, key }))
        .view('firsts')
        .total('totals', { count: kit.count() })
        .view('totals');
  },

  'a window join'(dice) {
    const [window, type] = [anyWindow(dice), joinType(dice)];
    return (kit, from) =>
      keyedOrders(from)
        .join('paid', from(payments).keyBy(byKey), { window: window(kit), type })
        .mapValues(pairOf)
        .view('pairs');
  },

  'an interval join'(dice) {
    const options = { before: dice.pick([0, 5000]), after: dice.pick([0, 1000, 20_000]), type: joinType(dice) };
    return (kit, from) =>
      keyedOrders(from)
        .intervalJoin('paid', from(payments).keyBy(byKey), options)
        .mapValues(pairOf)
        .view('pairs')
        .keyBy(({ pair }) => (pair[1] === null ? 'unpaid' : 'paid'))
        .window(kit.tumbling(5000))
        .aggregate('outcomes', { count: kit.count() })
        .view('outcomes');
  },

  'allowed lateness'(dice) {
    const [inner, outer, isOrdered] = [anyWindow(dice), fixedWindow(dice), dice.chance(0.4)];
    const allowedLateness = dice.pick([1, 20_000, 45_000]);
    return (kit, from) =>
      keyedOrders(from)
        .window(inner(kit), { allowedLateness })
        .aggregate('inner', { ...basics(kit), ...(isOrdered && { trail: trail(kit) }) })
        .view('inner', { sinks: sinksOf(kit) })
        .keyBy((row) => row.key.length % 2)
        .window(outer(kit), { allowedLateness: 7000 })
        .aggregate('outer', { count: kit.sum((row) => row.value.count) })
        .view('outer');
  },

  'filled windows'(dice) {
    const window = fixedWindow(dice);
    const options = { fill: dice.pick([1, 10_000, 30_000]), allowedLateness: dice.pick([0, 20_000]) };
    return (kit, from) =>
      keyedOrders(from).window(window(kit), options).aggregate('filled', basics(kit)).view('filled');
  },

  'calendar windows': () => (kit, from) => {
    // Between them, these cut the traffic of the property tests and of the simulator.
    const [night, dawn] = ['04:01', '05:31'].map((startsAt) =>
      kit.calendar('day', { timeZone: 'Asia/Kolkata', startsAt }),
    );
    const keyed = keyedOrders(from);
    keyed.window(dawn, { fill: 600_000 }).aggregate('dawns', { count: kit.count() }).view('dawns');
    keyed
      .window(night)
      .aggregate('nights', { count: kit.count() })
      .top(2, (row) => row.value.count)
      .view('leaders')
      .window(dawn)
      .aggregate('led', { count: kit.count() })
      .view('led');
    from(orders)
      .filter((order) => order.size === 0)
      .keyBy(byKey)
      .join('same-day', from(payments).keyBy(byKey), { window: dawn, type: 'left' })
      .mapValues(pairOf)
      .view('pairs');
  },

  'a view by arrival'(dice) {
    const window = anyWindow(dice);
    return (kit, from) =>
      keyedOrders(from)
        .mapValues((order) => order.n)
        .view('arrivals', { by: 'arrival' })
        .window(window(kit))
        .aggregate('windows', { count: kit.count() })
        .view('windows');
  },

  'a join with the latest'(dice) {
    const options = {
      type: joinType(dice),
      ttl: dice.pick([undefined, 5000, 20_000]),
      wait: dice.pick([0, 5000, 40_000]),
    };
    return (kit, from) =>
      keyedOrders(from)
        .joinLatest('priced', from(payments).keyBy(byKey), options)
        .mapValues(pairOf)
        .view('pairs')
        .map(({ pair }) => pair[1])
        .window(kit.tumbling(5000))
        .aggregate('outcomes', { count: kit.count(), sum: kit.sum((partner) => partner) })
        .view('outcomes');
  },

  'two inputs of one process'(dice) {
    const [delay, ttl] = [dice.pick([1000, 5000, 40_000]), dice.pick([undefined, 10_000])];
    return (_kit, from) =>
      keyedOrders(from)
        .processWith('settling', from(payments).keyBy(byKey), settlements(delay), { ttl })
        .view('settled');
  },

  'windows and totals with no key'(dice) {
    const window = anyWindow(dice);
    return (kit, from) => {
      const unkeyed = keyedOrders(from).map((order) => order);
      unkeyed.window(window(kit)).aggregate('windows', basics(kit)).view('windows');
      from(payments)
        .total('totals', { count: kit.count(), sum: kit.sum(x) })
        .view('totals');
    };
  },

  alerts(dice) {
    const [window, rows] = [fixedWindow(dice), dice.int(1, 3)];
    const when = ({ key, start, value }) => {
      if (value.size === 5) throw new Error(`no verdict for ${key} at ${start}`);
      return value.size < 3;
    };
    return (kit, from) => {
      const fields = { count: kit.count(), size: kit.sum((order) => order.size) };
      keyedOrders(from)
        .window(window(kit), { fill: 130_000 })
        .aggregate('windows', fields)
        .alert('quiet', { when, for: rows, sinks: sinksOf(kit) })
        .top(2, (row) => row.value.count)
        .alert('leading', { when: (row) => row.value.rank === 1 });
    };
  },

  'top-N with ties and groups'(dice) {
    const [window, size] = [fixedWindow(dice), dice.int(1, 2)];
    const ties = dice.chance(0.7);
    const per = ties && dice.chance(0.5) ? undefined : (row) => GROUPS[row.value.size % 3];
    return (kit, from) =>
      from(orders)
        .keyBy((order) => order.key + (order.n % 4))
        .window(window(kit))
        .aggregate('windows', { count: kit.count(), size: kit.sum((order) => order.size) })
        .filter((row) => row.value.size > 0)
        .top(size, (row) => -row.value.count, { ties, per })
        .view('leaders', { sinks: sinksOf(kit) })
        .filter((row) => row.value.size !== 2)
        .view('others')
        .top('best', 2, (row) => row.value.size, { ties })
        .view('best');
  },

  'a leaderboard'(dice) {
    const size = dice.int(1, 4);
    const options = { ties: dice.chance(0.6), per: dice.pick([undefined, (total) => GROUPS[total.value.count % 3]]) };
    return (kit, from) => {
      const totals = keyedOrders(from)
        .keyBy((order) => order.key + (order.n % 3))
        .total('totals', { count: kit.count(), balance: kit.sum((order) => order.size - 2) });
      if (size % 2) totals.view('totals');
      totals
        .filter((total) => total.value.count !== 3)
        .top(size, (total) => Math.trunc(total.value.balance / 2), options)
        .view('leaders')
        .map(({ value }) => ({ count: value.count, was: value.rank }))
        .top('busiest', 2, (total) => total.value.count, { ties: true })
        .filter((total) => total.key !== 'a0')
        .view('busiest');
    };
  },

  'distinct counts'(dice) {
    const windows = [fixedWindow(dice), fixedWindow(dice), sessionWindow(dice)];
    const [allowedLateness, isOrdered] = [dice.pick([0, 20_000]), dice.chance(0.25)];
    return (kit, from) => {
      const keyed = keyedOrders(from).keyBy((order) => order.key.length % 2);
      for (const [index, window] of [...windows.entries()].slice(allowedLateness ? 1 : 0)) {
        keyed
          .window(window(kit), { allowedLateness })
          .aggregate(`windows-${index}`, {
            ...distinctCounts(kit, index < 2 ? 'sliding' : 'session'),
            ...(isOrdered && { trail: trail(kit) }),
          })
          .view(`windows-${index}`);
      }
    };
  },

  'distinct counts in totals': () => (kit, from) =>
    keyedOrders(from).total('totals', distinctCounts(kit, 'all')).view('totals'),
};
