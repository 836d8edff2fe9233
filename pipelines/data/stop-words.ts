/** English function words, spelt as the bag of words leaves them: with no apostrophes. */
export const STOP_WORDS = `
  a about after again all also am an and any are as at be because been before being between both but by can could did
  do does doing during each for from had has have having he her here hers him his how i if im in into is it its itself
  ive just me more most my myself now of off on once only or other our ours out over own rt same she should so some
  such than that thats the their theirs them then there these they theyre this those through to too under until us
  very via was we were what when where which while who whom why will with would you your youre yours
`
  .trim()
  .split(/\s+/);
