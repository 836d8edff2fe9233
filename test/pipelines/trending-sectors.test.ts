import { trendingSectors } from 'weir-stream/pipelines';
import { testPipeline } from 'weir-stream/testing';
import { brief, dice, file, quote } from './support';

const SECTORS = { A: 'Air', B: 'Air', C: 'Coal', D: 'Dairy', E: 'Eggs', F: 'Fish', G: 'Gas', H: 'Hops' };
const listings = file('listings.csv', ['Ticker,GICS Sector', ...Object.entries(SECTORS)].join('\r\n'));

async function finished(quotes, params = {}) {
  const run = await testPipeline(trendingSectors, { params: { listings, window: '1m', slide: '1m', ...params } });
  return run.push('quotes', quotes).finish();
}

const series = (symbol, ...prices) => prices.map((price, index) => quote(index, symbol, price));

test('sums moves by sector, and ranks only sectors with more ups than downs', async () => {
  const run = await finished([
    ...series('A', 10, 12, 12),
    ...series('B', 5, 6),
    ...series('C', 10, 30, 29),
    ...series('D', 10, 11, 12, 2),
    ...series('E', 1),
    ...series('UNLISTED', 1, 99),
  ]);
  expect(brief(run.rows('sector-moves'))).toEqual([
    [0, 'Air', { net: 3, trend: 2, moves: 3 }],
    [0, 'Coal', { net: 19, trend: 0, moves: 2 }],
    [0, 'Dairy', { net: -8, trend: 1, moves: 3 }],
  ]);
  expect(brief(run.rows('trending'))).toEqual([
    [0, 'Air', { rank: 1, score: 6, net: 3, trend: 2 }],
    [0, 'Dairy', { rank: 2, score: -8, net: -8, trend: 1 }],
  ]);
  expect(run.counts()).toMatchObject({ used: 13, filtered: 2 });
});

test('decimal moves that are equal tie, and go by name', async () => {
  expect(20.1 - 20).toBeGreaterThan(10.1 - 10);
  const run = await finished([...series('C', 20, 20.1), ...series('A', 10, 10.1)], { top: 1 });
  expect(brief(run.rows('trending'))).toEqual([[0, 'Air', { rank: 1, score: 0.1, net: 0.1, trend: 1 }]]);
});

test('measure=percent divides by the previous price, unless that is 0', async () => {
  const run = await finished([...series('A', 200, 210, 189), ...series('C', 0, 4, 5)], { measure: 'percent' });
  expect(brief(run.rows('sector-moves'))).toEqual([
    [0, 'Air', { net: -5, trend: 0, moves: 2 }],
    [0, 'Coal', { net: 25, trend: 1, moves: 1 }],
  ]);
});

test('symbols narrows the shipped listings', async () => {
  const run = await testPipeline(trendingSectors, { params: { symbols: 'XOM' } });
  run.push('quotes', [...series('XOM', 1, 2), ...series('IBM', 1, 2)]).finish();
  expect(run.rows('trending').map((row) => row.key)).toEqual(Array(20).fill('Energy'));
});

/** Works in whole cents, one window at a time. */
function batchRanking(ticks) {
  const moves = ticks.flatMap((tick, index) => {
    const previous = ticks.slice(0, index).findLast((other) => other.symbol === tick.symbol);
    return previous ? [{ second: tick.second, sector: SECTORS[tick.symbol], cents: tick.cents - previous.cents }] : [];
  });
  const rows = [];
  for (let start = -300; start < 900; start += 15) {
    const ranked = [...new Set(Object.values(SECTORS))]
      .map((sector) => {
        const own = moves.filter((move) => move.sector === sector && move.second >= start && move.second < start + 300);
        const trend = own.filter((move) => move.cents > 0).length - own.filter((move) => move.cents < 0).length;
        return { sector, trend, cents: own.reduce((sum, move) => sum + move.cents, 0) };
      })
      .filter(({ trend }) => trend > 0)
      .sort((a, b) => b.cents * b.trend - a.cents * a.trend || a.sector.localeCompare(b.sector));
    for (const [index, { sector, cents, trend }] of ranked.slice(0, 5).entries()) {
      rows.push([start, sector, { rank: index + 1, score: (cents * trend) / 100, net: cents / 100, trend }]);
    }
  }
  return rows;
}

test.each([1, 2, 3, 4, 5])('equals a batch calculation across restarts, seed %i', async (seed) => {
  const roll = dice(seed);
  const ticks = Array.from({ length: 300 }, (_, index) => {
    return { second: index * 3, symbol: 'ABCDEFGH'[roll(8)], cents: 31_400 + (index >> 4) + roll(4) };
  });
  const run = await testPipeline(trendingSectors, { params: { listings } });
  const waiting = ticks.map(({ second, symbol, cents }) => quote(second, symbol, cents / 100));
  while (waiting.length > 0) run.push('quotes', waiting.splice(0, 1 + roll(60)).reverse()).restart();
  expect(brief(run.finish().rows('trending'))).toEqual(batchRanking(ticks));
  expect(run.rows('trending').some((row) => row.value.rank === 5)).toBe(true);
});
