import { UNGUARDED } from '../../core/call-guard';
import type { Rejection } from '../../core/dataflow/ledger';
import { LimitError, messageOf } from '../../core/errors';
import { keyGroup } from '../../core/hash';
import { LIMITS } from '../../core/limits';
import type { Source } from '../../core/pipeline/source';
import { formatDuration } from '../../core/time/duration';
import { decodeRecord, type RecordPart } from '../../io/records/record';
import { Unpacker } from '../../io/records/unpack';
import { type ValidEvent, validateText } from '../../io/records/validate';
import type { TaskGuard } from '../guard/task-guard';
import type { IngestHeader } from '../log/cursor';
import type { Clock, StreamRecord } from '../ports';
import type { Frame, Sections } from '../storage/frame';

/** A group's events arrived within this of its `arrivedAt`. */
export const GROUP_SPAN_MS = 5000;

/** Events that follow one another in a record, or in plain records that arrived together. */
export interface EventGroup {
  readonly arrivedAt: number;
  count: number;
  /** Of the first event. */
  readonly position: number;
  /** Empty for plain records. */
  readonly packId: string;
}

type EncodedGroup = [arrivedAt: number, count: number, position: number, packId: string];

function encodeGroup({ arrivedAt, count, position, packId }: EventGroup): EncodedGroup {
  return [arrivedAt, count, position, packId];
}

function decodeGroup([arrivedAt, count, position, packId]: EncodedGroup): EventGroup {
  return { arrivedAt, count, position, packId };
}

/** An ingest entry's events, as they arrived. Keyed tasks parse them again, and so can keep a late one's own bytes. */
export interface IngestBatch {
  readonly groups: EventGroup[];
  /** Of each event's text. A dead event keeps its place, with -1. */
  readonly lengths: number[];
  /** Each event's key group, such that repeats of an event reach the same partition. */
  readonly routes: number[];
  /** If the events were unpacked, and so are JSON: each one's index among those of its input, whose position they share. */
  readonly places?: number[];
  readonly text: string;
}

type EncodedIndex = Pick<IngestBatch, 'lengths' | 'routes' | 'places'> & { readonly groups: EncodedGroup[] };

/** Events with no id share routes in long runs. A negative number stands for so many repeats of the route before it. */
function encodeRoutes(routes: readonly number[]): number[] {
  const encoded: number[] = [];
  for (let from = 0, to = 1; from < routes.length; from = to++) {
    while (to < routes.length && routes[to] === routes[from]) to++;
    encoded.push(routes[from]);
    if (to - from > 1) encoded.push(from + 1 - to);
  }
  return encoded;
}

function decodeRoutes(encoded: readonly number[], events: number): number[] {
  const routes = new Array<number>(events);
  let filled = 0;
  for (const each of encoded) {
    if (each >= 0) routes[filled++] = each;
    else for (const end = filled - each; filled < end; filled++) routes[filled] = routes[filled - 1];
  }
  return routes;
}

export function readIngestBatch(frame: Frame): IngestBatch {
  const index = frame.section<EncodedIndex>('index') ?? { groups: [], lengths: [], routes: [] };
  const routes = decodeRoutes(index.routes, index.lengths.length);
  return { ...index, groups: index.groups.map(decodeGroup), routes, text: frame.section<string>('text') ?? '' };
}

/** It leaves out the event, which the schema may have made far larger than its text. */
type Verdict = Pick<ValidEvent, 'time' | 'id'> | { readonly error: string };

/** The events of a record, in order. */
interface Examined {
  /** With `unpack`, their texts are the unpacked events. */
  readonly parts: RecordPart[];
  readonly verdicts: Verdict[];
  readonly places: number[];
}

const MAX_EVENTS = 50_000;
const MAX_CHARACTERS = 8 * 1024 * 1024;
const MAX_MS = 2000;
const TOO_SLOW = `validating the record's events takes longer than the limit of ${formatDuration(LIMITS.recordMs)}`;
/** Without a position from its producer, an event gets `shard number * this + its index in the shard`. */
const POSITIONS_PER_SHARD = 2 ** 36;

