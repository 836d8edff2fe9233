import { decodeSection, encodeSection } from '../../../lib/runtime/storage/section';

const roundTrip = (value) => decodeSection(Buffer.from(encodeSection(value, false)));

describe.each([10, 1000, 65_534, 65_535, 3_000_000])('a text of %i characters', (length) => {
  test.each(['~', '\u0080', 'é', 'Ā', '\u0141', '😀', '\ud800'])('that ends in %j comes back as it was', (last) => {
    const text =
      Array.from({ length: length / 4 }, (_, index) => (index * 7919) % 1009)
        .join()
        .padEnd(length)
        .slice(0, length - 1) + last;

    expect(roundTrip(text) === text).toBe(true);
    expect(roundTrip([text])[0] === text).toBe(true);
  });
});

test('a large section, as format 2 stores it, can be read', () => {
  expect(
    decodeSection(
      Buffer.from(
        'AwABOIEjQJwAAKiqqqr+Z6Znpnt69o1m3ReeGZll4ZoZnm3deJZl41m35f+u+vfcW90zqsvbGO6KFwsLCxsbq3qZUR18+PBjMBiM40xW1WAwGAwGgznUGZGK0igcFtpJ9p5g/kB0ZuX4dxiYADc=',
        'base64',
      ),
    ),
  ).toBe('weir é '.repeat(10_000));
});
