export interface Sentiment {
  /** The evidence on each side. A post with both at 0 has no vote in `company-mood`. */
  readonly positive: number;
  readonly negative: number;
  readonly label: 'positive' | 'negative' | 'neutral';
}

/** Scores a post's text. It must give the same answer for the same text, since a retry scores a post again. */
export type Scorer = (text: string) => Sentiment;
