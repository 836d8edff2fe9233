import type * as z from 'zod/mini';
import { csvHeader, csvRow, fieldsOf } from '../formats/csv-output';
import { parseTime } from '../pipeline/time';
import type { Page, ResultRow } from '../results/types';
import { unknownName } from '../suggest';
import { type ApiReply, type ApiRequest, jsonReply } from './http';
import { HttpError } from './problem';
import { DEFAULT_PAGE_ROWS, type LatestQuery, type RejectedQuery, type RowsQuery } from './request-schemas';
import type { Call, Services } from './route';

/** Base64 makes this 5.9 MB, under Lambda's 6 MB. */
const MOST_REPLY_BYTES = 4_400_000;
/** API Gateway allows about 10 KB of headers. */
const LONGEST_LINK = 3000;

export function findNamed<Item extends { readonly name: string }>(
  kind: string,
  name: string,
  items: readonly Item[],
  status: 400 | 404 = 404,
): Item {
  const found = items.find((item) => item.name === name);
  if (found) return found;
  const names = items.map((item) => item.name);
  throw new HttpError(status, unknownName(kind, name, names));
}

function pagingHeaders(cursor: string | undefined, request: ApiRequest): Record<string, string> {
  if (cursor === undefined) return {};
  const query = new URLSearchParams(request.query);
  query.set('cursor', cursor);
  // Only a query, so that the link also holds behind a custom domain's base path.
  const link = `<?${query}>; rel="next"`;
  return link.length > LONGEST_LINK ? { 'weir-cursor': cursor } : { 'weir-cursor': cursor, link };
}

/** Escapes can make a page far larger than it is in store, so one that turns out too large is read again, shorter. */
async function pageReply<Row>(
  { request, query }: Call<{ limit?: number }>,
  read: (limit: number) => Promise<Page<Row>>,
  render: (page: Page<Row>) => ApiReply | Promise<ApiReply> = jsonReply,
): Promise<ApiReply> {
  for (let limit = query.limit ?? DEFAULT_PAGE_ROWS; ; ) {
    const page = await read(limit);
    const reply = await render(page);
    const bytes = Buffer.byteLength(reply.body);
    if (bytes <= MOST_REPLY_BYTES || page.rows.length <= 1) {
      return { ...reply, headers: { ...reply.headers, ...pagingHeaders(page.cursor, request) } };
    }
    limit = Math.max(1, Math.floor(page.rows.length * Math.min(0.75, MOST_REPLY_BYTES / bytes)));
  }
}

/** Columns come from the view, not from the page, so that all pages have the same ones. */
async function csvReply(view: string, { rows }: Page<ResultRow>, { results }: Services): Promise<ApiReply> {
  const { kind, fields: known } = findNamed('view', view, await results.views());
  const fields = [...new Set([...(known.length > 0 ? known : fieldsOf(rows)), ...(kind === 'events' ? ['time'] : [])])];
  return {
    status: 200,
    headers: {
      'content-type': 'text/csv; charset=utf-8; header=present',
      'content-disposition': `attachment; filename="${view}.csv"`,
    },
    body: `${[csvHeader(fields), ...rows.map((row) => csvRow(row, fields))].join('\n')}\n`,
  };
}

function viewReply(
  call: Call<{ limit?: number; format?: string }>,
  services: Services,
  read: (limit: number) => Promise<Page<ResultRow>>,
): Promise<ApiReply> {
  const { name } = findNamed('view', call.name, services.app.views);
  return pageReply(call, read, (page) =>
    call.query.format === 'csv' ? csvReply(name, page, services) : jsonReply(page),
  );
}

export function getLatest(call: Call<z.output<typeof LatestQuery>>, services: Services): Promise<ApiReply> {
  const { key, provisional, cursor } = call.query;
  return viewReply(call, services, (limit) => services.results.latest(call.name, { key, provisional, cursor, limit }));
}

export function getRows(call: Call<z.output<typeof RowsQuery>>, services: Services): Promise<ApiReply> {
  const { key, cursor } = call.query;
  const [from, to] = [parseTime(call.query.from), parseTime(call.query.to)];
  if (from !== undefined && to !== undefined && from > to) {
    throw new HttpError(400, `from (${new Date(from).toISOString()}) is after to (${new Date(to).toISOString()})`);
  }
  return viewReply(call, services, (limit) => services.results.rows(call.name, { key, from, to, cursor, limit }));
}

export function getRejected(call: Call<z.output<typeof RejectedQuery>>, { app, results }: Services): Promise<ApiReply> {
  const { reason, source, cursor, order } = call.query;
  if (source !== undefined) findNamed('source', source, app.sources, 400);
  return pageReply(call, (limit) =>
    results.rejected({ reason, source, cursor, limit, descending: order === 'newest' }),
  );
}
