/** Words that change the weight of others. general-words.ts explains the notation. */

export const NEGATORS = `
  not no never neither nor without cannot cant dont doesnt didnt isnt arent wasnt werent wont wouldnt shouldnt couldnt
  none hasnt havent hadnt aint hardly barely scarcely nowhere_near far_from no_longer fail*_to unable_to unlikely_to
`;

export const INTENSIFIERS = `
  very so really extremely absolutely totally utterly incredibly truly super highly deeply hugely seriously such most
  freaking sharply never_been_this/so/more never_felt/looked_so/more
`;

/** What follows one of these is the writer's point, and what came before it is a concession. */
export const CONTRASTS = 'but however';

/** In a headline, what follows one of these is the background to the news. */
export const BACKGROUNDS = 'despite amid amidst although though even_as/after/though while as after following ahead_of';
