import { count, first, last, max, mean, min, type Pipeline, param, pipeline, tumbling } from 'weir-stream';
import { listingParams, symbolFilter } from './listings';
import { type Quote, quotes } from './sources';

const price = (quote: Quote): number => quote.price;

export const averagePrice: Pipeline = pipeline(
  'average-price',
  {
    description: 'The average price of each symbol, in tumbling windows',
    params: {
      window: param.duration({ default: '2m', description: 'The length of a window' }),
      symbols: listingParams.symbols,
    },
  },
  ({ from, params }) => {
    const isWanted = symbolFilter(params.symbols);
    (isWanted ? from(quotes).filter((quote) => isWanted(quote.symbol)) : from(quotes))
      .keyBy((quote) => quote.symbol)
      .window(tumbling(params.window))
      .aggregate('by-symbol', {
        count: count(),
        average: mean(price),
        min: min(price),
        max: max(price),
        first: first(price),
        last: last(price),
      })
      .view('average-price', {
        description: "Each symbol's count of quotes, and its average, range, first and last price",
      });
  },
);
