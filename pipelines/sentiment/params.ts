import { type Param, param } from 'weir-stream';
import { STOP_WORDS } from '../data/stop-words';
import { bagOfWords } from './bag-of-words';
import { afinn, type Lexicon, parseLexicon, parseStopWords } from './lexicon';
import { ruleScorer } from './rules';
import type { Scorer } from './scorer';

/** Parses while parameters are resolved, so that a bad file is refused before anything runs or deploys. */
function parsedFile<Value>(description: string, parse: (text: string) => Value): Param<Value | undefined> {
  const file = param.file({ description });
  return {
    ...file,
    async resolve(given, files): Promise<Value | undefined> {
      const text = await file.resolve(given, files);
      return text === undefined ? undefined : parse(text);
    },
  };
}

export interface ScorerOptions {
  /** Takes the place of the default scorer. `scorer=words` still picks the bag of words. */
  readonly scorer?: Scorer;
}

export const scorerParams = {
  scorer: param.choice(['default', 'words'], {
    default: 'default',
    description: 'default (negation, emoji, market terms, neutral) or words (the classic bag of words)',
  }),
  lexicon: parsedFile('Lines of word, tab, score: replaces AFINN for words, adds to the default scorer', parseLexicon),
  'stop-words': parsedFile('Words that scorer=words drops, one a line (default: common English)', parseStopWords),
};

interface ScorerChoice {
  readonly scorer: 'default' | 'words';
  readonly lexicon: Lexicon | undefined;
  readonly 'stop-words': readonly string[] | undefined;
}

/** A wrong answer throws, which dead-letters the post with the reason. */
function checked(scorer: Scorer): Scorer {
  if (typeof scorer !== 'function') throw new TypeError(`scorer must be a function of the text, got ${typeof scorer}`);
  return (text) => {
    const { positive, negative, label } = scorer(text) ?? {};
    if (Number.isFinite(positive) && Number.isFinite(negative) && /^(?:positive|negative|neutral)$/.test(label)) {
      return { positive, negative, label };
    }
    throw new TypeError(
      'a scorer must return, without a promise, the numbers positive and negative and a label of "positive", ' +
        `"negative" or "neutral", got ${positive}, ${negative} and ${label}`,
    );
  };
}

/** The lexicon is built at the first post: most functions that load a pipeline never score one. */
export function chooseScorer(params: ScorerChoice, options: ScorerOptions): Scorer {
  if (params.scorer === 'default' && options.scorer !== undefined) return checked(options.scorer);
  let scorer: Scorer | undefined;
  return (text) => {
    scorer ??=
      params.scorer === 'words'
        ? bagOfWords(params.lexicon ?? afinn(), params['stop-words'] ?? STOP_WORDS)
        : ruleScorer(params.lexicon);
    return scorer(text);
  };
}
