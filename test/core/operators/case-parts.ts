// The windows, fields and handlers that the cases are made of.
import { failOn } from './poison';
import { orders } from './sources';

export const byKey = (event) => event.key;
export const x = (event) => event.x;
const maybe = (event) => event.maybe;
const serial = (event) => event.n;
export const SIZES = new Map(
  [1, 2, 3].map((size) => [String(size), { name: size % 2 ? 'odd' : 'even', factor: size }]),
);

export const GROUPS = ['a|', 'a', 'a{\0'];
const TEXTS = ['', null, 'a|b', '#a', 1, '1', undefined, '\ud800', 'a\nb', 'x'.repeat(99), `${'x'.repeat(98)}y`];

export const keyedOrders = (from) =>
  from(orders)
    .map((order) => failOn('early', order))
    .keyBy(byKey);

/** Some slides do not divide the size. */
export function fixedWindow(dice) {
  const [size, slide] = dice.pick([
    [10, 10],
    [60, 60],
    [7, 7],
    [20, 5],
    [10, 3],
    [25, 10],
    [7.001, 3.5],
    [45, 4],
  ]);
  const offset = dice.pick([0, 0, 1500, -4000]);
  return (kit) => kit.sliding(Math.round(size * 1000), slide * 1000, { offset });
}

export function sessionWindow(dice) {
  const gap = dice.pick([1000, 5000, 20_000]);
  return (kit) => kit.session(gap);
}

export const anyWindow = (dice) => (dice.chance(0.3) ? sessionWindow(dice) : fixedWindow(dice));
export const joinType = (dice) => dice.pick(['inner', 'left']);
export const sinksOf = (kit) => [
  kit.archive(),
  kit.webhook('http://127.0.0.1/rows', { batchSize: 7 }),
  kit.publish('ops'),
];
export const pairOf = ({ left, right, start }) => ({ pair: [left.n, right?.n ?? null], start });

export function basics(kit) {
  return {
    count: kit.count(),
    large: kit.count((event) => event.size > 2),
    sum: kit.sum(x),
    mean: kit.mean(maybe),
    min: kit.min(x),
    max: kit.max(maybe),
    first: kit.first(serial),
    last: kit.last((event) => ({ n: failOn('step', event).n, at: new Date(event.time) })),
  };
}

export function distinctCounts(kit, prefix) {
  return {
    count: kit.count(),
    [`${prefix}Texts`]: kit.countDistinct((event) => TEXTS[event.n % TEXTS.length]),
    [`${prefix}Numbers`]: kit.countDistinct((event) => event.n % 23),
    total: kit.sum((event) => failOn('step', event).size),
  };
}

export function statistics(kit) {
  return {
    count: kit.count(),
    cents: kit.sum(x, { decimals: 2 }),
    meanCents: kit.mean(maybe, { decimals: 2 }),
    sample: kit.stddev(x),
    population: kit.stddev(maybe, { population: true }),
    weighted: kit.weightedMean(x, maybe),
    different: kit.approxDistinct((event) => event.n % 37),
    median: kit.quantile(0.5, x),
    high: kit.quantile(0.9, (event) => failOn('step', event).maybe, { error: 0.001 }),
  };
}

/** Depends on the order of its inputs, and changes its state before it throws. */
export function trail(kit) {
  return kit.custom({
    create: () => ({ serials: [], sizes: new Set(), squares: 0n }),
    add(state, event) {
      state.serials.push(event.n);
      state.sizes.add(event.size);
      state.squares += BigInt(failOn('step', event).n) ** 9n;
      return state;
    },
    merge(earlier, later) {
      earlier.serials.push(...later.serials.splice(0));
      for (const size of later.sizes) earlier.sizes.add(size);
      return { ...earlier, squares: earlier.squares + later.squares };
    },
    result: (state) => ({ ...state, serials: state.serials.reverse().slice(0, 12) }),
  });
}

export function remember(state = { bySize: new Map(), total: 0n, since: undefined }, event, key) {
  state.bySize.set(event.size, [...(state.bySize.get(event.size) ?? []).slice(-2), event.n]);
  state.total += BigInt(event.n) << 60n;
  state.since ??= new Date(event.time);
  if (failOn('step', event).poison === 'state') return [{ ...state, later() {} }, 'never emitted'];
  return [event.n % 11 === 0 ? undefined : state, event.size === 0 ? undefined : { key, n: event.n, state }];
}

export function reminders(delay) {
  return {
    onEvent(event, context) {
      context.state = { count: (context.state?.count ?? 0) + 1, repeats: event.size % 3 };
      if (event.size === 4) context.clearTimers();
      context.setTimer(context.time + (event.size === 0 ? -5 : delay));
      if (event.size > 1) for (const part of ['one', 'two']) context.emit({ n: event.n, part });
      if (failOn('step', event).poison === 'state') context.state = () => {};
    },
    onTimer(context) {
      context.emit({ timer: context.time, count: context.state?.count ?? null });
      if (context.state?.count === 4) throw new Error(`timer ${context.time} of ${context.key}`);
      if (!(context.state?.repeats > 0)) return;
      context.state.repeats--;
      context.setTimer(context.time + delay);
    },
  };
}

/** Each payment settles its key's oldest order, and takes away that order's timer. */
export function settlements(delay) {
  return {
    onLeft(order, context) {
      context.state = [...(context.state ?? []), { n: order.n, due: context.time + delay }];
      context.setTimer(context.time + delay);
      failOn('step', order);
    },
    onRight(payment, context) {
      const oldest = context.state?.shift();
      if (oldest) context.clearTimer(oldest.due);
      context.emit({ paid: oldest?.n ?? null, by: failOn('step', payment).n });
    },
    onTimer(context) {
      context.emit({ unpaid: context.state?.map(({ n }) => n) ?? null });
      context.state = context.state?.filter(({ due }) => due > context.time);
    },
  };
}

export function aggregating(chooseWindow, fields) {
  return (dice) => {
    const window = chooseWindow(dice);
    return (kit, from) => keyedOrders(from).window(window(kit)).aggregate('windows', fields(kit)).view('windows');
  };
}
