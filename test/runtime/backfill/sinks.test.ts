import { T0, TestDeployment } from '../../support/deployment';
import {
  archived,
  brief,
  DAY,
  drain,
  expected,
  generationOf,
  HOUR,
  kept,
  live,
  MINUTE,
  minutes,
  posted,
  series,
  start,
} from './support';

test('webhooks get the history only when asked', async () => {
  const history = series(T0 - HOUR, T0);
  for (const notify of [false, true]) {
    const weir = await TestDeployment.start([minutes({ sinks: true })]);
    await weir.wait(MINUTE);
    await (await start(weir, history, { notify })).upload();
    await drain(weir);
    expect(brief(posted(weir))).toEqual(notify ? expected(history) : []);
    expect(brief(await archived(weir))).toEqual(expected(history));
  }
});

test('a row with a wrong time cannot empty the archive, whatever the command made of it', async () => {
  const weir = await TestDeployment.start([minutes({ sinks: true })]);
  const events = await live(weir, 2 * MINUTE);
  await drain(weir);
  const now = weir.ports.clock.now();
  const history = series(now - 10 * MINUTE, now).flatMap((event) => [event, event]);
  const rows = [...history, { key: 'k0', n: 1, time: 0 }];
  const refused = await start(weir, rows);
  await refused.upload();
  await drain(weir);
  expect((await refused.status()).error).toMatch(/all but 1 row .* --from 2026-01-01 or --from 1970-01-01/);
  expect(brief(await archived(weir))).toEqual(expected(events));

  await (await start(weir, rows, { from: T0 })).upload();
  await drain(weir);
  expect(brief(await archived(weir))).toEqual(expected([...events, ...history]));
});

test.each([1, 9])(
  'kept events start where files ended, and leave their archived rows (generation %i)',
  async (generation) => {
    const weir = await TestDeployment.start([minutes({ from: kept, sinks: true })]);
    await weir.wait(MINUTE);
    const history = series(T0 - HOUR, T0 + MINUTE);
    await (await start(weir, history)).upload();
    const events = await live(weir, 2 * MINUTE);
    await weir.send('readings', [{ key: 'k0', n: 1, time: T0 - 2 * HOUR }]);
    await drain(weir);
    await weir.deploy([minutes({ from: kept, sinks: true, factor: 2, generation })]);
    await weir.wait(MINUTE);
    for (let round = 0; round < 2; round++) {
      const backfill = await start(weir);
      await drain(weir);
      expect(brief(await archived(weir))).toEqual([...expected(history), ...expected(events, { factor: 2 })]);
      expect(await backfill.status()).toMatchObject({ phase: 'done', from: new Date(T0 + MINUTE).toISOString() });
    }
    await start(weir, undefined, { from: T0 - DAY });
    await drain(weir);
    expect(await weir.counts()).toMatchObject({ used: events.length + 1 });
  },
);

describe.each([false, true])('an archive write that lands after a switch (reply lost: %s)', (isLost) => {
  /** Runs the sinks in a container whose first put to the archive waits for other containers' work. One read then fails. */
  async function stallAtPut(weir, meanwhile) {
    const { blobs } = weir.ports;
    let hasStalled = false;
    async function put(key, data) {
      if (hasStalled || !key.startsWith('archive/')) return blobs.put(key, data);
      hasStalled = true;
      await meanwhile();
      await blobs.put(key, data);
      if (isLost) throw new Error('lost reply');
    }
    let hasThrottled = false;
    async function get(key, range) {
      if (!hasStalled || hasThrottled || !key.startsWith('archive/')) return blobs.get(key, range);
      hasThrottled = true;
      throw new Error('throttled');
    }
    const bound = Object.fromEntries(['list', 'deleteMany'].map((name) => [name, blobs[name].bind(blobs)]));
    const runtime = weir.container({ blobs: { ...bound, get, put } });
    for (let ticks = 0; ticks < 15 && !hasStalled; ticks++) {
      weir.ports.clock.advance(MINUTE);
      await runtime.tick();
      await runtime.work(weir.ports.wakeups.take());
    }
    expect(hasStalled).toBe(true);
  }

  async function replaceFrom(weir, events, from) {
    await (await start(weir, events, { from })).upload();
    await weir.wait(3 * HOUR, 5 * MINUTE);
  }

  test('brings back no replaced row, and keeps the earlier ones', async () => {
    const weir = await TestDeployment.start([minutes({ sinks: true })]);
    const events = await live(weir, 4 * MINUTE);
    await stallAtPut(weir, () => replaceFrom(weir, events, T0 + MINUTE));
    expect(await generationOf(weir)).toBe(2);
    expect(brief(await archived(weir))).toEqual(expected(events));
  });

  test('nor does the rewrite of a file by the backfill before', async () => {
    const weir = await TestDeployment.start([minutes({ sinks: true })]);
    const events = await live(weir, 4 * MINUTE);
    await drain(weir);
    await (await start(weir, events, { from: T0 + 2 * MINUTE })).upload();
    await stallAtPut(weir, async () => {
      await drain(weir);
      await replaceFrom(weir, events, T0 + MINUTE);
    });
    expect(await generationOf(weir)).toBe(3);
    expect(brief(await archived(weir))).toEqual(expected(events));
  });
});

test('a webhook that is down across the switch gets every row once it is back', async () => {
  const weir = await TestDeployment.start([minutes({ sinks: true })]);
  weir.ports.outbound.respond = () => ({ status: 503 });
  const events = await live(weir, 3 * MINUTE);
  await (await start(weir, [...series(T0 - HOUR, T0), ...events])).upload();
  events.push(...(await live(weir, 3 * MINUTE)));
  await weir.wait(3 * HOUR, 10 * MINUTE);
  weir.ports.outbound.requests.length = 0;
  weir.ports.outbound.respond = () => ({ status: 200 });
  await weir.wait(HOUR, 10 * MINUTE);
  expect(brief(posted(weir))).toEqual(expected(events));
});
