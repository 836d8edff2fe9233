import { encodePack } from '../../../lib/io/records/pack';
import { createSavepoint, restoreSavepoint } from '../../../lib/runtime/savepoints';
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
  shuffled,
  start,
  total,
} from './support';

describe.each([1, 3])('with %i partition(s)', (partitions) => {
  const deploy = (options = {}) => TestDeployment.start([minutes(options)], { partitions, shards: 2 });

  test('history in any order and the live events give the batch answer, across a cut within a window', async () => {
    const weir = await deploy();
    const before = await live(weir, 150_000);
    const history = [...series(T0 - 3 * DAY, T0 - 3 * DAY + HOUR), ...series(T0 - HOUR, T0), ...before];
    const overlap = series(T0 + 150_000, T0 + 170_000);
    const backfill = await start(weir, shuffled([...history, ...overlap, '{"key":7}']));
    const during = await live(weir, 2 * MINUTE);
    await backfill.upload();
    await weir.settle();
    expect(await backfill.status()).toMatchObject({ phase: 'catching up', done: 1 });
    expect(await generationOf(weir)).toBe(1);
    expect(brief(await weir.rows('windows'))).toEqual(
      expected([...before, ...during].filter(({ time }) => time < T0 + 4 * MINUTE)),
    );

    const after = await live(weir, 2 * MINUTE);
    await drain(weir);
    const all = [...history, ...during, ...after];
    expect(await generationOf(weir)).toBe(2);
    expect(brief(await weir.rows('windows'))).toEqual(expected(all));
    expect(total((await weir.latest('totals')).map(({ value }) => value))).toBe(total(all));
    expect(await weir.counts()).toMatchObject({
      received: all.length + 1,
      used: all.length,
      late: 0,
      dead: 1,
      pending: 0,
    });
    expect(await weir.rejected()).toMatchObject([{ reason: 'dead', pipeline: 'p', data: '{"key":7}' }]);
    expect((await backfill.status()).read).toMatchObject({ events: history.length + 3, dead: 1, leftOut: 2 });

    await weir.deploy([minutes()], { partitions });
    await weir.wait(MINUTE);
    expect(await generationOf(weir)).toBe(2);
    await weir.deploy([minutes({ generation: 2 })], { partitions });
    await weir.wait(MINUTE);
    expect(await weir.results.rows('windows')).toEqual({ rows: [], generation: 3 });
  });

  test('another window size goes out with previous, and sinks get each time once', async () => {
    const weir = await deploy({ sinks: true });
    const early = await live(weir, 10 * MINUTE);
    const changed = { sinks: true, size: '2m' };
    await weir.deploy([minutes(changed)], { partitions });
    expect(await weir.runtime.check()).toEqual([expect.stringContaining('weir backfill')]);
    await weir.deploy([minutes({ ...changed, previous: minutes({ sinks: true }) })], { partitions });
    expect(await weir.runtime.check()).toEqual([]);
    // It begins in the second minute of a new window, which replaces the old row of the first as well.
    const history = early.filter(({ time }) => time >= T0 + 5 * MINUTE);
    const backfill = await start(weir, history);
    const during = await live(weir, 4.5 * MINUTE);
    expect((await weir.results.views())[1].window.sizeMs).toBe(MINUTE);
    await backfill.upload();
    const after = await live(weir, 5.5 * MINUTE);
    await drain(weir);

    const old = (before) => expected([...early, ...during].filter(({ time }) => time < before));
    const fresh = (from) =>
      expected(
        [...history, ...during, ...after].filter(({ time }) => time >= from),
        { sizeMs: 2 * MINUTE },
      );
    expect((await weir.results.views())[1].window.sizeMs).toBe(2 * MINUTE);
    expect(brief(await weir.rows('windows'))).toEqual(fresh(0));
    expect(brief(posted(weir))).toEqual([...old(T0 + 14 * MINUTE), ...fresh(T0 + 14 * MINUTE)]);
    expect(brief(await archived(weir))).toEqual([...old(T0 + 4 * MINUTE), ...fresh(0)]);
    await weir.deploy([minutes(changed)], { partitions });
    expect(await weir.runtime.check()).toEqual([]);
  });

  test('kept events apply a fix to the past, each once', async () => {
    const weir = await deploy({ from: kept, factor: -1 });
    const packed = series(T0 - 30_000, T0);
    const pack = encodePack({ id: 'pack', position: 0, texts: packed.map((event) => JSON.stringify(event)) });
    await weir.send('readings', [pack, Buffer.from([0xff, 0xfe])], 0);
    await weir.send('readings', [pack], 1);
    const events = [...packed, ...(await live(weir, 10 * MINUTE))];
    await weir.wait(3 * HOUR, 10 * MINUTE);
    events.push(...(await live(weir, 90_000)));
    await weir.deploy([minutes({ from: kept })], { partitions });
    expect((await start(weir)).keptSince).toBe(T0);
    events.push(...(await live(weir, 3 * MINUTE)));
    await drain(weir);
    expect(await generationOf(weir)).toBe(2);
    expect(brief(await weir.rows('windows'))).toEqual(expected(events));
    expect(await weir.counts()).toMatchObject({ used: events.length, late: 0, dead: 1, pending: 0 });
    const lines = await archived(weir, 'kept/readings/dt=2026-01-01/');
    const times = lines.flatMap(({ data, encoding }) => (encoding ? [] : JSON.parse(data).time));
    expect(times.sort()).toEqual(events.map(({ time }) => time));
  });

  test('a cut in the past reads the stream again where the logs have been trimmed', async () => {
    const weir = await deploy();
    const events = await live(weir, 20 * MINUTE);
    await weir.wait(3 * HOUR, 10 * MINUTE);
    events.push(...(await live(weir, MINUTE)));
    const until = T0 + 450_000;
    await (
      await start(
        weir,
        events.filter(({ time }) => time < until),
        { until },
      )
    ).upload();
    await drain(weir);
    expect(await generationOf(weir)).toBe(2);
    expect(brief(await weir.rows('windows'))).toEqual(expected(events));
    expect(await weir.counts()).toMatchObject({ received: events.length, used: events.length });
  });
});

