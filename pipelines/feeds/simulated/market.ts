import type { Listing } from '../../listings';
import type { Quote } from '../../sources';
import { Noise } from './noise';

const QUOTES_PER_SECOND = 20;
const SECTOR_SWING = 0.008;
/** Swings of these lengths, each as large as its square root, add up to something like a random walk. */
const WOBBLE_SECONDS = [2, 9, 40, 190, 900, 4300, 21_000, 100_000];
const WOBBLE = 0.00016;

interface Stock {
  readonly symbol: string;
  readonly sector: string;
  readonly base: number;
  readonly beta: number;
  readonly wobbles: readonly Noise[];
  readonly trades: Noise;
}

/** Made-up prices, as a function of the seed and the time. Sectors take turns to rise, some 15 minutes a round. */
export class Market {
  readonly #sectors: Map<string, { readonly phase: number; readonly drift: Noise }>;
  readonly #stocks: readonly Stock[];
  readonly #secondsPerQuote: number;

  constructor(seed: number, listings: readonly Listing[]) {
    const noise = new Noise(seed);
    const names = [...new Set(listings.map(({ sector }) => sector))];
    names.sort((a, b) => noise.of(a).at(0) - noise.of(b).at(0));
    this.#sectors = new Map(names.map((name, index) => [name, { phase: index / names.length, drift: noise.of(name) }]));
    this.#stocks = listings.map(({ symbol, sector }) => {
      const own = noise.of(`$${symbol}`);
      const wobbles = WOBBLE_SECONDS.map((seconds) => own.of(seconds));
      return {
        symbol,
        sector,
        base: 80 * 4 ** own.at(0),
        beta: 0.7 + 0.6 * own.at(1),
        wobbles,
        trades: own.of('trades'),
      };
    });
    this.#secondsPerQuote = Math.max(1, Math.min(15, Math.round(listings.length / QUOTES_PER_SECOND)));
  }

  /** From -1, when the sector falls fastest, to 1. */
  momentum(sector: string, time: number): number {
    return Math.cos(this.#angle(sector, time));
  }

  quotesAt(second: number): Quote[] {
    const tick = second / 1000;
    return this.#stocks
      .filter((_, index) => (tick + index) % this.#secondsPerQuote === 0)
      .map((stock) => {
        const time = second + Math.floor(stock.trades.at(2 * tick) * 1000);
        const volume = 10 * Math.ceil(200 ** stock.trades.at(2 * tick + 1));
        return { symbol: stock.symbol, price: this.#price(stock, time), time, volume };
      })
      .sort((a, b) => a.time - b.time);
  }

  /** The drift lets sectors overtake each other, so that no round repeats the last. */
  #angle(name: string, time: number): number {
    const sector = this.#sectors.get(name);
    const minutes = time / 60_000;
    return 2 * Math.PI * (minutes / 15 + (sector ? sector.phase + 0.25 * sector.drift.line(minutes / 13) : 0));
  }

  #price({ sector, base, beta, wobbles }: Stock, time: number): number {
    let level = beta * SECTOR_SWING * Math.sin(this.#angle(sector, time));
    for (const [index, seconds] of WOBBLE_SECONDS.entries()) {
      level += WOBBLE * Math.sqrt(seconds) * wobbles[index].line(time / 1000 / seconds);
    }
    return Math.round(base * Math.exp(level) * 100) / 100;
  }
}
