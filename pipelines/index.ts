export { averagePrice } from './average-price';
export { companyMood, createCompanyMood } from './company-mood';
export * from './feeds';
export { createPostSentiment, postSentiment } from './post-sentiment';
export { quadrants } from './quadrants';
export type { Scorer, Sentiment } from './sentiment/scorer';
export { type Post, points, posts, type Quote, quotes } from './sources';
export { trendingSectors } from './trending-sectors';
