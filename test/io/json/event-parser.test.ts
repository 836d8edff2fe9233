import fc from 'fast-check';
import { EventParser } from '../../../lib/io/json/event-parser';
import { parseEvent } from '../../../lib/io/values/json';
import { read } from '../read';

const parse = (parser: EventParser, lines: string[]) => parser.parseLines(lines);

function parserFor(line: string): EventParser {
  const parser = new EventParser();
  for (let count = 0; count < 5000; count++) parser.parse(line);
  return parser;
}

function parsedOneByOne(lines: string[], parseOne): unknown[] | undefined {
  try {
    return lines.map(parseOne);
  } catch {
    return undefined;
  }
}

/** The lines around it keep the template in use. */
function expectAsJsonParse(parser: EventParser, usual: string, line: string): void {
  const lines = [usual, line, usual];
  const actual = parse(parser, lines) ?? parsedOneByOne(lines, (each) => parser.parse(each));
  const expected = parsedOneByOne(lines, parseEvent);
  expect(actual).toEqual(expected);
  expect(JSON.stringify(actual)).toBe(JSON.stringify(expected));
}

test.each([
  '{"a":1,"b":"x"}',
  '{"a": -1.5, "b": "", "c": true, "d": false, "e": null }',
  ' {"a" :\t"é😀","{[":"{["}\r',
  '{"a.*(":"$1 ]}:","true":"null","2":1,"1":2,"x":1,"x":2}',
  '{}',
  '{"__proto__":1,"]:0});throw 1;//":2,"key0":3}',
])('lines like %s are read without JSON.parse', (line) => {
  const parser = parserFor(line);
  const expected = JSON.parse(line);
  const spy = jest.spyOn(JSON, 'parse');
  const values = parse(parser, [line, line]);
  const calls = spy.mock.calls.length;
  spy.mockRestore();
  expect([calls, JSON.stringify(values)]).toEqual([0, JSON.stringify([expected, expected])]);
});

test.each([
  '{"a":[1,{"b":2}],"c":{}}',
  '{"a":{"b":1},"a":2}',
  '{"__proto__":{"a":1}}',
  String.raw`{"\u005f_proto__":{"a":"\""}}`,
  '{"a":1e3,"b":12345678901234567890}',
])('a file of lines like %s means what each does alone', (line) => expectAsJsonParse(parserFor(line), line, line));

test('any text in the place of a value gives what JSON.parse gives', () => {
  const lineOf = (number: string, text: string, word: string) => `{"n":${number},"s":"${text}","w":${word}}`;
  const usual = lineOf('1', 'a', 'true');
  const parser = parserFor(usual);
  const number = fc.oneof(
    fc.stringMatching(/^-?(0|[1-9]\d{0,18})(\.\d{1,18})?$/),
    fc.stringMatching(/^-?\d{1,8}\.\d{1,8}$/),
    fc.double().map(String),
    fc.constantFrom('-0', '-0.0', '01', '1.', '.5', '+1', '1e2', '9007199254740993', '"1"', ''),
  );
  const text = fc.oneof(fc.string(), fc.string({ unit: 'binary', maxLength: 30 }), fc.constantFrom('\t', '\\n', '\\'));
  const word = fc.constantFrom('true', 'false', 'null', 'null', 'nul', '1');
  fc.assert(
    fc.property(number, text, word, (...parts) =>
      expectAsJsonParse(parser, usual, lineOf(...parts).replaceAll('\n', '')),
    ),
    { numRuns: 3000, seed: 1 },
  );
  expectAsJsonParse(parser, usual, lineOf('1', 'x'.repeat(600_000), 'true'));
});

test('events that come one by one get a template, and another when their form changes', () => {
  const parser = new EventParser();
  const spy = jest.spyOn(JSON, 'parse');
  const played = ['a', 'b'].map((key) => {
    for (let n = 0; n < 6000; n++) parser.parse(`{"${key}":${n}}`);
    spy.mockClear();
    return [parser.parse(`{"${key}":-2.5}`), spy.mock.calls.length];
  });
  spy.mockRestore();
  expect(played).toEqual([
    [{ a: -2.5 }, 0],
    [{ b: -2.5 }, 0],
  ]);
  expect(() => parser.parse('{"b":01}')).toThrow('not valid JSON');
  expect(() => parser.parse('{"b":1}\n,')).toThrow('not valid JSON');
});

test('a file whose lines change their form keeps its values, bad rows and line numbers', async () => {
  const events = Array.from({ length: 18_000 }, (_, index) => ({
    symbol: 'É',
    price: index / 8,
    time: index,
    ...((index > 8000 || index % 7 === 0) && { volume: index }),
  }));
  const lines = events.map((event) => JSON.stringify(event));
  const result = await read(lines.with(16_000, '{"symbol":"É","price":01}').join('\r\n'));
  expect(result.values).toEqual(events.toSpliced(16_000, 1));
  expect([result.bad.map(({ line }) => line), result.lines.at(-1)]).toEqual([[16_001], 18_000]);
});
