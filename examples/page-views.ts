import { count, mean, pipeline, source, tumbling } from 'weir-stream';
import { z } from 'zod';

const views = source('views', {
  schema: z.object({ page: z.string(), ms: z.number(), time: z.string() }),
  time: (view) => view.time,
});

export const traffic = pipeline('traffic', ({ from }) => {
  from(views)
    .keyBy((view) => view.page)
    .window(tumbling('1m'))
    .aggregate('by-page', { views: count(), ms: mean((view) => view.ms) })
    .view('pages')
    .top(3, (row) => row.value.views)
    .view('busiest');
});
