import { param } from 'weir-stream';
import { type Feed, simulatedFeed } from 'weir-stream/feeds';
import { listingParams } from '../../listings';
import { points, posts, quotes } from '../../sources';
import { companiesOf } from '../common';
import { Chatter } from './chatter';
import { Market } from './market';
import { Noise } from './noise';

const simulationParams = {
  seed: param.number({
    default: 1,
    integer: true,
    description: 'The same seed and time give the same simulated events',
  }),
  history: param.duration({ default: '15m', min: 0, description: 'How far in the past a new simulation starts' }),
};

export const simulatedQuotes: Feed = simulatedFeed('simulated-quotes', {
  source: quotes,
  description: 'A made-up market in which sectors take turns to rise',
  params: { ...simulationParams, ...listingParams },
  setup(params) {
    const market = new Market(params.seed, companiesOf(params));
    return { history: params.history, eventsAt: (second) => market.quotesAt(second) };
  },
});

export const simulatedPosts: Feed = simulatedFeed('simulated-posts', {
  source: posts,
  description: 'Made-up posts about the listed companies',
  params: { ...simulationParams, ...listingParams },
  setup(params) {
    const chatter = new Chatter(params.seed, companiesOf(params));
    return { history: params.history, eventsAt: (second) => chatter.postsAt(second) };
  },
});

/** Whole numbers around a centre that wanders, so that every quadrant, both axes and the origin get some. */
function pointsAt(noise: Noise, second: number): string[] {
  const dice = noise.of(second);
  if (dice.at(0) < 0.5) return [];
  const coordinate = (axis: number): number =>
    Math.round(14 * (dice.at(axis) - 0.5) + 4 * noise.of(`axis ${axis}`).line(second / 240_000));
  return [dice.at(3) < 0.02 ? 'simulated slip' : `${coordinate(1)} ${coordinate(2)}`];
}

export const simulatedPoints: Feed = simulatedFeed('simulated-points', {
  source: points,
  description: 'A made-up point every two seconds or so',
  params: simulationParams,
  setup({ seed, history }) {
    const noise = new Noise(seed).of('points');
    return { history, eventsAt: (second) => pointsAt(noise, second) };
  },
});
