const ENTITIES = new Map(Object.entries({ amp: '&', lt: '<', gt: '>', quot: '"', apos: "'", nbsp: ' ' }));

/** The entities that Mastodon and X write: a few named ones, and numbers. */
export function decodeEntities(text: string): string {
  return text.replace(/&(?:([a-z]{2,4})|#(\d{1,7}|x[\da-f]{1,6}));/gi, (whole, name?: string, number?: string) => {
    if (name) return ENTITIES.get(name) ?? whole;
    const code = Number(`0${number}`);
    return code > 0 && code <= 0x10ffff ? String.fromCodePoint(code) : whole;
  });
}

/** The words of a post that a server has marked up. The result is text, and is never treated as HTML again. */
export function htmlToText(html: string): string {
  const text = html.replace(/<([^<>]*)>/g, (_, tag: string) =>
    /^(?:br\b|\/(?:p|li|blockquote)$)/i.test(tag) ? '\n' : '',
  );
  return decodeEntities(text).trim();
}