interface Watch {
  readonly guard: Pick<TaskGuard, 'call' | 'isWary'>;
  readonly clock: Pick<Clock, 'now'>;
  /** Told the time of each event that is not dead. */
  readonly onTime?: (time: number) => void;
}

const UNWATCHED: Watch = { guard: { ...UNGUARDED, isWary: false }, clock: { now: () => 0 } };

/** Turns a shard's records into one ingest entry. It takes whole records, each of which is bounded, until it is full. */
export class IngestBatchWriter {
  readonly #source: Source;
  readonly #guard: Watch['guard'];
  readonly #clock: Watch['clock'];
  readonly #onTime: Watch['onTime'];
  readonly #beganAt: number;
  readonly #shardBase: number;
  readonly #header: { -readonly [Field in keyof IngestHeader]: IngestHeader[Field] };
  readonly #groups: EventGroup[] = [];
  readonly #lengths: number[] = [];
  readonly #routes: number[] = [];
  readonly #places: number[] = [];
  readonly #texts: string[] = [];
  readonly rejections: Rejection[] = [];
  #characters = 0;

  constructor(source: Source, shardId: string, before: IngestHeader, { guard, clock, onTime }: Watch = UNWATCHED) {
    const { watermark, sequence, arrivedAt, received, dead } = before;
    this.#source = source;
    this.#guard = guard;
    this.#clock = clock;
    this.#onTime = onTime;
    this.#beganAt = clock.now();
    this.#shardBase = (Number(/\d+$/.exec(shardId)?.[0] ?? 0) % 2 ** 16) * POSITIONS_PER_SHARD;
    this.#header = { watermark, sequence, arrivedAt, received, dead };
  }

  get header(): IngestHeader {
    return this.#header;
  }

  get isFull(): boolean {
    return (
      this.#lengths.length >= MAX_EVENTS ||
      this.#characters >= MAX_CHARACTERS ||
      this.#clock.now() - this.#beganAt >= MAX_MS
    );
  }

  add(record: StreamRecord): void {
    const { sequence, arrivedAt } = record;
    this.#header.sequence = sequence;
    this.#header.arrivedAt = Math.max(this.#header.arrivedAt, arrivedAt);
    this.#addExamined(arrivedAt, this.#examine(record));
  }

  /** Adds events that never were in a record. `label` stands for a sequence number in calls of the user's code. */
  addDecoded(label: string, arrivedAt: number, part: RecordPart): void {
    const data = 'data' in part ? part.data : new Uint8Array();
    this.#addExamined(arrivedAt, this.#examine({ sequence: label, arrivedAt, data }, [part]));
  }

