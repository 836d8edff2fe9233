type Area = 'localStorage' | 'sessionStorage';

/** A remembered text. Where the browser forbids storage, it lasts until the page is reloaded. */
export class Stored {
  readonly #area: Area;
  readonly #name: string;
  #value?: string;

  constructor(area: Area, name: string) {
    this.#area = area;
    this.#name = name;
    try {
      this.#value = window[area].getItem(name) ?? undefined;
    } catch {
      this.#value = undefined;
    }
  }

  get(): string | undefined {
    return this.#value;
  }

  set(value: string | undefined): void {
    this.#value = value;
    try {
      if (value === undefined) window[this.#area].removeItem(this.#name);
      else window[this.#area].setItem(this.#name, value);
    } catch {
      // The value is still held in memory.
    }
  }
}
