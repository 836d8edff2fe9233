export { bluesky } from './bluesky';
export { coinbase } from './coinbase';
export { finnhub, finnhubTrades } from './finnhub';
export { mastodon } from './mastodon';
export { quoteUrl } from './quote-url';
export { simulatedPoints, simulatedPosts, simulatedQuotes } from './simulated';
export { x } from './x';
export { yahoo } from './yahoo';
