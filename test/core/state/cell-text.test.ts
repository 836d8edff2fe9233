import fc from 'fast-check';
import { fromColumns, toColumns } from '../../../lib/core/dataflow/element';
import { decodeCell, encodeCell } from '../../../lib/core/state/cell-text';
import { decodeChanges, encodeChanges } from '../../../lib/core/state/changes';
import { State } from '../../../lib/core/state/state';

const element = (origin, index) => ({
  time: 1000 + index,
  position: index,
  tie: '',
  key: 'k',
  value: { tab: '\t' },
  origin,
});

function throughTheLog(elements) {
  const cells = new Map([['id', encodeCell(toColumns(elements), Infinity)]]);
  const [change] = decodeChanges(Buffer.from(encodeChanges([{ table: 'buffer', cells }])).toString());
  return fromColumns(decodeCell(change.cells.get('id')));
}

test('waiting events keep their own text, whatever is in it', () => {
  const text = fc.string({
    unit: fc.constantFrom('a', 'r', '"', '\\', '\n', '\r', '\t', '\0', 'é', '\ud83d', '\ude00'),
    maxLength: 3,
  });
  const origins = fc.array(
    fc.option(
      text.map((each) => `source\n${each}`),
      { nil: undefined },
    ),
    { minLength: 1, maxLength: 4 },
  );
  fc.assert(
    fc.property(origins, (drawn) => {
      expect(throughTheLog(drawn.map(element))).toEqual(drawn.map(element));
    }),
    { seed: 1, numRuns: 1000 },
  );
});

test("those of a file run keep their rows' positions", () => {
  const elements = [0, undefined, 7].map(element);
  expect(throughTheLog(elements)).toEqual(elements);
});

test('a chunk with a side text, as format 2 stores it, can be read', () => {
  const columns = '{"times":[5,1],"positions":[0,1],"ties":[0,0],"keys":["a","b"],"values":[1,2],"origins":[9,4]}';

  const elements = fromColumns(decodeCell(`xj${columns}\trs\0{"n":1}s\0{}`));

  expect(elements.map(({ time, origin }) => [time, origin])).toEqual([
    [5, 's\n{"n":1}'],
    [6, 's\n{}'],
  ]);
});

test("a chunk that is written weighs as much as its events' text, since an import's budget goes by that", () => {
  const state = new State();

  state.table('buffer').overwrite('id', toColumns(['x'.repeat(60_000)].map(element)));

  expect(Math.round(state.weight.bytes / 1000)).toBe(60);
});
