/** ISO 8601 text, a Date, or a Unix time: seconds below 1e11, else milliseconds. */
export type TimeLike = number | string | Date;

/** The last millisecond of the year 9999. Times run from the year 0 to there. */
export const LATEST_TIME = 253_402_300_799_999;
export const EARLIEST_TIME = -62_167_219_200_000;

const ISO =
  /^(\d{4})-(\d\d)-(\d\d)(?:[T ](\d\d):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?)? ?(?:Z|UTC|([+-])(\d\d)(?::?([0-5]\d))?)?$/i;
const TWITTER = /^[A-Z][a-z]{2} ([A-Z][a-z]{2}) (\d\d) (\d\d:\d\d:\d\d) ([+-]\d{4}) (\d{4})$/;
const MONTHS = ['Jan', 'Feb', 'Mar', 'Apr', 'May', 'Jun', 'Jul', 'Aug', 'Sep', 'Oct', 'Nov', 'Dec'];

function fromUnix(time: number): number {
  return Math.abs(time) < 1e11 ? Math.round(time * 1000) : Math.floor(time);
}

function fromIso(parts: RegExpExecArray): number {
  const [year, month, day, hour, minute, second] = parts.slice(1, 7).map((part) => Number(part ?? 0));
  const date = new Date(0);
  date.setUTCFullYear(year, month - 1, day);
  if (date.getUTCMonth() !== month - 1 || hour > 23 || minute > 59 || second > 60) return Number.NaN;
  const zoneMinutes = (parts[8] === '-' ? -1 : 1) * (Number(parts[9] ?? 0) * 60 + Number(parts[10] ?? 0));
  const ms = Number((parts[7] ?? '').slice(0, 3).padEnd(3, '0'));
  return date.getTime() + ((hour * 60 + minute - zoneMinutes) * 60 + second) * 1000 + ms;
}

// Neighbouring events mostly share their minute, so its start is kept and only the seconds are read.
let knownMinute = '-';
let knownMinuteMs = 0;

function digitAt(text: string, index: number): number {
  const digit = text.charCodeAt(index) - 48;
  return digit >= 0 && digit <= 9 ? digit : Number.NaN;
}

/** Milliseconds into the minute of `…:ssZ` or `…:ss.mmmZ`, else NaN. */
function withinMinute(text: string): number {
  if (text[16] !== ':' || text[text.length - 1] !== 'Z') return Number.NaN;
  const seconds = digitAt(text, 17) * 10 + digitAt(text, 18);
  if (seconds > 59) return Number.NaN;
  if (text.length === 20) return seconds * 1000;
  if (text.length !== 24 || text[19] !== '.') return Number.NaN;
  return seconds * 1000 + digitAt(text, 20) * 100 + digitAt(text, 21) * 10 + digitAt(text, 22);
}

function fromText(text: string): number {
  const offset = withinMinute(text);
  if (offset >= 0 && text.slice(0, 16) === knownMinute) return knownMinuteMs + offset;
  const trimmed = text.trim();
  const iso = ISO.exec(trimmed);
  if (iso) {
    const time = fromIso(iso);
    if (offset >= 0 && trimmed === text) [knownMinute, knownMinuteMs] = [text.slice(0, 16), time - offset];
    return time;
  }
  if (/^-?\d+(\.\d+)?$/.test(trimmed)) return fromUnix(Number(trimmed));
  const tweet = TWITTER.exec(trimmed);
  if (!tweet) return Number.NaN;
  const month = String(MONTHS.indexOf(tweet[1]) + 1).padStart(2, '0');
  return fromText(`${tweet[5]}-${month}-${tweet[2]}T${tweet[3]}${tweet[4]}`);
}

/** Whole Unix milliseconds, or undefined. A time with no zone is UTC, never the machine's zone. */
export function parseTime(time: unknown): number | undefined {
  let ms = Number.NaN;
  if (typeof time === 'number') ms = fromUnix(time);
  else if (typeof time === 'string') ms = fromText(time);
  else if (Object.prototype.toString.call(time) === '[object Date]') ms = (time as Date).getTime();
  return ms >= EARLIEST_TIME && ms <= LATEST_TIME ? ms : undefined;
}
