import { crc32 } from 'node:zlib';
import { StateError } from '../../core/errors';
import { decodeSection, encodeSection } from './section';

/*
 * Everything the engine stores is a frame:
 *   "W", format version (1 byte), CRC-32 of the rest (4), length of the directory (4),
 *   the directory as JSON: [header, [[section name, length], …]],
 *   the sections (`section.ts`).
 * A reader decodes only the sections that it needs.
 */
const MAGIC = 0x57;
export const FORMAT_VERSION = 2;
const PREFIX_BYTES = 10;

/** The bytes are not what was written. */
export class DamagedError extends StateError {}

export type Sections = Readonly<Record<string, unknown>>;
export type EncodedSections = readonly (readonly [name: string, bytes: Uint8Array])[];

/** Format 1 cannot read what uses the vocabulary. */
export function encodeSections(sections: Sections, { usesVocabulary = false } = {}): EncodedSections {
  return Object.entries(sections).flatMap(([name, value]) =>
    value === undefined ? [] : [[name, encodeSection(value, usesVocabulary)]],
  );
}

export function sizeOf(sections: EncodedSections): number {
  return sections.reduce((total, [, bytes]) => total + bytes.length, 0);
}

export function encodeFrame(
  header: unknown,
  sections: EncodedSections = [],
  version: number = FORMAT_VERSION,
): Uint8Array {
  const directory = Buffer.from(JSON.stringify([header, sections.map(([name, bytes]) => [name, bytes.length])]));
  const frame = Buffer.concat([Buffer.alloc(PREFIX_BYTES), directory, ...sections.map(([, bytes]) => bytes)]);
  frame[0] = MAGIC;
  frame[1] = version;
  frame.writeUInt32BE(directory.length, 6);
  frame.writeUInt32BE(crc32(frame.subarray(6)), 2);
  return frame;
}

export class Frame<Header = unknown> {
  readonly header: Header;
  readonly version: number;
  readonly #sections = new Map<string, Buffer>();

  /** `what` names the stored thing in errors. */
  constructor(data: Uint8Array, what: string) {
    const frame = Buffer.from(data.buffer, data.byteOffset, data.length);
    if (frame[0] === MAGIC && frame[1] > FORMAT_VERSION) {
      throw new StateError(`${what} has format version ${frame[1]}, which needs a newer release of Weir`);
    }
    if (frame.length < PREFIX_BYTES || frame[0] !== MAGIC || frame.readUInt32BE(2) !== crc32(frame.subarray(6))) {
      throw new DamagedError(`${what} is damaged: its checksum does not match`);
    }
    let offset = PREFIX_BYTES + frame.readUInt32BE(6);
    const [header, lengths] = JSON.parse(frame.toString('utf8', PREFIX_BYTES, offset)) as [Header, [string, number][]];
    this.header = header;
    this.version = frame[1];
    for (const [name, length] of lengths) {
      this.#sections.set(name, frame.subarray(offset, offset + length));
      offset += length;
    }
  }

  names(): string[] {
    return [...this.#sections.keys()];
  }

  encoded(): EncodedSections {
    return [...this.#sections];
  }

  /** The stored size of a section, or 0 if there is none. */
  bytesOf(name: string): number {
    return this.#sections.get(name)?.length ?? 0;
  }

  section<Value>(name: string): Value | undefined {
    const bytes = this.#sections.get(name);
    return bytes && (decodeSection(bytes) as Value);
  }
}

/** A frame that holds one value. */
export function encodeValueFrame(value: unknown, version?: number): Uint8Array {
  return encodeFrame(null, encodeSections({ value }), version);
}

export function decodeValueFrame<Value>(data: Uint8Array, what: string): Value {
  return new Frame(data, what).section('value') as Value;
}
