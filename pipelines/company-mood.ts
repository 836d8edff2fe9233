import { type Pipeline, param, pipeline, sliding, sum } from 'weir-stream';
import { companyMatcher } from './company-matcher';
import { mayBeEnglish } from './events/post';
import { listingParams, selectListings } from './listings';
import { chooseScorer, type ScorerOptions, scorerParams } from './sentiment/params';
import type { Scorer } from './sentiment/scorer';
import { type Post, posts, type Quote, quotes } from './sources';

interface Vote {
  readonly symbol: string;
  readonly side: 'post' | 'quote';
  readonly sign: number;
}

interface LastQuote {
  readonly price: number;
  readonly tradedAt: number | null;
}

function votesOfPost({ text }: Post, companiesIn: (text: string) => string[], score: Scorer): Vote[] {
  const symbols = companiesIn(text);
  if (symbols.length === 0) return [];
  const { positive, negative } = score(text);
  if (positive === 0 && negative === 0) return [];
  return symbols.map((symbol) => ({ symbol, side: 'post', sign: Math.sign(positive - negative) }));
}

function voteOfQuote(last: LastQuote | undefined, { symbol, price, change, tradedAt }: Quote): Vote | undefined {
  // A closed market answers every poll with its last trade.
  if (last !== undefined && tradedAt === last.tradedAt && price === last.price) return undefined;
  const move = change ?? (last === undefined ? undefined : price - last.price);
  return move === undefined ? undefined : { symbol, side: 'quote', sign: Math.sign(move) };
}

/** The `company-mood` pipeline, with your own scorer if you give one. */
export function createCompanyMood(options: ScorerOptions = {}): Pipeline {
  const declared = {
    window: param.duration({ default: '60s', description: 'The length of a window' }),
    slide: param.duration({ default: '5s', description: 'The time between windows' }),
    ...scorerParams,
    ...listingParams,
  };
  const description = 'The mood around each company, from posts and quotes, in sliding windows';

  return pipeline('company-mood', { description, params: declared }, ({ from, params }) => {
    const listings = selectListings(params);
    const listed = new Set(listings.map((listing) => listing.symbol));
    const companiesIn = companyMatcher(listings);
    const score = chooseScorer(params, options);

    const postVotes = from(posts)
      .filter(mayBeEnglish)
      .flatMap((post) => votesOfPost(post, companiesIn, score));

    const quoteVotes = from(quotes)
      .filter((quote) => listed.has(quote.symbol))
      .keyBy((quote) => quote.symbol)
      .mapWithState('last-quote', (last: LastQuote | undefined, quote) => [
        { price: quote.price, tradedAt: quote.tradedAt ?? null },
        voteOfQuote(last, quote),
      ]);

    postVotes
      .union(quoteVotes)
      .keyBy((vote) => vote.symbol)
      .window(sliding(params.window, params.slide))
      .aggregate('by-company', {
        score: sum((vote) => vote.sign),
        posts: sum((vote) => (vote.side === 'post' ? 1 : 0)),
        quotes: sum((vote) => (vote.side === 'quote' ? 1 : 0)),
      })
      .view('company-mood', {
        description: "Each company's sum of votes, and how many came from posts and from quotes",
      });
  });
}

export const companyMood: Pipeline = createCompanyMood();
