/** ISO 8601 text, a Date, or a Unix time: seconds below 1e11, microseconds with 16 digits, nanoseconds with 19, else milliseconds. */
export type TimeLike = number | string | Date;

/** The last millisecond of the year 9999. Times run from the year 0 to there. */
export const LATEST_TIME = 253_402_300_799_999;
export const EARLIEST_TIME = -62_167_219_200_000;

const ISO =
  /^(\d{4})-(\d\d)-(\d\d)(?:[T ](\d\d):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?)? ?(?:Z|UTC|([+-])(\d\d)(?::?([0-5]\d))?)?$/i;
const TWITTER = /^[A-Z][a-z]{2} ([A-Z][a-z]{2}) (\d\d) (\d\d:\d\d:\d\d) ([+-]\d{4}) (\d{4})$/;
const MONTHS = ['Jan', 'Feb', 'Mar', 'Apr', 'May', 'Jun', 'Jul', 'Aug', 'Sep', 'Oct', 'Nov', 'Dec'];

const UNIX = /^(-?)0{0,20}(\d{1,19})(?:\.(\d+))?$/;
const NANOS_PER_MS = 1e6;
/** For each length of a Unix time in microseconds or nanoseconds, the digits that make up its milliseconds. */
const MS_DIGITS: Readonly<Record<number, number>> = { 16: 13, 19: 13 };

/** Whole milliseconds, and the nanoseconds past them. It works on the digits, since a double has too few. */
function splitUnix([, sign, whole, fraction = '']: RegExpExecArray): [ms: number, nanos: number] {
  const cut = whole.length <= 11 ? whole.length + 3 : (MS_DIGITS[whole.length] ?? whole.length);
  const digits = (whole + fraction).padEnd(cut + 6, '0');
  const [ms, nanos] = [Number(digits.slice(0, cut)), Number(digits.slice(cut, cut + 6))];
  if (!sign) return [ms, nanos];
  return nanos === 0 ? [0 - ms, 0] : [-ms - 1, NANOS_PER_MS - nanos];
}

/** The milliseconds of a Unix time that has nothing finer, else NaN. */
function wholeMsOf(time: number): number {
  if (Math.abs(time) >= 1e11) return Number.isInteger(time) && Math.abs(time) < 1e15 ? time : Number.NaN;
  const ms = Math.round(time * 1000);
  return ms / 1000 === time ? ms : Number.NaN;
}

/** A fraction is good to the microsecond. Past that, a double has only the noise of arithmetic. */
function digitsOf(time: number): string {
  return Number.isInteger(time) ? String(time) : time.toFixed(Math.abs(time) < 1e11 ? 6 : 3);
}

function fromUnix(time: number): number {
  const ms = wholeMsOf(time);
  if (!Number.isNaN(ms)) return ms;
  const unix = UNIX.exec(digitsOf(time));
  return unix ? splitUnix(unix)[0] : Number.NaN;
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

/** Two digits as a number, else NaN. */
function pairAt(text: string, index: number): number {
  const tens = text.charCodeAt(index) - 48;
  const ones = text.charCodeAt(index + 1) - 48;
  return tens >>> 0 > 9 || ones >>> 0 > 9 ? Number.NaN : tens * 10 + ones;
}

const [HYPHEN, COLON, DOT, LETTER_T, LETTER_Z] = [...'-:.TZ'].map((character) => character.charCodeAt(0));

// Neighbouring events mostly share their minute, and nearly always their day, so the start of each is kept.
let knownDay = Number.NaN;
let knownDayMs = 0;
let knownMinute = '1970-01-01T00:00:';
let knownMinuteMs = 0;

/** Of text that starts as `toISOString` writes it, up to the seconds. Else NaN. */
function startOfMinute(text: string): number {
  if (text.charCodeAt(4) !== HYPHEN || text.charCodeAt(7) !== HYPHEN || text.charCodeAt(10) !== LETTER_T)
    return Number.NaN;
  if (text.charCodeAt(13) !== COLON || text.charCodeAt(16) !== COLON) return Number.NaN;
  const day = ((pairAt(text, 0) * 100 + pairAt(text, 2)) * 100 + pairAt(text, 5)) * 100 + pairAt(text, 8);
  const hour = pairAt(text, 11);
  const minute = pairAt(text, 14);
  if (!(day >= 0 && hour < 24 && minute < 60)) return Number.NaN;
  if (day !== knownDay) [knownDay, knownDayMs] = [day, fromIso(ISO.exec(text.slice(0, 10)) as RegExpExecArray)];
  return knownDayMs + (hour * 60 + minute) * 60_000;
}

/** Reads what `toISOString` writes, with or without the milliseconds, several times faster than a pattern. Else NaN. */
function fromUsualIso(text: string): number {
  const hasFraction = text.length === 24 && text.charCodeAt(19) === DOT;
  if (!(hasFraction || text.length === 20) || text.charCodeAt(text.length - 1) !== LETTER_Z) return Number.NaN;
  // Much quicker than startsWith, where the text is a cut of a longer one.
  if (text.indexOf(knownMinute) !== 0) {
    knownMinute = text.slice(0, 17);
    knownMinuteMs = startOfMinute(text);
  }
  const second = pairAt(text, 17);
  const ms = hasFraction ? pairAt(text, 20) * 10 + (pairAt(text, 21) % 10) : 0;
  return second < 60 ? knownMinuteMs + (second * 1000 + ms) : Number.NaN;
}

function fromText(text: string): number {
  const trimmed = text.trim();
  const iso = ISO.exec(trimmed);
  if (iso) return fromIso(iso);
  const unix = UNIX.exec(trimmed);
  if (unix) return splitUnix(unix)[0];
  const tweet = TWITTER.exec(trimmed);
  if (!tweet) return Number.NaN;
  const month = String(MONTHS.indexOf(tweet[1]) + 1).padStart(2, '0');
  return fromText(`${tweet[5]}-${month}-${tweet[2]}T${tweet[3]}${tweet[4]}`);
}

/** Whole Unix milliseconds, or undefined. A time with no zone is UTC, never the machine's zone. */
export function parseTime(time: unknown): number | undefined {
  let ms = Number.NaN;
  if (typeof time === 'number') ms = fromUnix(time);
  else if (typeof time === 'string') ms = fromUsualIso(time) || fromText(time);
  else if (Object.prototype.toString.call(time) === '[object Date]') ms = (time as Date).getTime();
  return ms >= EARLIEST_TIME && ms <= LATEST_TIME ? ms : undefined;
}

/** The nanoseconds that {@link parseTime} cuts off a time. */
export function nanosOf(time: unknown): number {
  if (typeof time === 'number') return Number.isNaN(wholeMsOf(time)) ? nanosOf(digitsOf(time)) : 0;
  if (typeof time !== 'string' || (time.length <= 24 && time.charCodeAt(time.length - 1) === LETTER_Z)) return 0;
  const unix = UNIX.exec(time.trim());
  return unix ? splitUnix(unix)[1] : Number(/:\d\d[.,]\d{3}(\d{1,6})/.exec(time)?.[1].padEnd(6, '0') ?? 0);
}
