import { fileURLToPath } from 'node:url';
import { count, param, pipeline, source, tumbling, webhook } from 'weir-stream';
import { polledFeed } from 'weir-stream/feeds';
import { z } from 'zod';

const readings = source('readings', { schema: z.object({ sensor: z.string() }) });

const params = {
  hook: param.url({ default: 'https://hooks.example/default' }),
  sites: param.table(
    { sensor: { type: 'string' }, site: { type: 'string' } },
    { default: fileURLToPath(new URL('sites.csv', import.meta.url)) },
  ),
};

export const bySite = pipeline('by-site', { params }, ({ from, params: { sites, hook } }) => {
  from(readings)
    .keyBy(({ sensor }) => sites.find((row) => row.sensor === sensor)?.site ?? 'unknown')
    .window(tumbling('1m'))
    .aggregate('counts', { count: count() })
    .view('by-site', { sinks: [webhook(hook)] });
});

export const gateway = polledFeed('gateway', {
  source: readings,
  secrets: ['GATEWAY_KEY'],
  params: { url: param.url({ default: 'https://gateway.example' }), every: param.duration({ default: '10s' }) },
  setup: ({ url, every }) => ({ interval: every, poll: async ({ getJson }) => ({ events: [await getJson(url)] }) }),
});
