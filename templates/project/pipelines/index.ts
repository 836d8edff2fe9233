import { count, max, mean, param, pipeline, source, tumbling } from 'weir-stream';
import { z } from 'zod';

const Reading = z.object({ room: z.string().min(1), celsius: z.number(), time: z.string() });

export const readings = source('readings', { schema: Reading, time: (reading) => reading.time, outOfOrder: '5s' });

export const greenhouse = pipeline(
  'greenhouse',
  {
    description: 'Temperatures per room, and the spells in which a room ran hot',
    params: {
      window: param.duration({ default: '1m', description: 'The length of a window' }),
      limit: param.number({ default: 30, description: 'The highest mean temperature that is not too hot' }),
    },
  },
  ({ from, params }) => {
    from(readings)
      .keyBy((reading) => reading.room)
      .window(tumbling(params.window))
      .aggregate('by-room', {
        readings: count(),
        mean: mean((reading) => reading.celsius),
        peak: max((reading) => reading.celsius),
      })
      .view('temperatures')
      .filter((row) => row.value.mean > params.limit)
      .view('too-hot');
  },
);
