import { isOversized } from '../text/sizes';
import { isObject, parseEvent, parseLines } from '../values/json';

/** A key with its colon, or a value that is not an object or a list. */
const TOKEN = /"[^"]*"(\s*:)?|[-\d][-+.\deE]*|true|false|null/g;
const MAX_TEMPLATE_LENGTH = 2000;
/** Making a template costs about as much as parsing a thousand lines, so small inputs make none. */
const LINES_BETWEEN_TRIES = 5000;
const MAX_MISSES = 100;

const [MINUS, POINT, ZERO, NINE] = [45, 46, 48, 57];
/** Whole numbers of this many digits are exact as doubles, so one division rounds as JSON.parse does. */
const EXACT_DIGITS = 15;
const POWERS_OF_TEN = Array.from({ length: EXACT_DIGITS + 1 }, (_, power) => Number(`1e${power}`));
/** V8 does not copy a cut of this length or more, and so it would keep the whole text in memory. */
const SHARED_FROM = 13;

/** Takes values out of text that is known to match a template. Each method first skips so many characters. */
class ValueCursor {
  text = '';
  at = 0;

  string(skip: number): string {
    const start = this.at + skip + 1;
    const end = this.text.indexOf('"', start);
    this.at = end + 1;
    if (end - start < SHARED_FROM) return this.text.slice(start, end);
    return ` ${this.text.slice(start, end)}`.slice(1);
  }

  number(skip: number): number {
    const { text } = this;
    const start = this.at + skip;
    const first = text.charCodeAt(start) === MINUS ? start + 1 : start;
    let [at, digits, point] = [first, 0, -1];
    for (let code = text.charCodeAt(at); code >= POINT && code <= NINE; code = text.charCodeAt(++at)) {
      if (code === POINT) point = at;
      else digits = 10 * digits + (code - ZERO);
    }
    this.at = at;
    if (at - first > EXACT_DIGITS) return Number(text.slice(start, at));
    const size = point < 0 ? digits : digits / POWERS_OF_TEN[at - point - 1];
    return first === start ? size : -size;
  }

  word(skip: number): boolean | null {
    const letter = this.text[this.at + skip];
    this.at += skip + (letter === 'f' ? 5 : 4);
    return letter === 'n' ? null : letter === 't';
  }
}

/** Escapes, exponents and integers that may lose digits match none of these, and are left to JSON.parse. */
const PATTERNS = {
  string: String.raw`"[^"\\\0-\x1f]*"`,
  number: String.raw`-?(?:0|[1-9]\d{0,14})(?:\.\d+)?`,
  word: '(?:true|false|null)',
};

interface Field {
  readonly key: string;
  readonly kind: keyof typeof PATTERNS;
  /** The characters between the value before it and its own. */
  readonly skip: number;
}

function literally(text: string): string {
  return text.replace(/[$()*+.?[\]^{|}]/g, '\\$&');
}

type Builder = (cursor: ValueCursor) => Record<string, unknown>;

/**
 * An object literal of its own for each template is much quicker than a loop that sets fields by name. The code has only
 * numbers and the cursor's methods in it: the keys, which come from the input, are passed as values.
 */
function builderOf(fields: readonly Field[]): Builder {
  const names = fields.map((_, index) => `key${index}`);
  const members = fields.map(({ kind, skip }, index) => `[${names[index]}]: cursor.${kind}(${skip})`);
  return new Function(...names, `return (cursor) => ({ ${members.join(', ')} })`)(...fields.map(({ key }) => key));
}

/** The form of a flat object's text: all of it but the values. */
class Template {
  readonly #cursor = new ValueCursor();
  readonly #build: Builder;
  readonly #pattern: RegExp;

  static of(line: string, value: unknown): Template | undefined {
    if (line.length > MAX_TEMPLATE_LENGTH || line.includes('\\') || !isObject(value)) return undefined;
    const isFlat = !/[[{]/.test(line.replace(TOKEN, '').replace('{', ''));
    return isFlat ? new Template(line) : undefined;
  }

  private constructor(line: string) {
    const fields: Field[] = [];
    let [pattern, key, at] = ['', '', 0];
    for (const { 0: token, 1: colon, index } of line.matchAll(TOKEN)) {
      if (colon) {
        key = JSON.parse(token.slice(0, -colon.length));
        continue;
      }
      const kind = token[0] === '"' ? 'string' : /^[tfn]/.test(token) ? 'word' : 'number';
      pattern += literally(line.slice(at, index)) + PATTERNS[kind];
      fields.push({ key, kind, skip: index - at });
      at = index + token.length;
    }
    this.#pattern = new RegExp(`^${pattern}${literally(line.slice(at))}$`);
    this.#build = builderOf(fields);
  }

  /** Undefined if the line has another form. */
  read(line: string): unknown {
    if (isOversized(line) || !this.#pattern.test(line)) return undefined;
    const cursor = this.#cursor;
    cursor.text = line;
    cursor.at = 0;
    return this.#build(cursor);
  }
}

/**
 * Parses one source's events. A program writes them alike, apart from their values. Those that are like an earlier one
 * are checked by one pattern and have their values cut out, in less time than JSON.parse takes.
 */
export class EventParser {
  #template: Template | undefined;
  #untilNextTry = LINES_BETWEEN_TRIES;
  /** How far the template's misses are ahead of its hits. */
  #misses = 0;

  /** As {@link parseEvent}. */
  parse(line: string): unknown {
    const known = this.#template?.read(line);
    if (known !== undefined) {
      if (this.#misses > 0) this.#misses--;
      return known;
    }
    const value = parseEvent(line);
    if (this.#template && ++this.#misses > MAX_MISSES) this.#template = undefined;
    this.#learn(line, value, 1);
    return value;
  }

  /** For lines that each start with a brace. Undefined if any may be bad. */
  parseLines(lines: readonly string[]): unknown[] | undefined {
    if (!this.#template) {
      const values = parseLines(lines);
      if (values?.length) this.#learn(lines[0], values[0], lines.length);
      return values;
    }
    try {
      return lines.map((line) => this.parse(line));
    } catch {
      return undefined;
    }
  }

  #learn(line: string, value: unknown, linesRead: number): void {
    if (this.#template) return;
    this.#untilNextTry -= linesRead;
    if (this.#untilNextTry > 0) return;
    this.#untilNextTry = LINES_BETWEEN_TRIES;
    this.#misses = 0;
    this.#template = Template.of(line, value);
  }
}
