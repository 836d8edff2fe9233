import { align, intoBars } from '../../web/ui/series';

const MINUTE = 60_000;
const seriesOf = (points) => ({ label: '', color: '', points });

test('a day of minutes becomes quarter-hour bars that keep the sum', () => {
  const points = Array.from({ length: 1440 }, (_, minute) => ({
    time: minute * MINUTE,
    value: 2,
    provisional: minute === 1439,
  }));
  const { bars, stepMs } = intoBars([seriesOf(points)], MINUTE);
  expect(stepMs).toBe(15 * MINUTE);
  expect(bars[0].points).toEqual(
    Array.from({ length: 96 }, (_, bar) => ({ time: bar * stepMs, value: 30, provisional: bar === 95 })),
  );
});

test('bars stack', () => {
  const { bars } = intoBars(
    [
      seriesOf([{ time: 0, value: 2 }]),
      seriesOf([
        { time: 0, value: 3 },
        { time: MINUTE, value: 4 },
      ]),
    ],
    MINUTE,
  );
  expect(align(bars).columns.map(({ final }) => final)).toEqual([
    [2, undefined],
    [5, 4],
  ]);
});

test('a missing window breaks the line, and the provisional stretch starts at the last final point', () => {
  const points = [
    { time: 0, value: 1 },
    { time: 50, value: 2 },
    { time: 60, value: 3, provisional: true },
  ];
  expect(align([seriesOf(points)], 10)).toEqual({
    times: [0, 10, 50, 60],
    columns: [{ final: [1, null, 2, null], provisional: [undefined, undefined, 2, 3] }],
  });
});
