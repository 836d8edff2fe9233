import { companyMood } from 'weir-stream/pipelines';
import { testPipeline } from 'weir-stream/testing';
import { companyMood as example } from '../../examples/own-scorer';
import { brief, file, post, quote } from './support';

const params = {
  window: '1m',
  slide: '1m',
  scorer: 'words',
  lexicon: file('lexicon.tsv', 'good\t5\nbad\t-1\n'),
  listings: file('companies.csv', 'symbol,name,sector,keywords\nACM,Acme,Tools,acme|road runner\nZED,Zed,Toys,\n'),
};

async function moodOf(posts, quotes, more = {}) {
  const run = await testPipeline(companyMood, { params: { ...params, ...more } });
  run.push('posts', posts).push('quotes', quotes).finish();
  return Object.fromEntries(run.rows('company-mood').map(({ key, value }) => [key, value]));
}

test('a post votes once for each company that it names', async () => {
  const posts = [
    post(1, '1', 'Good: ACME, $acm and $ZED'),
    post(1, '1', 'Good: ACME, $acm and $ZED'),
    post(2, '2', 'road runner is bad, bad, good'),
    post(3, '3', 'acme is good and bad'),
    post(4, '4', 'acme exists'),
    post(5, '5', 'acme good', { lang: 'fr' }),
    post(6, '6', 'acmes and Zed are bad'),
  ];
  expect(await moodOf(posts, [])).toEqual({
    ACM: { score: 0, posts: 3, quotes: 0 },
    ZED: { score: 1, posts: 1, quotes: 0 },
  });
});

const polled = (seconds, price, tradedAt, change) => quote(seconds, 'ACM', price, { tradedAt, change });

test.each([
  ['moves, with none for the first', [polled(1, 5), polled(2, 6), polled(3, 6), polled(4, 7)], 2, 3],
  ['change before the move, from the first quote on', [polled(1, 5, null, -1), polled(2, 9, null, -2)], -2, 2],
  ['a change of 0 as 0', [polled(1, 5), polled(2, 9, null, 0)], 0, 1],
  ['once while the market is closed', [polled(1, 5, 100, 1), polled(2, 5, 100, 1), polled(3, 5, 100, 1)], 1, 1],
  ['again for a new trade or price', [polled(1, 5, 100, 1), polled(2, 5, 101, 1), polled(3, 6, 101, 1)], 3, 3],
  ['again after a quote with no tradedAt', [polled(1, 5, 100, 1), polled(2, 5), polled(3, 5, 100, 1)], 2, 3],
  ['in event-time order', [polled(2, 4), polled(1, 5)], -1, 1],
])('quotes vote %s', async (_, quotes, score, count) => {
  expect(await moodOf([], [...quotes, quote(1, 'UNLISTED', 1, { change: 1 })])).toEqual({
    ACM: { score, posts: 0, quotes: count },
  });
});

test('symbols narrows both sides', async () => {
  const quotes = [quote(1, 'ACM', 1, { change: 1 }), quote(1, 'ZED', 1, { change: 1 })];
  expect(await moodOf([post(1, '1', 'good $ACM $ZED')], quotes, { symbols: 'zed' })).toEqual({
    ZED: { score: 2, posts: 1, quotes: 1 },
  });
});

test('by default, windows of a minute start every five seconds over the shipped listings', async () => {
  const run = await testPipeline(companyMood);
  run.push('posts', [post(0, '1', 'Boeing shares plunge')]).push('quotes', [quote(57, 'BA', 200, { change: -3 })]);
  const every5s = (from, value) => Array.from({ length: 11 }, (_, index) => [from + 5 * index, 'BA', value]);
  expect(brief(run.finish().rows('company-mood'))).toEqual([
    ...every5s(-55, { score: -1, posts: 1, quotes: 0 }),
    [0, 'BA', { score: -2, posts: 1, quotes: 1 }],
    ...every5s(5, { score: -1, posts: 0, quotes: 1 }),
  ]);
});

test("uses a user's scorer", async () => {
  const run = await testPipeline(example, { params: { window: '1m', slide: '1m' } });
  run.push('posts', [post(0, '1', 'awful $IBM moon')]).finish();
  expect(brief(run.rows('company-mood'))).toEqual([[0, 'IBM', { score: 1, posts: 1, quotes: 0 }]]);
});
