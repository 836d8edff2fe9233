import { readFileSync } from 'node:fs';
import { ruleScorer } from '../../pipelines/sentiment/rules';
import { dataPath } from './data-dir';

const read = (name) => readFileSync(dataPath('sentiment', name), 'utf8');

function generalTweets() {
  const texts = read('tweeteval-val-text.txt').split('\n');
  const labels = read('tweeteval-val-labels.txt').trim().split('\n');
  return labels.map((label, index) => ({ text: texts[index], label: ['negative', 'neutral', 'positive'][+label] }));
}

function marketTweets() {
  return [...read('finance-train.csv').matchAll(/^("(?:[^"]|"")*"|[^\n",]*),([012])\r?$/gm)].map(([, cell, label]) => ({
    text: cell.startsWith('"') ? cell.slice(1, -1).replaceAll('""', '"') : cell,
    label: ['negative', 'positive', 'neutral'][+label],
  }));
}

function macroRecall(tweets) {
  const score = ruleScorer();
  const recalls = ['negative', 'neutral', 'positive'].map((label) => {
    const labelled = tweets.filter((tweet) => tweet.label === label);
    return labelled.filter((tweet) => score(tweet.text).label === label).length / labelled.length;
  });
  return (100 * (recalls[0] + recalls[1] + recalls[2])) / 3;
}

// Every second tweet is held out. Do not read those when changing the scorer, or their figure stops meaning anything.
test.each([
  { name: 'general', load: generalTweets, size: 2000, least: 58 },
  { name: 'market', load: marketTweets, size: 9543, least: 65 },
])('macro-recall on $name tweets is at least $least in both halves', ({ name, load, size, least }) => {
  const tweets = load();
  const [development, heldOut] = [0, 1].map((half) => macroRecall(tweets.filter((_, index) => index % 2 === half)));
  process.stdout.write(`${name}: development ${development.toFixed(1)}, held out ${heldOut.toFixed(1)}\n`);
  expect(tweets).toHaveLength(size);
  expect(development).toBeGreaterThanOrEqual(least);
  expect(heldOut).toBeGreaterThanOrEqual(least);
});
