import { testPipeline } from 'weir-stream/testing';
import { greenhouse, readings } from '../pipelines';

test('a room is too hot once a minute has ended with its mean over the limit', async () => {
  const run = await testPipeline(greenhouse, { params: { limit: 25 } });
  run.push(readings, [
    { room: 'ferns', celsius: 21, time: '2025-06-01T12:00:10Z' },
    { room: 'tomatoes', celsius: 24, time: '2025-06-01T12:00:20Z' },
    { room: 'tomatoes', celsius: 28, time: '2025-06-01T12:00:50Z' },
  ]);
  expect(run.rows('too-hot')).toEqual([]);

  run.advanceTo('2025-06-01T12:01:00Z');
  expect(run.rows('too-hot')).toMatchObject([{ key: 'tomatoes', value: { readings: 2, mean: 26, peak: 28 } }]);
});

test('a reading with no temperature is kept as dead', async () => {
  const run = await testPipeline(greenhouse);
  run.push(readings, [{ room: 'ferns', time: '2025-06-01T12:00:10Z' }]);
  expect(run.rejected()).toMatchObject([{ reason: 'dead', detail: expect.stringContaining('celsius') }]);
});