test('a replay with a pause and a row stamped a day ahead gives the rows of a file run (case 45)', async () => {
  const weir = await TestDeployment.start([minutes()]);
  await weir.wait(MINUTE);
  const history = series(T0 - 5 * DAY, T0 - 5 * DAY + 12_000_000);
  history[300] = { ...history[300], time: history[300].time + DAY };
  const backfill = await start(weir, history);
  const put = backfill.backfills.putPart.bind(backfill.backfills);
  backfill.backfills.putPart = (...args) => put(...args).then(() => weir.wait(MINUTE));
  await backfill.upload(200);
  await weir.wait(2 * MINUTE, MINUTE);
  expect(brief(await weir.rows('windows'))).toEqual(expected(history));
  expect(await weir.counts()).toMatchObject({ received: 1200, used: 1200, late: 0 });
});

test('parts that span many entries of the log are never late, even newest first', async () => {
  const weir = await TestDeployment.start([minutes({ size: '1h' })]);
  await weir.wait(MINUTE);
  const history = series(T0 - 6 * DAY, T0).reverse();
  await (await start(weir, history)).upload(10_000);
  await weir.wait(2 * MINUTE, MINUTE);
  expect(brief(await weir.rows('windows'))).toEqual(expected(history, { sizeMs: HOUR }));
});

test('an event from before the cut that comes after it is kept as late, or dropped if the history has its id', async () => {
  const weir = await TestDeployment.start([minutes()]);
  await weir.wait(MINUTE);
  const [known, missed] = series(T0, T0 + 20_000).map((event, index) => ({ ...event, id: `e${index}` }));
  await (await start(weir, [known])).upload();
  await weir.send('readings', [known, missed]);
  await weir.wait(MINUTE);
  expect(await weir.counts()).toMatchObject({ received: 3, used: 1, duplicate: 1, late: 1 });
  expect(await weir.rejected()).toMatchObject([{ reason: 'late', data: JSON.stringify(missed) }]);
});

test('an id that was kept twice counts once, however old it is and in whichever steps it is read', async () => {
  const weir = await TestDeployment.start([minutes({ from: kept })]);
  // Large events, so that these fill three steps.
  const events = series(T0 - 900_000, T0).map((event, index) => ({ ...event, id: `e${index}`, pad: 'x'.repeat(1e5) }));
  await weir.send('readings', [...events, events[0]]);
  await weir.wait(3 * HOUR, HOUR);
  await live(weir, 10_000);
  await weir.wait(20 * MINUTE, 10 * MINUTE);
  await start(weir);
  await weir.wait(2 * MINUTE, MINUTE);
  expect(await generationOf(weir)).toBe(2);
  expect(await weir.counts()).toMatchObject({ used: 91, duplicate: 1 });
});

test('an upload that is never finished stops holding the logs after a week', async () => {
  const weir = await TestDeployment.start([minutes()]);
  await weir.wait(MINUTE);
  const backfill = await start(weir, []);
  for (let day = 0; day < 8; day++) {
    await live(weir, 10_000);
    await weir.wait(DAY, 12 * HOUR);
  }
  expect(await backfill.status()).toMatchObject({ phase: 'refused', error: expect.stringContaining('within 7d') });
  expect(weir.ports.table.items('log/ingest/')).toHaveLength(1);
});

