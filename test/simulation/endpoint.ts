import { InjectedFault } from './faults';
import { demand, HOUR, MINUTE, SECOND } from './scheduler';

/** The receiver of webhooks. It has outages, and drops repeats by their id, as a real one has to. */
export class Endpoint {
  readonly #bodies = new Map<string, string>();
  readonly #accepted = new Set<string>();
  readonly problems: string[] = [];
  #downUntil = 0;

  constructor(readonly world) {}

  post(_url, body, headers) {
    const { faults, scheduler, dice } = this.world;
    const { id } = JSON.parse(body);
    if (headers['webhook-id'] !== id) this.problems.push(`batch ${id} has another id in its header`);
    if ((this.#bodies.get(id) ?? body) !== body) this.problems.push(`two different batches have the id ${id}`);
    this.#bodies.set(id, body);
    if (faults.fires('failing webhook', 0.5)) this.#downUntil = scheduler.time + faults.duration(SECOND, 2 * HOUR);
    if (!faults.isHealed && scheduler.time < this.#downUntil) {
      if (dice.chance(0.3)) throw new InjectedFault('connection refused');
      return dice.pick([{ status: 500 }, { status: 404 }, { status: 429, retryAfterMs: 5 * MINUTE }]);
    }
    if (this.#accepted.has(id)) faults.note('reached: a webhook batch sent again');
    this.#accepted.add(id);
    return { status: 204 };
  }

  rowsOf(view) {
    demand('webhook', this.problems[0], 'the endpoint');
    const rows = [...this.#accepted].flatMap((id) => JSON.parse(this.#bodies.get(id)).rows);
    return rows.filter((row) => row.view === view);
  }
}
