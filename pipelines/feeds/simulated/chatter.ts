import type { Listing } from '../../listings';
import type { Post } from '../../sources';
import { Market } from './market';
import { Noise } from './noise';
import { FOREIGN_PHRASES, OPENINGS, PHRASES } from './phrases';

const POSTS_PER_SECOND = 3;
const FOREIGN_SHARE = 0.03;
const NEUTRAL_SHARE = 0.22;

/** Made-up posts, whose mood follows the simulated market's sectors. */
export class Chatter {
  readonly #seed: number;
  readonly #noise: Noise;
  readonly #market: Market;
  readonly #byFame: readonly Listing[];

  constructor(seed: number, listings: readonly Listing[]) {
    this.#seed = seed;
    this.#noise = new Noise(seed).of('posts');
    this.#market = new Market(seed, listings);
    this.#byFame = listings.toSorted((a, b) => this.#noise.of(a.symbol).at(0) - this.#noise.of(b.symbol).at(0));
  }

  postsAt(second: number): Post[] {
    const busyness = 1 + 0.5 * this.#noise.line(second / 150_000);
    const dice = this.#noise.of(second);
    const length = this.#byFame.length > 0 ? Math.floor(POSTS_PER_SECOND * busyness + dice.at(0)) : 0;
    return Array.from({ length }, (_, index) => {
      const own = dice.of(index);
      const time = second + Math.floor(((index + own.at(0)) / length) * 1000);
      return { id: `simulated-${this.#seed}-${time}-${index}`, time, ...this.#words(own, time) };
    });
  }

  #words(dice: Noise, time: number): { text: string; lang: string } {
    const { symbol, name, sector, keywords } = this.#byFame[Math.floor(dice.at(1) ** 2 * this.#byFame.length)];
    const mention = keywords.includes(name.toLowerCase()) && dice.at(2) < 0.5 ? name : `$${symbol}`;
    const say = (phrase: string): string => `${phrase.replace('@', () => mention)} #simulated`;
    if (dice.at(3) < FOREIGN_SHARE) {
      const { lang, phrase } = dice.pick(4, FOREIGN_PHRASES);
      return { text: say(phrase), lang };
    }
    const cheer = 0.52 + 0.3 * this.#market.momentum(sector, time) + 0.18 * this.#noise.of('mood').line(time / 200_000);
    const mood = dice.at(5) < NEUTRAL_SHARE ? 'neutral' : dice.at(6) < cheer ? 'positive' : 'negative';
    return { text: say(dice.pick(7, OPENINGS) + dice.pick<string>(4, PHRASES[mood])), lang: 'en' };
  }
}
