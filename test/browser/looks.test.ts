import { eventually, screenshot, useBrowser, useStack } from './browser';

const open = useBrowser();
const stack = useStack({ feeds: 'simulated', batchWindowMs: 500 });

const PAGES = ['Trending sectors', 'Average price', 'Company mood', 'Post sentiment', 'Quadrants', 'Operations'];
const PHONE = { viewport: { width: 375, height: 740 }, isMobile: true, hasTouch: true, deviceScaleFactor: 2 };

const brightnessOf = (page) =>
  page.evaluate(() =>
    Number(/\d+/.exec(getComputedStyle(document.body).backgroundColor)[0]) > 128 ? 'light' : 'dark',
  );

/** Axes and grid are grey, so coloured pixels are data. */
const colouredPixels = (canvas) => {
  const { data } = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height);
  let count = 0;
  for (let at = 0; at < data.length; at += 4) {
    const channels = [data[at], data[at + 1], data[at + 2]];
    if (data[at + 3] > 200 && Math.max(...channels) - Math.min(...channels) > 60) count++;
  }
  return count;
};

test.each([
  ['light', { colorScheme: 'light' }, 'light'],
  ['dark', { colorScheme: 'dark' }, 'dark'],
  ['phone', PHONE, 'light'],
])('%s: every page draws the simulated market, says so, and fits the width', async (form, options, brightness) => {
  const page = await open(stack.url, options);
  for (const name of PAGES) {
    await page.getByRole('link', { name }).click();
    await page.getByRole('heading', { name, level: 1 }).waitFor();
    await eventually(async () => expect(await page.locator('.loading, .chart .empty').count()).toBe(0));
    for (const canvas of await page.locator('canvas').all()) {
      await eventually(async () => expect(await canvas.evaluate(colouredPixels)).toBeGreaterThan(10));
    }
    expect({
      name,
      charts: (await page.locator('canvas').count()) > 0,
      simulated: await page.getByText('Simulated data').isVisible(),
      width: await page.evaluate(() => document.documentElement.scrollWidth),
      brightness: await brightnessOf(page),
    }).toEqual({
      name,
      charts: name !== 'Quadrants',
      simulated: true,
      width: page.viewportSize().width,
      brightness,
    });
    await screenshot(page, `${name.toLowerCase().replace(' ', '-')}-${form}`);
  }
});

test("a chosen theme overrides the system's, and is remembered", async () => {
  const page = await open(stack.url, { colorScheme: 'light' });
  await page.getByLabel('Theme').selectOption('dark');
  await page.reload();
  expect(await brightnessOf(page)).toBe('dark');
});
