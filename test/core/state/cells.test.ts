import fc from 'fast-check';
import { decodeChanges, encodeChanges } from '../../../lib/core/state/changes';
import { MemoryDisk } from '../../../lib/core/state/disk';
import { SegmentCache } from '../../../lib/core/state/segment-cache';
import { State } from '../../../lib/core/state/state';

/** Like the bucket, it keeps segments that one replica has released, for the other. */
class SharedCache extends SegmentCache {
  remove() {}
}

const id = fc.constantFrom('a', 'b', 'c', 'd', 'e');
const action = fc.oneof(
  { weight: 6, arbitrary: fc.tuple(fc.constantFrom('set', 'overwrite'), id) },
  { weight: 4, arbitrary: fc.tuple(fc.constantFrom('get', 'delete', 'erase', 'dropThrough', 'scan'), id) },
  { weight: 4, arbitrary: fc.tuple(fc.constantFrom('firstId', 'take', 'takeAndPutBack')) },
  { weight: 1, arbitrary: fc.tuple(fc.constantFrom('clear', 'firstId', 'take')) },
);
const step = fc.record({
  actions: fc.array(action, { maxLength: 4 }),
  replica: fc.constantFrom(0, 0, 1),
  end: fc.constantFrom('commit', 'commit', 'commit', 'flush', 'flush', 'compact', 'rollBack'),
});

const sorted = (model) => [...model].sort(([a], [b]) => (a < b ? -1 : 1));

/** Does the same to a table and to a Map, and gives what each answered. */
function perform(cells, model, [kind, id], value) {
  const first = sorted(model)[0]?.[0];
  switch (kind) {
    case 'get':
      return [cells.get(id), model.get(id)];
    case 'firstId':
      return [cells.firstId(), first];
    case 'scan':
      return [Array.from(cells.scan(id), (cell) => [cell.id, cell.value]), sorted(model).filter(([each]) => each > id)];
    case 'set':
    case 'overwrite':
      cells[kind](id, value);
      model.set(id, value);
      return [];
    case 'delete':
    case 'erase':
      if (kind === 'delete') cells.delete(id);
      else cells.overwrite(id, undefined);
      model.delete(id);
      return [];
    case 'dropThrough':
      cells.dropThrough(id);
      for (const each of model.keys()) if (each <= id) model.delete(each);
      return [];
    case 'clear':
      cells.clear();
      model.clear();
      return [];
  }
  const found = cells.firstId();
  if (first !== undefined) perform(cells, model, ['dropThrough', first], value);
  if (first !== undefined && kind === 'takeAndPutBack') perform(cells, model, ['overwrite', first], value);
  return [found, first];
}

function play(steps) {
  const cache = new SharedCache(new MemoryDisk());
  const replicas = [new State(cache), new State(cache)];
  const answers = [];
  let committed = new Map();
  let counter = 0;
  const name = () => `segment-${counter++}`;
  for (const { actions, replica, end } of steps) {
    const state = replicas[replica];
    const cells = state.table('table');
    const model = new Map(committed);
    for (const each of actions) answers.push(perform(cells, model, each, counter++));
    if (end === 'rollBack') {
      state.rollBack();
      continue;
    }
    committed = model;
    state.seal();
    if (end === 'compact') state.compact(name);
    const changes = state.takeChanges();
    if (end === 'flush' && cells.stored.memtable.size > 0) {
      const { change, files } = cells.stored.flush(name);
      for (const file of files) cache.add(file);
      cells.apply(change);
      changes.push(change);
    }
    replicas[1 - replica].apply(decodeChanges(encodeChanges(changes)));
  }
  for (const state of replicas) {
    const model = new Map(committed);
    answers.push(perform(state.table('table'), model, ['scan', ''], 0));
    for (let left = model.size; left >= 0; left--) answers.push(perform(state.table('table'), model, ['take'], 0));
  }
  expect(answers.map(([given]) => given)).toEqual(answers.map(([, expected]) => expected));
}

const commit = (...actions) => ({ actions, replica: 0, end: 'commit' });

test('a cell that one commit drops and writes again stays in the queue of a replica that reads the log', () => {
  play([commit(['set', 'a'], ['set', 'b']), commit(['takeAndPutBack'])]);
});

test('a cell of a segment stays dropped when its step ends right after taking it', () => {
  play([{ ...commit(['set', 'a'], ['set', 'b']), end: 'flush' }, commit(['take']), commit(['get', 'a'], ['firstId'])]);
});

test('a table answers as a Map does, on two replicas that take turns, through flushes and merges', () => {
  fc.assert(fc.property(fc.array(step, { maxLength: 30, size: 'max' }), play), { seed: 1, numRuns: 300 });
});

test('a mark is seen at once, is lost with its step, reaches other replicas, and expires', () => {
  const [state, replica] = [new State(), new State()];
  const ids = state.table('ids');
  const marked = (cells) => ['early', 'late', 'kept', 'lost'].filter((each) => cells.isMarked(each));
  const commit = () => {
    state.seal();
    replica.apply(decodeChanges(encodeChanges(state.takeChanges())));
  };

  ids.mark('lost', 9000);
  expect([marked(ids), state.weight.bytes > 0]).toEqual([['lost'], true]);
  state.rollBack();
  ids.mark('early', 1000);
  ids.mark('late', 9000);
  ids.mark('kept');
  commit();
  expect([marked(replica.table('ids')), state.weight.bytes]).toEqual([['early', 'late', 'kept'], 0]);
  ids.expireBefore(5000);
  commit();

  for (const cells of [ids, replica.table('ids')]) expect(marked(cells)).toEqual(['late', 'kept']);
});
