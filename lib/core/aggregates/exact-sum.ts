/** Doubles that do not overlap, smallest first, whose sum is the exact total (Shewchuk, 1997). */
export type Partials = number[];

/** What `high`, the rounded sum of the two, lacks of their exact sum. */
function roundingError(a: number, b: number, high: number): number {
  const fromB = high - a;
  return a - (high - fromB) + (b - fromB);
}

/**
 * Sums of like values fit two doubles, of which the lower may be 0. This keeps them so, with no change of length and no
 * branch that is hard to predict. Answers whether it could.
 */
function addToPair(pair: Partials, value: number): boolean {
  const high = pair[1] + value;
  const error = roundingError(pair[1], value, high);
  const low = pair[0] + error;
  if (roundingError(pair[0], error, low) !== 0) return false;
  const total = high + low;
  pair[0] = roundingError(high, low, total);
  pair[1] = total;
  return true;
}

export function addExactly(partials: Partials, value: number): Partials {
  if (partials.length === 2 && addToPair(partials, value)) return partials;
  let carry = value;
  let kept = 0;
  const length = partials.length;
  for (let index = 0; index < length; index++) {
    const partial = partials[index];
    const high = carry + partial;
    const low = roundingError(carry, partial, high);
    if (low !== 0) partials[kept++] = low;
    carry = high;
  }
  partials[kept] = carry;
  for (let extra = length - kept - 1; extra > 0; extra--) partials.pop();
  return partials;
}

export function mergeExactly(a: Partials, b: Partials): Partials {
  const merged = a.slice();
  for (let index = 0; index < b.length; index++) addExactly(merged, b[index]);
  return merged;
}

function highHalf(value: number): number {
  const scaled = 134_217_729 * value;
  return scaled - (scaled - value);
}

/** Adds `a × b` with no rounding, by splitting each factor into halves whose products are exact (Dekker, 1971). */
export function addProductExactly(partials: Partials, a: number, b: number): Partials {
  const product = a * b;
  const aHigh = highHalf(a);
  const bHigh = highHalf(b);
  const error = aHigh * bHigh - product + aHigh * (b - bHigh) + (a - aHigh) * bHigh + (a - aHigh) * (b - bHigh);
  return addExactly(addExactly(partials, error), product);
}

/** The double nearest to the exact total. */
export function round(partials: Partials): number {
  let index = partials.length - 1;
  let total = index < 0 ? 0 : partials[index];
  let lost = 0;
  while (index > 0 && lost === 0) {
    const next = partials[--index];
    const sum = total + next;
    lost = next - (sum - total);
    total = sum;
  }
  // A total that fell exactly halfway was rounded to even, but what lies below it decides which way is nearer.
  if (lost !== 0 && index > 0 && lost < 0 === partials[index - 1] < 0) {
    const other = total + 2 * lost;
    if (other - total === 2 * lost) total = other;
  }
  return total + 0;
}
