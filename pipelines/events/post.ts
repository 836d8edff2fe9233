import { parseTime } from 'weir-stream';
import { A_TIME, type Checked, isGiven, isRecord, refuseEvent, refuseField, toName } from './fields';

export interface Post {
  id: string;
  text: string;
  /** Unix milliseconds. */
  time: number;
  lang?: string;
}

/** Takes the canonical form, or a tweet as Twitter's v1.1 API wrote it. */
export function checkPost(input: unknown): Checked<Post> {
  if (!isRecord(input)) return refuseEvent('a post: an object with id, text and time', input);
  // Tools that read ids as doubles round `id`, and leave `id_str` whole.
  const givenId = input.id_str ?? input.id;
  const id = toName(givenId);
  if (id === undefined) return refuseField('id', 'text or a whole number with all its digits', givenId);
  // A long tweet's `text` is cut short.
  const extended = isRecord(input.extended_tweet) ? input.extended_tweet.full_text : undefined;
  const text = extended ?? input.full_text ?? input.text;
  if (typeof text !== 'string') return refuseField('text', 'text', text);
  const givenTime = input.time ?? input.created_at ?? input.timestamp_ms;
  const time = parseTime(givenTime);
  if (time === undefined) return refuseField('time', A_TIME, givenTime);

  const { lang } = input;
  if (!isGiven(lang)) return { value: { id, text, time } };
  if (typeof lang !== 'string') return refuseField('lang', 'a language tag such as "en"', lang);
  return { value: { id, text, time, lang } };
}

export function mayBeEnglish({ lang }: Post): boolean {
  return lang === undefined || /^en(?:$|-)/i.test(lang);
}
