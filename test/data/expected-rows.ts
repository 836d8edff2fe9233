import { readFileSync } from 'node:fs';
import path from 'node:path';
import { gunzipSync } from 'node:zlib';
import { dataPath } from './data-dir';

export const WEIR = path.join(__dirname, '..', '..', 'bin', 'weir.js');
const TOLERANCE = 1e-6;

const param = (name, file) => ['--param', `${name}=${dataPath(file)}`];
const words = () => [
  ...['--param', 'scorer=words'],
  ...param('lexicon', 'words/lexicon.tsv'),
  ...param('stop-words', 'words/stop-words.txt'),
];

/** Each pipeline with the files and parameters that its expected rows were computed from. */
export const CASES = [
  { name: 'average-price', rows: 480, files: { quotes: 'quotes/ticks-2013-10-07.csv' }, params: () => [] },
  {
    name: 'trending-sectors',
    rows: 34_532,
    files: { quotes: 'quotes/bars-2021-01-06.csv' },
    params: () => param('listings', 'quotes/sp500.csv'),
  },
  { name: 'post-sentiment', rows: 2898, files: { posts: 'posts/tweets-2015-10.jsonl' }, params: words },
  {
    name: 'company-mood',
    rows: 7475,
    files: { posts: 'posts/tweets-2015-10.jsonl', quotes: 'quotes/closes-2015-10.csv' },
    params: () => [...param('listings', 'words/companies.csv'), ...words()],
  },
];

export function inputs(files) {
  return Object.entries(files).map(([source, file]) => `${source}=${dataPath(file)}`);
}

export function parseLines(text) {
  return text.split('\n').flatMap((line) => (line === '' ? [] : [JSON.parse(line)]));
}

export function expectedRows(name) {
  return parseLines(gunzipSync(readFileSync(dataPath('expected', `${name}.jsonl.gz`))).toString());
}

const idOf = ({ view, key, start, end }) => JSON.stringify([view, key, start, end]);

function agrees(row, wanted) {
  return (
    row.final === wanted.final &&
    Object.entries(wanted.value).every(([field, value]) =>
      typeof value === 'number' && typeof row.value[field] === 'number'
        ? Math.abs(row.value[field] - value) <= TOLERANCE
        : row.value[field] === value,
    )
  );
}

/** The first few rows that are wrong, unexpected, repeated, or missing though `isDue`. */
export function differences(rows, expected, isDue = (_row) => true) {
  const waiting = new Map(expected.map((row) => [idOf(row), row]));
  const found = [];
  for (const row of rows) {
    const wanted = waiting.get(idOf(row));
    if (wanted === undefined || !agrees(row, wanted)) found.push({ row, wanted });
    waiting.delete(idOf(row));
  }
  for (const wanted of waiting.values()) if (isDue(wanted)) found.push({ missing: wanted });
  return found.slice(0, 5);
}
