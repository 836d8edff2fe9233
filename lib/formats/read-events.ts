import { ReadContext } from './context';
import { decodeText } from './decode-text';
import { JsonReader } from './json-reader';
import { TextReader } from './lines';
import { sniff } from './sniff';
import { TableReader } from './table-reader';
import type { EventBatch, FormatReader, ReadOptions } from './types';

export type { EventBatch, ReadOptions };

/** Holds the first lines back until they show their format, then hands over to its reader. */
class AnyFormat implements FormatReader {
  readonly #context: ReadContext;
  #head = '';
  #reader: FormatReader | undefined;

  constructor(context: ReadContext) {
    this.#context = context;
  }

  push(text: string, ended = false): Iterable<EventBatch> {
    if (this.#reader) return this.#reader.push(text);
    this.#head += text;
    const format = sniff(this.#head, this.#context.options, ended);
    if (format === undefined) return [];
    this.#reader = format === 'json' ? new JsonReader(this.#context) : new TableReader(this.#context);
    return this.#reader.push(this.#head);
  }

  *end(): Generator<EventBatch> {
    if (!this.#reader) yield* this.push('', true);
    yield* this.#reader?.end() ?? [];
  }
}

function isFilled({ values, bad }: EventBatch): boolean {
  return values.length > 0 || bad.length > 0;
}

/**
 * The events of a file or a request body, in its own order and in bounded memory. Their values are ready for the
 * source's schema. A row that cannot be read is reported in its batch; a whole input that cannot throws an InputError.
 */
export async function* readEvents(input: AsyncIterable<Uint8Array>, options: ReadOptions): AsyncGenerator<EventBatch> {
  const reader = options.source.format === 'text' ? new TextReader() : new AnyFormat(new ReadContext(options));
  for await (const text of decodeText(input, options)) {
    for (const batch of reader.push(text)) if (isFilled(batch)) yield batch;
  }
  for (const batch of reader.end()) if (isFilled(batch)) yield batch;
}
