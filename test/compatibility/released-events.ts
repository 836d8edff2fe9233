export const BEGAN = Date.UTC(2026, 0, 1) - 3_600_000;

/** The fixtures hold the first {@link STORED} of these, and one dead event. */
export const SALES = Array.from({ length: 300 }, (_, index) => ({
  id: `sale-${index}`,
  shop: `shop-${(index * index + (index >> 3)) % 7}`,
  n: (index * 37) % 101,
  time: BEGAN + index * 1000,
}));
export const STORED = 200;
export const DEAD = '{"id":"broken"}';
export const CENTURY_MS = 36_500 * 86_400_000;