test('cancelling leaves the old generation as it was, and nothing of the new one', async () => {
  const weir = await TestDeployment.start([minutes({ sinks: true })]);
  const events = await live(weir, 2 * MINUTE);
  const backfill = await start(
    weir,
    series(T0 - HOUR, T0).map((event, index) => ({ ...event, key: `k${index}` })),
  );
  await backfill.upload();
  await weir.settle();
  const ofNew = async () => {
    const items = weir.ports.table.items('').map(({ pk, sk }) => `${pk}/${sk}`);
    const blobs = (await weir.ports.blobs.list('')).map(({ key }) => key);
    return [...items, ...blobs].filter((key) => /\/p\/2(\/|$)/.test(key));
  };
  const stored = (await ofNew()).join();
  for (const kind of ['rows/p/2/windows/blocks', 'log/history/', 'spills/history/', 'checkpoints/'])
    expect(stored).toContain(kind);
  expect(await backfill.backfills.cancel({ name: 'p' })).toBe(true);
  events.push(...(await live(weir, 2 * MINUTE)));
  await weir.wait(3 * HOUR, 10 * MINUTE);
  expect(await ofNew()).toEqual([]);
  expect(await generationOf(weir)).toBe(1);
  for (const rows of [await weir.rows('windows'), posted(weir), await archived(weir)])
    expect(brief(rows)).toEqual(expected(events));
  expect((await start(weir, events)).target.generation).toBe(3);
});

test('what cannot give the right answer is refused with its reason, and changes nothing', async () => {
  const refusalOf = async (weir, rows, order = {}) => {
    const backfill = await start(weir, rows, order);
    if ((await backfill.status()).phase === 'uploading') await backfill.upload();
    await weir.wait(MINUTE);
    expect(await generationOf(weir)).toBe(1);
    return (await backfill.status()).error;
  };
  const weir = await TestDeployment.start([minutes()]);
  const events = await live(weir, 10 * MINUTE);
  expect(await refusalOf(weir, undefined)).toMatch(/"readings" keeps no events/);
  expect(await refusalOf(weir, ['{"key":1}'])).toMatch(/1 are bad and no other/);
  await weir.wait(2 * DAY, 4 * HOUR);
  expect(await refusalOf(weir, events, { until: T0 + MINUTE })).toMatch(/no longer has all its events/);
  await weir.deploy([minutes({ from: kept })]);
  expect(await refusalOf(weir, undefined, { from: T0 })).toMatch(/were not kept/);
  await live(weir, MINUTE);
  await weir.wait(4 * DAY, 4 * HOUR);
  expect(await refusalOf(weir, undefined, { from: T0 + 2 * DAY })).toMatch(/have expired, since they are kept for 3d/);
  await expect(start(weir, events, { until: T0 + 99 * DAY })).rejects.toThrow(/future/);
  await start(weir, events);
  await expect(start(weir, events, { until: T0 })).rejects.toThrow(/another backfill/);
});

test('a warm API container goes by its manifest, and yet sees the switch at once', async () => {
  const weir = await TestDeployment.start([minutes()]);
  await weir.wait(MINUTE);
  await generationOf(weir);
  const get = jest.spyOn(weir.ports.table, 'get');
  await weir.latest('totals');
  expect(get.mock.calls.filter(([{ pk }]) => pk === 'meta/manifest')).toEqual([]);

  const backfill = await start(weir, series(T0 - HOUR, T0));
  await backfill.upload();
  const seen = [];
  for (let ticks = 0; ticks < 12; ticks++) {
    await weir.wait(5000);
    seen.push(`${(await backfill.status()).phase} ${await generationOf(weir)}`);
  }
  expect([...new Set(seen)]).toEqual(['catching up 1', 'done 2']);
});

test('a savepoint of a backfilled generation restores', async () => {
  const weir = await TestDeployment.start([minutes({ sinks: true })]);
  await weir.wait(MINUTE);
  const history = series(T0 - HOUR, T0);
  await (await start(weir, history)).upload();
  await weir.wait(3 * MINUTE, MINUTE);
  await createSavepoint(weir.ports, weir.ports.blobs, 'saved');
  const other = await TestDeployment.start([minutes({ sinks: true })], { partitions: 2 });
  await other.wait(5 * MINUTE);
  await restoreSavepoint(other.ports, weir.ports.blobs, 'saved');
  const events = await live(other, MINUTE);
  await drain(other);
  expect(brief(await other.rows('windows'))).toEqual(expected([...history, ...events]));
  expect(brief(posted(other))).toEqual(expected(events));
});
