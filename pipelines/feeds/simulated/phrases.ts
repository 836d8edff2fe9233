/** Opinions and small talk, never news: these are made-up posts about real companies. `@` stands for the company. */
export const PHRASES = {
  positive: [
    '@ looks strong this morning',
    'Really impressed with @ lately, great run',
    'Feeling bullish on @ 🚀',
    'Happy I held on to @, what a rally',
    '@ is my best pick of the year so far',
    'Love the momentum in @ right now',
    'Nice breakout for @, buyers look confident',
    '@ keeps winning 👍',
    'Not a bad day for @ at all, solid gains',
    'Excellent chart on @, I am optimistic',
    'Good to see @ climbing again',
    'Wow, @ is soaring. Fantastic!',
  ],
  negative: [
    '@ looks weak today',
    'Disappointed with how @ is trading',
    'Feeling bearish on @ 📉',
    'I regret buying @ at the top, painful drop',
    '@ is the worst name in my portfolio this week',
    'Worried about @, that chart is ugly',
    'Another bad hour for @ 😞',
    'Not happy with @ at all, losing patience',
    'Terrible price action in @',
    '@ keeps falling and I hate it',
    'Nervous about @, too much risk for me',
    'Ouch, @ is tumbling. Awful session',
  ],
  neutral: [
    'Watching @ into the close',
    'Does anyone here follow @?',
    '@ is on my list for tomorrow',
    'Reading about @ over lunch',
    'What is everyone doing with @ today?',
    'Looking at the five-year chart of @',
    'Writing my notes on @ this afternoon',
    'Our study group covers @ next week',
  ],
} as const;

export const OPENINGS = ['', '', '', '', 'Quick take: ', 'Midday note: ', 'My two cents: ', 'Hmm. '] as const;

/** The pipelines filter these out. */
export const FOREIGN_PHRASES = [
  { lang: 'de', phrase: 'Heute schaue ich mir @ an' },
  { lang: 'es', phrase: '¿Alguien sigue a @ hoy?' },
  { lang: 'fr', phrase: 'Je regarde @ ce matin' },
] as const;
