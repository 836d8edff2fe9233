import { roughSize } from '../values';
import { decodeValue, encodeValue } from './codec';

/*
 * In log entries, checkpoints and segments, a cell is a line: its id, a tab, and its text. The text is an encoded value,
 * after `@`, a time in seconds and a space if the cell can expire. No text at all is a tombstone. A value that has a
 * {@link SIDE_TEXT} is `x`, the rest of it encoded, a tab, and that text.
 */
export const TOMBSTONE = '';

/**
 * A field of the engine's own values, for a long text with many quotes. It is stored as it stands, because escaping and
 * unescaping those is most of what JSON would spend on the value.
 */
export const SIDE_TEXT: unique symbol = Symbol('side text');

export interface WithSideText {
  [SIDE_TEXT]?: string;
}

const NEEDS_QUOTES = /^"|[\t\n\ud800-\udfff]/;
const AT_SIGN = 0x40;

export function encodeId(id: string): string {
  return NEEDS_QUOTES.test(id) ? JSON.stringify(id) : id;
}

export function decodeId(text: string): string {
  return text[0] === '"' ? JSON.parse(text) : text;
}

/** About the length of a value's text in a cell. */
export function roughCellSize(value: unknown): number {
  return roughSize(value) + ((value as WithSideText | null | undefined)?.[SIDE_TEXT]?.length ?? 0);
}

/** `r` and the text with a NUL for each line end, or failing that JSON. */
function encodeSideText(text: string): string {
  return text.includes('\0') || !text.isWellFormed() ? JSON.stringify(text) : `r${text.replaceAll('\n', '\0')}`;
}

function decodeSideText(encoded: string): string {
  return encoded[0] === 'r' ? encoded.slice(1).replaceAll('\0', '\n') : JSON.parse(encoded);
}

function encodeLine(value: unknown): string {
  // Bare text could hold a line end.
  if (typeof value === 'string') return `j${JSON.stringify(value)}`;
  const side = (value as WithSideText | null)?.[SIDE_TEXT];
  return side === undefined ? encodeValue(value) : `x${encodeValue(value)}\t${encodeSideText(side)}`;
}

function decodeLine(text: string): unknown {
  if (text[0] !== 'x') return decodeValue(text);
  const tab = text.indexOf('\t');
  const value = decodeValue(text.slice(1, tab)) as WithSideText;
  value[SIDE_TEXT] = decodeSideText(text.slice(tab + 1));
  return value;
}

/** `writtenAt` is Infinity for a cell that never expires. */
export function encodeCell(value: unknown, writtenAt: number): string {
  return writtenAt === Infinity ? encodeLine(value) : `@${Math.ceil(writtenAt / 1000)} ${encodeLine(value)}`;
}

export function decodeCell(text: string): unknown {
  return decodeLine(text.charCodeAt(0) === AT_SIGN ? text.slice(text.indexOf(' ') + 1) : text);
}

// Cells that are written together mostly have one text, as event ids do, so the last text and time are kept.
let markedAt = Infinity;
let mark = encodeCell(1, markedAt);
let knownText = '';
let knownWrittenAt = Infinity;

/** The text of a cell that only says that its id is there. */
export function markText(writtenAt: number): string {
  if (writtenAt !== markedAt) [markedAt, mark] = [writtenAt, encodeCell(1, writtenAt)];
  return mark;
}

export function writtenAtOf(text: string): number {
  if (text.charCodeAt(0) !== AT_SIGN) return Infinity;
  if (text !== knownText) {
    knownText = text;
    knownWrittenAt = 1000 * Number(text.slice(1, text.indexOf(' ')));
  }
  return knownWrittenAt;
}
