import { isAscii } from 'node:buffer';
import { brotliCompressSync, brotliDecompressSync, constants, deflateRawSync, inflateRawSync } from 'node:zlib';
import { decodeValue, encodeValue } from '../../core/state/codec';
import { VOCABULARY } from './vocabulary';

/*
 * A section of a frame is a byte, and then an encoded value as UTF-8:
 *   0 plain, 1 deflated, 2 deflated with the vocabulary, 3 its length (4 bytes) and then Brotli.
 */
const [PLAIN, DEFLATED, WITH_VOCABULARY, BROTLI] = [0, 1, 2, 3];
const BROTLI_PREFIX_BYTES = 5;
const DEFLATE_FROM_BYTES = 200;
/**
 * Small sections go to DynamoDB, which bills by size. For large ones time costs more, and Brotli's lowest quality takes
 * under half the time of deflate's, for about the same size.
 */
const BROTLI_FROM_BYTES = 65_536;
const QUICKEST_BROTLI = { [constants.BROTLI_PARAM_QUALITY]: 0, [constants.BROTLI_PARAM_LGWIN]: 18 };

const PAST_LATIN_1 = /[\u0100-\uffff]/;

/** ASCII is copied as it stands, in a fraction of the time that encoding it takes. */
function utf8Of(text: string): Buffer {
  const copied = PAST_LATIN_1.test(text) ? undefined : Buffer.from(text, 'latin1');
  return copied && isAscii(copied) ? copied : Buffer.from(text);
}

export function encodeSection(value: unknown, usesVocabulary: boolean): Uint8Array {
  const bytes = utf8Of(encodeValue(value));
  if (bytes.length < DEFLATE_FROM_BYTES) return Buffer.concat([Buffer.of(PLAIN), bytes]);
  if (bytes.length < BROTLI_FROM_BYTES) {
    const deflated = deflateRawSync(bytes, { level: 6, dictionary: usesVocabulary ? VOCABULARY : undefined });
    return Buffer.concat([Buffer.of(usesVocabulary ? WITH_VOCABULARY : DEFLATED), deflated]);
  }
  const prefix = Buffer.alloc(BROTLI_PREFIX_BYTES, BROTLI);
  prefix.writeUInt32BE(bytes.length, 1);
  return Buffer.concat([prefix, brotliCompressSync(bytes, { params: QUICKEST_BROTLI, chunkSize: bytes.length >> 2 })]);
}

function decompress(section: Buffer): Buffer {
  const method = section[0];
  if (method === PLAIN) return section.subarray(1);
  // With a byte to spare, it all comes in one chunk, and is not copied again.
  if (method === BROTLI)
    return brotliDecompressSync(section.subarray(BROTLI_PREFIX_BYTES), { chunkSize: section.readUInt32BE(1) + 1 });
  return inflateRawSync(section.subarray(1), { dictionary: method === WITH_VOCABULARY ? VOCABULARY : undefined });
}

export function decodeSection(section: Buffer): unknown {
  return decodeValue(decompress(section).toString());
}
