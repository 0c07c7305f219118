// Reads a long list with few requests. What was read is kept, so paging goes on where it stopped, and new entries on top cost one page.

import * as v from "valibot";
import { writeCache } from "../system/discard.ts";
import { causeOf, UserError } from "../system/errors.ts";
import { readJsonIfValid } from "../system/files.ts";
import { formatCount } from "../system/format.ts";
import { type Listed, ListSchema, MAX_TRACKS, TooLong } from "../track/list.ts";
import { type Api, Refused } from "./api.ts";
import { pageSchemaOf } from "./replies.ts";

/** No snapshot shows that a track has gone grey or come back. So a list is read again after so many days. */
const FRESH_DAYS = { withGrey: 7, without: 30 };

/** One entry of a list. A local file or an episode has no tracks, and a saved album has several. A null has only the time when it was added. */
const RowSchema = v.object({ key: v.string(), tracks: ListSchema.entries.tracks, nullAddedAt: v.optional(v.string()) });
const ProgressSchema = v.object({
  snapshot: v.optional(v.string()),
  sinceUnixSec: v.number(),
  total: v.number(),
  isDone: v.boolean(),
  rows: v.array(RowSchema),
});
export type Row = v.InferOutput<typeof RowSchema>;
type Progress = v.InferOutput<typeof ProgressSchema>;
type ListPage = { items: unknown[]; next?: string | null; total?: number | null };

/** The list broke off, after these tracks. */
export class Unfinished extends UserError {
  constructor(
    cause: unknown,
    readonly tracks: Listed[],
  ) {
    super(causeOf(cause));
  }
}

export const isFresh = (sinceUnixSec: number, tracks: Listed[]): boolean =>
  Math.abs(Date.now() / 1000 - sinceUnixSec) <
  86_400 * (tracks.some(({ unavailable }) => unavailable) ? FRESH_DAYS.withGrey : FRESH_DAYS.without);

export const pagePath = (path: string, offset: number): string => `${path}?offset=${offset}&limit=50`;

/** Without a market, the API does not say which tracks are greyed out. */
async function pageAt(api: Api, path: string, offset: number, before?: ListPage): Promise<ListPage> {
  const page = await api.get(pagePath(path, offset), pageSchemaOf(v.unknown()), "from_token");
  const total = Math.max(page.total ?? 0, offset + page.items.length);
  if (total > MAX_TRACKS) throw new TooLong(`it has ${formatCount(total)} entries`);
  // A page that begins past the stated end and still names another, or that comes twice, would go on for ever.
  const isRepeat = page.items.length > 0 && Bun.deepEquals(page.items, before?.items);
  if (page.next && (offset >= (page.total || Number.NaN) || isRepeat)) throw new TooLong("it never ends");
  if (page.items.length === 0 && (page.next || offset < (page.total ?? 0)))
    throw new UserError("a page of it is empty");
  return page;
}

/** For a short list. */
export async function allItems(api: Api, path: string, first?: ListPage): Promise<unknown[]> {
  let page = first ?? (await pageAt(api, path, 0));
  const items = [...page.items];
  while (page.next) {
    page = await pageAt(api, path, items.length, page);
    items.push(...page.items);
  }
  return items;
}

/** The rows that were read before, from where `rows` end. Undefined unless all that has changed is new rows on top. */
function restOf(old: Progress, rows: Row[], total: number): Row[] | undefined {
  const addedCount = total - old.total;
  const overlap = addedCount < 0 ? [] : rows.slice(addedCount, addedCount + old.rows.length);
  const isSame = overlap.length > 0 && overlap.every(({ key }, at) => key === old.rows[at].key);
  return isSame ? old.rows.slice(rows.length - addedCount) : undefined;
}

/** `file` keeps the progress. A playlist's `snapshot` spares even the first page. */
export async function readRows(
  api: Api,
  { path, file, snapshot }: { path: string; file: string; snapshot?: string },
  rowOf: (item: unknown) => Row | Promise<Row>,
): Promise<Row[]> {
  const tracksOf = ({ rows }: Progress): Listed[] => rows.flatMap(({ tracks }) => tracks);
  let old = readJsonIfValid(file, ProgressSchema);
  if (old?.snapshot !== snapshot || (old?.isDone && !isFresh(old.sinceUnixSec, tracksOf(old)))) old = undefined;
  if (old?.isDone && snapshot) return old.rows;
  const now: Progress = { snapshot, sinceUnixSec: Date.now() / 1000, total: 0, isDone: false, rows: [] };
  try {
    for (let page: ListPage | undefined; !now.isDone; ) {
      page = await pageAt(api, path, now.rows.length, page);
      now.total = page.total ?? 0;
      for (const item of page.items) now.rows.push(await rowOf(item));
      now.isDone = !page.next;
      const rest = old && page.next ? restOf(old, now.rows, now.total) : undefined;
      if (!old || !rest) continue;
      Object.assign(now, { rows: [...now.rows, ...rest], isDone: old.isDone, sinceUnixSec: old.sinceUnixSec });
      old = undefined;
    }
    return now.rows;
  } catch (error) {
    if (error instanceof TooLong) now.rows = [];
    throw (error instanceof Refused || error instanceof TooLong) && now.rows.length === 0
      ? error
      : new Unfinished(error, tracksOf(now));
  } finally {
    if (now.rows.length > 0) writeCache(file, JSON.stringify(now));
  }
}
