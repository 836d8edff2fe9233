import {
  approxDistinct,
  archive,
  count,
  custom,
  max,
  param,
  pipeline,
  quantile,
  session,
  sliding,
  source,
  stddev,
  sum,
  tumbling,
  webhook,
  weightedMean,
} from 'weir-stream';
import { z } from 'zod';

// #region source
const Order = z.object({
  id: z.string(),
  customer: z.string(),
  country: z.string(),
  price: z.number(),
  units: z.number(),
  time: z.number(),
});
type Order = z.infer<typeof Order>;

export const orders = source('orders', {
  schema: Order,
  time: (order) => order.time,
  id: (order) => order.id,
  outOfOrder: '10s',
});
// #endregion

export const payments = source('payments', {
  schema: z.object({ order: z.string(), time: z.number() }),
  time: (payment) => payment.time,
});

const REGIONS = new Map([
  ['DE', 'Europe'],
  ['FR', 'Europe'],
  ['JP', 'Asia'],
]);

// #region params
export const revenue = pipeline(
  'revenue',
  { params: { window: param.duration({ default: '1h' }), hook: param.url() } },
  ({ from, params }) => {
    from(orders)
      .keyBy((order) => order.country)
      .window(sliding(params.window, '15m'))
      .aggregate('by-country', { revenue: sum((order) => order.price * order.units) })
      .view('revenue', { sinks: params.hook ? [archive(), webhook(params.hook)] : [archive()] });
  },
);
// #endregion

export const shop = pipeline('shop', ({ from }) => {
  const byCountry = from(orders).keyBy((order) => order.country);
  const byCustomer = from(orders).keyBy((order) => order.customer);
  const byId = from(orders).keyBy((order) => order.id);
  const paid = from(payments).keyBy((payment) => payment.order);

  // #region statistics
  byCountry
    .window(tumbling('1h'))
    .aggregate('prices', {
      perUnit: weightedMean(
        (order) => order.price,
        (order) => order.units,
      ),
      spread: stddev((order) => order.price),
      median: quantile(0.5, (order) => order.price),
      customers: approxDistinct((order) => order.customer),
    })
    .view('prices');
  // #endregion

  // #region custom
  const largestBasket = custom({
    create: () => 0,
    add: (most, order: Order) => Math.max(most, order.units),
    merge: Math.max,
    result: (most) => `${most} units`,
  });
  byCountry.total('all-time', { orders: count(), largestBasket }).view('all-time');
  // #endregion

  // #region session
  byCustomer.window(session('30m')).aggregate('visits', { orders: count() }).view('visits');
  // #endregion

  // #region reduce
  byCountry
    .window(tumbling('1h'))
    .reduce('dearest', (a, b) => (b.price > a.price ? b : a))
    .view('dearest');
  // #endregion

  // #region rollup
  byCountry
    .window(tumbling('1m'))
    .aggregate('minutes', { orders: count() })
    .window(tumbling('1h'))
    .aggregate('peaks', { busiestMinute: max((row) => row.value.orders) })
    .view('peaks');
  // #endregion

  // #region state
  byCustomer
    .mapWithState(
      'last-price',
      (last: number | undefined, order) => [order.price, last === undefined ? undefined : { rise: order.price - last }],
      { ttl: '7d' },
    )
    .view('rises');
  // #endregion

  // #region timers
  byCustomer
    .process<string, { lastOrder: string | undefined }>('gone-quiet', {
      onEvent(order, key) {
        key.state = order.id;
        key.clearTimers();
        key.setTimer(key.time + 86_400_000);
      },
      onTimer(key) {
        key.emit({ lastOrder: key.state });
        key.state = undefined;
      },
    })
    .view('quiet-customers');
  // #endregion

  // #region distinct
  byCustomer.distinct('once-a-day', '1d').view('daily-customers');
  // #endregion

  // #region join
  byId.join('same-hour', paid, { window: tumbling('1h') }).view('paid-in-the-hour');

  byId
    .intervalJoin('payment', paid, { after: '15m', type: 'left' })
    .filter((pair) => pair.right === undefined)
    .view('unpaid');
  // #endregion

  // #region lookup
  from(orders)
    .lookup(REGIONS, (order) => order.country)
    .keyBy((pair) => pair.right)
    .total('by-region', { units: sum((pair) => pair.left.units) })
    .view('regions');
  // #endregion
});

export const upgraded = pipeline('upgraded', ({ from }) => {
  // #region migrate
  from(orders)
    .keyBy((order) => order.country)
    .total(
      'all-time',
      { orders: count(), units: sum((order) => order.units) },
      { version: 2, migrate: (old) => ({ orders: old.orders, units: 0 }) },
    )
    .view('all-time-units');
  // #endregion
});
