import { count, type Pipeline, param, pipeline, sliding, sum } from 'weir-stream';
import { listingParams, selectListings } from './listings';
import { quotes } from './sources';

/**
 * Prices are decimals, and doubles make 10.1 - 10 differ from 20.1 - 20. Ten decimal places drop that noise, so that
 * sectors with equal scores do tie and go by name.
 */
function roundOff(value: number): number {
  return Math.abs(value) < 1e5 ? Math.round(value * 1e10) / 1e10 + 0 : value;
}

export const trendingSectors: Pipeline = pipeline(
  'trending-sectors',
  {
    description: 'The sectors whose prices rise most, in sliding windows',
    params: {
      window: param.duration({ default: '5m', description: 'The length of a window' }),
      slide: param.duration({ default: '15s', description: 'The time between windows' }),
      top: param.number({ default: 5, min: 1, max: 1000, integer: true, description: 'How many sectors to rank' }),
      measure: param.choice(['change', 'percent'], {
        default: 'change',
        description: 'A move as the change in price, or as a percent of the previous price',
      }),
      ...listingParams,
    },
  },
  ({ from, params }) => {
    const sectors = new Map(selectListings(params).map(({ symbol, sector }) => [symbol, sector]));
    const inPercent = params.measure === 'percent';

    from(quotes)
      .filter((quote) => sectors.has(quote.symbol))
      .keyBy((quote) => quote.symbol)
      .mapWithState('last-price', (previous: number | undefined, { symbol, price }) => {
        // A waiting quote can outlive its listing, when a deploy changes the table.
        const sector = sectors.get(symbol);
        if (sector === undefined || previous === undefined || (inPercent && previous === 0)) return [price, undefined];
        const change = price - previous;
        return [price, { sector, size: inPercent ? (100 * change) / previous : change, direction: Math.sign(change) }];
      })
      .keyBy((move) => move.sector)
      .window(sliding(params.window, params.slide))
      .aggregate('by-sector', { net: sum((move) => move.size), trend: sum((move) => move.direction), moves: count() })
      .map(({ value }) => ({ net: roundOff(value.net), trend: value.trend, moves: value.moves }))
      .view('sector-moves', {
        description: "Each sector's sum of price moves, its ups minus downs, and its number of moves",
        fields: ['net', 'trend', 'moves'],
      })
      .filter(({ value }) => value.trend > 0)
      .map(({ value }) => ({ net: value.net, trend: value.trend }))
      .top('top-sectors', params.top, ({ value }) => roundOff(value.net * value.trend))
      .view('trending', {
        description: 'The sectors with more ups than downs, ranked by net × trend',
        fields: ['rank', 'score', 'net', 'trend'],
      });
  },
);