  get batch(): IngestBatch {
    const index = { groups: this.#groups, lengths: this.#lengths, routes: this.#routes };
    return { ...index, ...(this.#source.unpack && { places: this.#places }), text: this.#texts.join('') };
  }

  sections(): Sections {
    const { text, ...index } = this.batch;
    return {
      index: { ...index, groups: index.groups.map(encodeGroup), routes: encodeRoutes(index.routes) },
      text,
      rejected: this.rejections.length > 0 ? this.rejections : undefined,
    };
  }

  #addExamined(arrivedAt: number, { parts, verdicts, places }: Examined): void {
    let index = 0;
    for (const part of parts) {
      if ('error' in part) {
        this.#openGroup(arrivedAt, 1, undefined);
        this.#addDead(part.error, Buffer.from(part.data).toString('base64'), 'base64');
        if (this.#source.unpack) this.#places.push(0);
        continue;
      }
      this.#openGroup(arrivedAt, part.texts.length, part.pack);
      const route = part.pack?.id ? keyGroup(part.pack.id) : undefined;
      const kept = part.texts.filter((text) => {
        if (this.#source.unpack) this.#places.push(places[index]);
        return this.#addEvent(text, verdicts[index++], arrivedAt, route);
      });
      // Joined at once, since a string for each event would keep the garbage collector busy.
      this.#texts.push(kept.length === 1 ? kept[0] : kept.join(''));
    }
  }

  /** A record's parts, and a verdict on each text in them. A record that cannot be got through is one dead part. */
  #examine({ sequence, arrivedAt, data }: StreamRecord, decoded?: RecordPart[]): Examined {
    // Only after a stop, so that one pause of the process cannot make a record dead.
    const deadline = this.#guard.isWary && !decoded ? this.#clock.now() + LIMITS.recordMs : undefined;
    const verdicts: Verdict[] = [];
    const places: number[] = [];
    const checkTime = (): void => {
      if (deadline !== undefined && this.#clock.now() > deadline) throw new LimitError(TOO_SLOW);
    };
    const unpacker = this.#source.unpack && new Unpacker(this.#source);
    let inputs = 0;
    const examine = (input: string): string | string[] => {
      checkTime();
      const unpacked = unpacker && this.#unpack(unpacker, input, sequence, inputs++);
      if (!Array.isArray(unpacked)) {
        verdicts.push(unpacked ?? this.#validate(input, arrivedAt, sequence, verdicts.length));
        if (unpacker) places.push(0);
        return input;
      }
      for (const [place, text] of unpacked.entries()) {
        checkTime();
        verdicts.push(this.#validate(text, arrivedAt, sequence, verdicts.length));
        places.push(place);
      }
      return unpacked;
    };
    try {
      const parts = decoded ?? this.#guard.call('record', sequence, 0, () => decodeRecord(data, this.#source.format));
      for (const part of parts) {
        if (!('texts' in part)) continue;
        if (unpacker) part.texts = part.texts.flatMap(examine);
        else for (const text of part.texts) examine(text);
      }
      return { parts, verdicts, places };
    } catch (error) {
      return { parts: [{ error: messageOf(error), data }], verdicts: [], places: [] };
    }
  }

  #unpack(unpacker: Unpacker, text: string, sequence: string, index: number): string[] | Verdict {
    try {
      return this.#guard.call('unpack', sequence, index, () => unpacker.textsOf(text));
    } catch (error) {
      return { error: messageOf(error) };
    }
  }

  #validate(text: string, arrivedAt: number, sequence: string, index: number): Verdict {
    const format = this.#source.unpack ? 'json' : this.#source.format;
    try {
      const validation = this.#guard.call('schema', sequence, index, () =>
        validateText(this.#source, text, arrivedAt, format),
      );
      return 'error' in validation ? validation : { time: validation.time, id: validation.id };
    } catch (error) {
      return { error: messageOf(error) };
    }
  }

  #openGroup(arrivedAt: number, count: number, pack: { id: string; position: number } | undefined): void {
    const last = this.#groups[this.#groups.length - 1];
    // Arrival times have to be exact only where they are the events' times.
    const spanMs = this.#source.time === undefined ? 0 : GROUP_SPAN_MS;
    if (pack) this.#groups.push({ arrivedAt, count, position: pack.position, packId: pack.id });
    else if (last?.packId === '' && Math.abs(arrivedAt - last.arrivedAt) <= spanMs) last.count += count;
    else this.#groups.push({ arrivedAt, count, position: this.#shardBase + this.#header.received, packId: '' });
  }

  /** Answers whether its text is kept, as it is unless the event is dead. */
  #addEvent(text: string, validation: Verdict, arrivedAt: number, packRoute: number | undefined): boolean {
    const source = this.#source;
    if ('error' in validation) {
      this.#addDead(validation.error, text);
      return false;
    }
    const { time, id } = validation;
    if (time > arrivedAt + source.maxAheadMs) {
      const limit = formatDuration(source.maxAheadMs);
      this.#addDead(`its time ${new Date(time).toISOString()} is more than ${limit} ahead of its arrival`, text);
      return false;
    }
    this.#onTime?.(time);
    const header = this.#header;
    header.watermark = Math.max(header.watermark, Math.min(time, arrivedAt) - source.outOfOrderMs);
    this.#routes.push(id === undefined ? (packRoute ?? (header.received >>> 6) % 1024) : keyGroup(id));
    this.#lengths.push(text.length);
    this.#characters += text.length;
    header.received++;
    return true;
  }

  #addDead(reason: string, data: string, encoding?: 'base64'): void {
    const detail = reason.slice(0, 1000);
    this.rejections.push({ reason: 'dead', detail, source: this.#source.name, data, encoding });
    this.#routes.push(0);
    this.#lengths.push(-1);
    this.#characters += data.length + detail.length;
    this.#header.received++;
    this.#header.dead++;
  }
}
