import { max, param, pipeline, source, tumbling } from 'weir-stream';
import { FeedError, polledFeed, socketFeed, urlFeed } from 'weir-stream/feeds';
import { z } from 'zod';

// #region source
const Level = z.object({ gauge: z.string(), metres: z.number(), time: z.number(), id: z.string().optional() });
const levels = source('levels', { schema: Level, time: (l) => l.time, id: (l) => l.id, outOfOrder: '10s' });
// #endregion

export const peaks = pipeline('peaks', ({ from }) => {
  from(levels)
    .keyBy((level) => level.gauge)
    .window(tumbling('1m'))
    .aggregate('by-gauge', { peak: max((level) => level.metres) })
    .view('peaks');
});

// #region url
export const table = urlFeed('gauge-table', {
  source: levels,
  params: { url: param.url({ default: 'https://gauges.example' }) },
  setup: ({ url }) => ({
    url: `${url}/latest.csv`,
    interval: '1m',
    format: 'csv',
    fields: { gauge: 'Station', metres: { from: 'Level (m)', type: 'number' } },
    keyField: 'gauge',
  }),
});
// #endregion

// #region polled
export const gauges = polledFeed('gauges', {
  source: levels,
  secrets: ['GAUGE_TOKEN'],
  params: { url: param.url({ default: 'https://gauges.example' }) },
  setup: ({ url }) => ({
    interval: '5s',
    keys: ['lock', 'mill', 'bridge'],
    async poll({ key, slot, secret, getJson }) {
      const reply = await getJson(`${url}/gauges/${key}`, { authorization: await secret('GAUGE_TOKEN') });
      const { cm } = z.object({ cm: z.number().nullable() }).parse(reply);
      if (cm === null) throw new FeedError('the gauge is offline');
      return { events: [{ gauge: key, metres: cm / 100, time: slot }] };
    },
  }),
});
// #endregion

// #region socket
export const stream = socketFeed('gauge-stream', {
  source: levels,
  params: { url: param.url({ default: 'wss://gauges.example' }) },
  setup: ({ url }) => ({
    connect: ({ cursor }) => ({
      url,
      subscribe: [{ topic: 'levels', after: cursor }],
      onMessage(text) {
        const level = Level.parse(JSON.parse(text));
        return { events: [level], cursor: level.id };
      },
    }),
  }),
});
// #endregion
