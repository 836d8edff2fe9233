import * as weir from 'weir-stream';
import { Fields } from '../../../lib/core/aggregates/fields';
import { decodeValue, encodeValue } from '../../../lib/core/state/codec';
import { Dice } from './dice';
import { naiveAggregates } from './naive/aggregates';
import { difference } from './naive/compare';
import { exactSum } from './naive/exact';
import { awkwardNumber } from './sources';

const itself = (value) => value;

/** Adds the inputs to a few accumulators at random, stores and loads each, and merges them. */
function inPieces(dice, aggregator, inputs) {
  const fields = new Fields({ value: aggregator }, true);
  const pieces = dice.times(dice.int(1, 5), () => fields.empty());
  for (const [position, input] of dice.shuffled([...inputs.entries()])) {
    fields.add(dice.pick(pieces), input, { time: 0, position, tie: '' });
  }
  const loaded = pieces.map((piece) => decodeValue(encodeValue(piece)));
  return fields.result(loaded.reduce((a, b) => fields.merge(a, b)));
}

/** Large terms that cancel, leaving a total at or next to a half between two doubles. */
function nearlyHalfway(dice) {
  const scale = 2 ** dice.int(-200, 200);
  const big = dice.next() * 2 ** dice.int(60, 180);
  const terms = [
    2 ** 53 + 2 * dice.int(0, 3),
    dice.pick([1, -1, -0.5]),
    dice.pick([0, 2 ** -70, -(2 ** -70)]),
    big,
    -big,
  ];
  return terms.map((term) => term * scale);
}

describe('the BigInt sum that the other tests rely on', () => {
  test.each([
    [[0.1, 0.2], 0.30000000000000004],
    [Array(10).fill(0.1), 1],
    [[1e100, 1, -1e100], 1],
    [[2 ** 53, 1], 2 ** 53],
    [[2 ** 53, 1, 2 ** -80], 2 ** 53 + 2],
    [[-(2 ** 53) - 2, -1], -(2 ** 53) - 4],
    [[5e-324, 5e-324], 1e-323],
  ])('of %j is %d', (terms, total) => {
    expect(exactSum(terms)).toBe(total);
  });
});

describe('sum', () => {
  test.each([
    ['numbers of all sizes', (dice) => dice.times(dice.int(1, 40), () => awkwardNumber(dice))],
    ['totals that lie halfway between two doubles', nearlyHalfway],
    ['prices, which fit two doubles', (dice) => dice.times(200, () => dice.int(-50_000, 50_000) / 100)],
    ['denormal numbers', (dice) => dice.times(10, () => dice.int(-1e6, 1e6) * 5e-324 * 2 ** dice.int(0, 60))],
  ])('is the exact total, rounded once, of %s in any order', (_, draw) => {
    const dice = new Dice(1);
    for (const terms of dice.times(300, () => draw(dice))) {
      expect([terms, inPieces(dice, weir.sum(itself), terms)]).toEqual([terms, exactSum(terms)]);
    }
  });
});

test.each([
  ['count', (kit) => kit.count((value) => value > 0)],
  ['mean', (kit) => kit.mean(itself)],
  ['min', (kit) => kit.min(itself)],
  ['max', (kit) => kit.max(itself)],
  ['first', (kit) => kit.first(itself)],
  ['last', (kit) => kit.last(itself)],
  ['stddev', (kit) => kit.stddev(itself)],
  ['stddev of a population', (kit) => kit.stddev(itself, { population: true })],
  ['stddev of a small spread on a large value', (kit) => kit.stddev((value) => 1e12 + ((value ?? 0) % 0.01))],
  ['weightedMean', (kit) => kit.weightedMean(itself, (value) => (value > 0 ? value % 7 : -1))],
])('%s does not depend on how its inputs are split, and skips missing ones', (_, make) => {
  const dice = new Dice(2);
  const naive = make(naiveAggregates);
  const input = () => (dice.chance(0.2) ? dice.pick([null, undefined]) : awkwardNumber(dice));
  const lists = dice.times(100, () => dice.times(dice.int(1, 12), input));

  const actual = lists.map((inputs) => inPieces(dice, make(weir), inputs));

  const expected = lists.map((inputs) => naive.of(inputs.map(naive.read)));
  expect(difference(actual, expected)).toBeUndefined();
});

describe('quantile', () => {
  test.each([0.0001, 0.01, 0.2])('is within a relative error of %d of the value at its rank', (error) => {
    const dice = new Dice(3);
    for (const q of [0, 0.01, 0.25, 0.5, 0.9, 0.999, 1]) {
      const values = dice.times(500, () => dice.pick([0, 1, 1, 1, -1]) * (1 + dice.next()) * 2 ** dice.int(-300, 300));
      const expected = naiveAggregates.quantile(q, itself, { error }).of(values);

      expect(difference([inPieces(dice, weir.quantile(q, itself, { error }), values)], [expected])).toBeUndefined();
    }
  });
});

describe('approxDistinct', () => {
  test('is exact below its size, however often values repeat', () => {
    const dice = new Dice(4);
    for (const different of [1, 17, 1023]) {
      const values = dice.times(3 * different, (index) => `user ${index % different}`);

      expect(inPieces(dice, weir.approxDistinct(itself), values)).toBe(different);
    }
  });

  test.each([
    ['serial numbers', (set, index) => set * 1e6 + index],
    ['names that differ in little', (set, index) => `device-${index}@site-${set}`],
  ])('has its stated standard error, and no bias, on %s', (_, nameOf) => {
    const [dice, size, different, sets] = [new Dice(5), 128, 1000, 50];
    const errors = dice.times(sets, (set) => {
      const values = dice.times(different, (index) => nameOf(set, index));
      return inPieces(dice, weir.approxDistinct(itself, { size }), values) / different - 1;
    });
    const stated = 1 / Math.sqrt(size - 2);

    expect(Math.hypot(...errors) / Math.sqrt(sets)).toBeLessThan(1.25 * stated);
    expect(Math.abs(exactSum(errors) / sets)).toBeLessThan((3 * stated) / Math.sqrt(sets));
  });
});
