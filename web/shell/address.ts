/** The page and its pickers live in the URL's fragment, as in `#/pipelines/average-price?key=IBM&range=1h`. */

type Changes = Readonly<Record<string, string | undefined>>;

function parts(): [path: string, query: URLSearchParams] {
  const [path, query] = location.hash.replace(/^#\/?/, '').split(/\?(.*)/s, 2);
  return [path, new URLSearchParams(query)];
}

export function currentPath(): string {
  return parts()[0];
}

export function setting(name: string): string | undefined {
  return parts()[1].get(name) ?? undefined;
}

export function linkWith(changes: Changes): string {
  const [path, query] = parts();
  for (const [name, value] of Object.entries(changes)) {
    if (value === undefined) query.delete(name);
    else query.set(name, value);
  }
  return `#/${path}${query.size > 0 ? `?${String(query).replaceAll('%3A', ':')}` : ''}`;
}

export function change(changes: Changes): void {
  location.hash = linkWith(changes);
}
