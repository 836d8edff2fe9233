import { createCompanyMood, createPostSentiment, type Scorer } from 'weir-stream/pipelines';

const scorer: Scorer = (text) => {
  const positive = text.match(/🚀|\bmoon\b/giu)?.length ?? 0;
  const negative = text.match(/📉|\brekt\b/giu)?.length ?? 0;
  return {
    positive,
    negative,
    label: positive === negative ? 'neutral' : positive > negative ? 'positive' : 'negative',
  };
};

export const postSentiment = createPostSentiment({ scorer });
export const companyMood = createCompanyMood({ scorer });
