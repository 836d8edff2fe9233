import { count, pipeline, source, tumbling } from 'weir-stream';
import { TestDeployment } from '../support/deployment';
import { reading, readings } from '../support/readings';

/* Faults that the simulator found, each cut down to its cause. */

test('a silent source gets its own outOfOrder, also beside a source that allows less', async () => {
  const slow = source('slow', { schema: readings.schema, time: readings.time, outOfOrder: '20s' });
  const both = pipeline('both', ({ from }) => {
    const keyed = from(readings)
      .union(from(slow))
      .keyBy((each) => each.key);
    keyed.window(tumbling('1m')).aggregate('minutes', { count: count() }).view('minutes');
  });
  const deployment = await TestDeployment.start([both]);
  await deployment.send('readings', [reading('a', 1, 10), reading('a', 1, 70)]);
  await deployment.wait(25_000);

  await deployment.send('slow', [reading('a', 1, 50)]);
  await deployment.wait(600_000);

  expect((await deployment.rows('minutes')).map((row) => row.value.count)).toEqual([2, 1]);
  expect(await deployment.counts()).toMatchObject({ used: 3, late: 0 });
});
