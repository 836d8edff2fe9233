import { param } from 'weir-stream';
import { SHIPPED_LISTINGS } from './data/shipped-listings';

export interface Listing {
  readonly symbol: string;
  readonly sector: string;
  readonly name: string;
  /** In lower case. Empty when the table gives none: a name such as Target or Ball would match too much. */
  readonly keywords: string[];
}

interface ListingRow {
  readonly symbol: string;
  readonly sector: string;
  readonly name?: string;
  readonly keywords?: string;
}

export const listingParams = {
  listings: param.table(
    {
      symbol: { type: 'string' },
      sector: {
        type: 'string',
        aliases: ['gics sector', 'sektor', 'secteur', 'settore', 'setor', 'branche', 'industry'],
      },
      name: { type: 'string', aliases: ['company', 'company name', 'security', 'security name'], optional: true },
      keywords: { type: 'string', aliases: ['keyword'], optional: true },
    },
    { description: 'A table of symbol and sector, optionally name and |-separated keywords (default: 60 US listings)' },
  ),
  symbols: param.list({ description: 'Only these symbols, as a comma list' }),
};

/** Whether the `symbols` parameter lets a symbol through. It is typed by hand, so its case does not matter. */
export function symbolFilter(symbols: readonly string[] | undefined): ((symbol: string) => boolean) | undefined {
  if (!symbols?.length) return undefined;
  const wanted = new Set(symbols.map((symbol) => symbol.toUpperCase()));
  return (symbol) => wanted.has(symbol.toUpperCase());
}

function shippedRows(): ListingRow[] {
  return Object.entries(SHIPPED_LISTINGS).flatMap(([sector, rows]) =>
    rows.map(([symbol, name, keywords]) => ({ symbol, sector, name, keywords })),
  );
}

/** The given table or the shipped one, narrowed to `symbols`. A symbol's first row gives its sector and name. */
export function selectListings(params: {
  readonly listings?: readonly ListingRow[];
  readonly symbols?: readonly string[];
}): Listing[] {
  const isWanted = symbolFilter(params.symbols);
  const bySymbol = new Map<string, Listing>();
  for (const row of params.listings ?? shippedRows()) {
    const symbol = row.symbol.trim();
    if (isWanted && !isWanted(symbol)) continue;
    const listing = bySymbol.get(symbol) ?? {
      symbol,
      sector: row.sector.trim(),
      name: row.name || symbol,
      keywords: [],
    };
    const keywords = (row.keywords ?? '').split('|').flatMap((keyword) => keyword.trim().toLowerCase() || []);
    bySymbol.set(symbol, { ...listing, keywords: [...new Set([...listing.keywords, ...keywords])] });
  }
  return [...bySymbol.values()];
}
