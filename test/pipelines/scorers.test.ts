import { bagOfWords } from '../../pipelines/sentiment/bag-of-words';
import { parseLexicon, parseStopWords } from '../../pipelines/sentiment/lexicon';
import { ruleScorer } from '../../pipelines/sentiment/rules';

describe('the bag of words', () => {
  const score = bagOfWords(parseLexicon('good\t3\nbad\t-1\nmeh\t0\ndont\t-2'), ['the', 'is']);

  test.each([
    ['The GOOD is good, bad day', 2 / 4, 1 / 4, 'positive'],
    ["don't go-od\nb4ad\u00a0meh", 1 / 4, 2 / 4, 'negative'],
    ['good bad', 1 / 2, 1 / 2, 'positive'],
    ['the 42 😀', 0, 0, 'positive'],
    ['constructor __proto__ bad', 0, 1 / 3, 'negative'],
  ])('%j', (text, positive, negative, label) => expect(score(text)).toEqual({ positive, negative, label }));
});

describe('the default scorer', () => {
  const score = ruleScorer();
  const CASES = {
    positive: [
      'What a wonderful morning',
      'this is not bad at all',
      'I can’t wait for Friday',
      'new shoes 😍',
      'new shoes 👍🏽',
      'home at last :-)',
      'you &lt;3',
      'soooo goooood',
      'I loooove it',
      'Ten years today #BestDayEver',
      'The queue was awful but the food was superb',
      'I love my $ACME',
      '$ACME beats estimates',
      '$ACME +4.2% premarket',
      'Acme shares jump despite weak outlook',
      'Acme upgraded to buy, price target raised',
      'Jobless claims fall again',
      'Acme posts narrower loss in Q3',
      'Stocks climb as fears ease',
    ],
    negative: [
      'What a dreadful morning',
      'this is not good',
      "I don't really love it",
      'I never enjoyed it',
      'new shoes 😡',
      'Monday again :(',
      'The food was good but the service was terrible',
      '$ACME misses on revenue',
      '$ACME -3%',
      '$ACME down 7% today',
      'Acme cuts guidance',
      'Inflation surges to a record high',
      'Acme quarterly loss widens',
      'Acme downgraded at a broker',
      '$ACME fails to rally',
    ],
    neutral: [
      '',
      'The train leaves at 10:30 (platform 8)',
      'It looks like rain',
      'see https://example.com/great-love-win and ask @happy',
      'Leaves fall and the sun rises',
      'Acme declares a quarterly dividend of $0.20 a share',
      '$ACME sees margins of 10-12%',
      'Will $ACME rise?',
      'constructor __proto__ toString',
    ],
  };

  for (const [label, texts] of Object.entries(CASES)) {
    test.each(texts)(`%j is ${label}`, (text) => {
      const { positive, negative, label: given } = score(text);
      expect(given).toBe(label);
      if (label !== 'neutral') expect(positive > negative ? 'positive' : 'negative').toBe(label);
    });
  }

  test('a negation ends with its clause', () => expect(score('No, it is great').label).toBe('positive'));

  test('a text with no known word scores 0 on both sides', () => {
    expect(score('$ACME report at nine')).toEqual({ positive: 0, negative: 0, label: 'neutral' });
  });

  test.each(['great ', 'as $A ', '#', '1,', "a'", '+1', '\ud83d', '@', 'a'])(
    '%j over 400 KB stays in range',
    (unit) => {
      const { positive, negative } = score(unit.repeat(400_000 / unit.length));
      expect(Math.min(positive, negative)).toBeGreaterThanOrEqual(0);
      expect(Math.max(positive, negative)).toBeLessThanOrEqual(1);
    },
  );

  test("the user's lexicon adds words, overrides them on any scale, and is negated like the rest", () => {
    const own = ruleScorer(parseLexicon('zorp\t0.5\ngreat\t-0.5\nawful\t0\npaper hands\t-0.4\n143\t0.5'));
    const texts = ['zorp', '$A zorp', 'not zorp', 'great', 'awful', 'Paper hands', 'room 12', 'lovely'];
    expect(texts.map((text) => own(text).label).join(' ')).toBe(
      'positive positive negative negative neutral negative neutral positive',
    );
  });
});

describe('word files', () => {
  test.each([
    ['tabs', 'good\t1.5\nnot bad\t-2\n'],
    ['a header, comments, blank lines and capitals', '# mine\nWord\tScore\n\nGood \t+1.5\n#old\nNot Bad\t\t-2\t\n'],
    ['further columns', 'good\t1.5\t0.9\t[1, 2]\nnot bad\t-2\t0.4\t[-2, -2]'],
    ['spaces', 'good   1.5\nnot bad -2'],
    ['commas', 'word,score\ngood,1.5\nnot bad, -2\n,\n'],
    ['quotes', '"word","score"\n"good","1.5"\n"not bad","-2"'],
    ['a quoted decimal comma', 'good,"1,5"\nnot bad,-2'],
    ['semicolons, decimal commas and a true minus', 'good;1,5\nnot bad;−2'],
  ])('a lexicon with %s', (_, text) => {
    expect(parseLexicon(text)).toEqual([
      ['good', 1.5],
      ['not bad', -2],
    ]);
  });

  test('a lexicon with a bad line or no entries is refused', () => {
    expect(() => parseLexicon('good\t1\n\nbad\tvery')).toThrow(
      'line 3 must be a word, a tab and a score, got "bad\\tvery"',
    );
    expect(() => parseLexicon('word\tscore\n')).toThrow('has none');
  });

  test('stop words come one a line, or several', () => {
    expect(parseStopWords('# mine\nThe \n\n"a", an\tof\n')).toEqual(['the', 'a', 'an', 'of']);
  });
});
