// Turns what the user wants into lists of tracks. A source that cannot be read now stays as it was last seen.

import { existsSync } from "node:fs";
import { basename, extname, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { isAudioName, mapLimited } from "../../library/folder-walk.ts";
import { withLocalTags } from "../../library/local-file.ts";
import type { Catalogue } from "../../spotify/catalogue.ts";
import { fetchList } from "../../spotify/lists.ts";
import { Unfinished } from "../../spotify/paging.ts";
import { hasLoginEnded } from "../../spotify/tokens.ts";
import { writeCache } from "../../system/discard.ts";
import { causeOf, UsageError, UserError, type Warn } from "../../system/errors.ts";
import { cachePath, digest, readJsonIfValid, stampOfFile } from "../../system/files.ts";
import { formatCount, formatTime } from "../../system/format.ts";
import { parseTrackRef, urisIn } from "../../track/ids.ts";
import { type List, type Listed, ListSchema, MAX_TRACKS, type Member, TooLong } from "../../track/list.ts";
import { checkLengths, type FileList, readListFile } from "./list-files.ts";

interface Context {
  catalogue: Catalogue;
  config?: string;
  /** The lists as the last night had them. */
  memory: { lists: List[]; shelved?: List[] };
  warn: Warn;
  /** Spotify is not asked. */
  isRecalling?: boolean;
}

export const isListLink = (link: string): boolean => /^spotify:(?!track:|episode:)/.test(link);

const isSpotifys = (source: string): boolean => !source.startsWith("/") && !parseTrackRef(source).id;

/** `liked`, `albums`, `playlists`, a URI or an absolute path. */
export function sourcesOf(given: string): string[] {
  if (/^(liked|albums|playlists)$/i.test(given)) return [given.toLowerCase()];
  if (/spotify(\.com\/|:)(user:[^:]+:)?collection(.tracks)?\b/.test(given)) return ["liked"];
  const uris = existsSync(given) ? [] : urisIn(given);
  if (uris.length > 0) return uris;
  if (!/^(https?|spotify):/.test(given)) return [given.startsWith("file:") ? fileURLToPath(given) : resolve(given)];
  throw new UsageError(
    `--want ${given} names no playlist, album or track. Open it in a browser, and give the open.spotify.com address that it leads to.`,
  );
}

/** A list's earlier state has the tags of the local files that have not changed since. */
async function described(entry: Listed, before: Listed | undefined, { catalogue }: Context): Promise<Listed> {
  const ref = parseTrackRef(entry.link);
  if (ref.id)
    return {
      ...entry,
      info: entry.info ?? before?.info ?? (await catalogue.describe(ref.kind, ref.id).catch(() => undefined)),
    };
  if (!entry.link.startsWith("file:")) return entry;
  const path = fileURLToPath(entry.link);
  const stamp = stampOfFile(path);
  if (!stamp) return { ...before, ...entry, stamp, unavailable: `Its file ${path} does not exist.` };
  if (before?.info && before.stamp === stamp) return before;
  const info = await withLocalTags({ title: "", artists: [], albumArtists: [] }, entry.link);
  return { ...entry, stamp, info: { ...info, title: info.title || basename(path), coverUrl: undefined } };
}

/** A file may name playlists and albums, and hold playlists, each of which is a list of its own. `inner` collects those that it holds. */
async function readSource(
  wanted: Member,
  before: List | undefined,
  inner: Map<string, FileList>,
  context: Context,
): Promise<List> {
  const [{ source }, seenUnixSec] = [wanted, Date.now() / 1000];
  const earlier = new Map(before?.tracks.map((track) => [track.link, track]));
  if (isSpotifys(source)) {
    const list = await fetchList(context.catalogue, wanted, before);
    // A withdrawn track may come without its name.
    const tracks = list.tracks.map((one) => (one.info ? one : { ...one, info: earlier.get(one.link)?.info }));
    return { source, seenUnixSec, ...list, tracks, failure: undefined };
  }
  const isOne = !source.startsWith("/") || (isAudioName(source) && existsSync(source));
  const link = source.startsWith("/") ? Bun.pathToFileURL(source).href : source;
  const known = isOne ? { source, entries: [{ link }], leftOut: 0 } : inner.get(source);
  const [{ name, entries, leftOut }, ...rest]: FileList[] = known ? [known] : readListFile(source, context.warn);
  const held = rest.filter((list) => list.entries.length > 0);
  if (entries.length + held.length === 0) throw new UserError("it holds no link. Put one link or path on each line");
  for (const list of held) inner.set(list.source, list);
  const tracks = await mapLimited(
    entries.filter((entry) => !isListLink(entry.link)),
    (entry) => described(entry, earlier.get(entry.link), context),
  );
  const named = [...entries.map((entry) => entry.link).filter(isListLink), ...held.map((list) => list.source)];
  return {
    ...{ source, tracks, seenUnixSec, leftOut },
    name: name ?? (isOne ? tracks[0].info?.title : undefined) ?? basename(source, extname(source)),
    members: named.length > 0 ? named.map((one) => ({ source: one })) : undefined,
  };
}

/** `failures` name the sources of which nothing is known, and that need the user. */
export async function readLists(given: string[], context: Context): Promise<{ lists: List[]; failures: string[] }> {
  const { memory, warn, isRecalling } = context;
  const remembered = new Map([...(memory.shelved ?? []), ...memory.lists].map((list) => [list.source, list]));
  const inner = new Map<string, FileList>();
  const failures: string[] = [];

  async function read(wanted: Member): Promise<List | undefined> {
    const { source } = wanted;
    const file = cachePath("lists-1", `${digest(source)}.json`);
    const [cached, kept] = [readJsonIfValid(file, ListSchema), remembered.get(source)];
    // Every reading renews the cache, while only record knows what playing a list through has shown.
    const before = cached && !cached.unlisted ? cached : kept?.seenUnixSec ? kept : undefined;
    const last = before ?? cached ?? kept;
    // A reading that succeeded since the last night has renewed the cache.
    if (isRecalling && isSpotifys(source))
      return last && { ...last, failure: last.seenUnixSec === kept?.seenUnixSec ? kept.failure : undefined };
    try {
      const list = await readSource(wanted, before, inner, context);
      const isEmpty = ({ tracks, members = [] }: List): boolean => tracks.length + members.length === 0;
      if (isEmpty(list) && before && !isEmpty(before)) throw new UserError("the answer holds no track");
      writeCache(file, JSON.stringify(list));
      return list;
    } catch (error) {
      const name = before?.name ?? wanted.name ?? source;
      const failure = `Cannot list ${name}: ${causeOf(error).replace(/\.$/, "")}.`;
      const part = error instanceof Unfinished ? error.tracks : [];
      if (error instanceof TooLong) failures.push(failure);
      else if (before) warn(`${failure} It counts as it was on ${formatTime(before.seenUnixSec).slice(0, 10)}.`);
      else if (part.length > 0 || isListLink(source)) warn(`${failure} The next night goes on with it.`);
      else failures.push(failure);
      // A list that has come as far as the day's quota went has not failed, and a login that has ended is a concern of its own.
      const isExcused = isSpotifys(source) && (context.catalogue.isOffline || hasLoginEnded(context.config));
      const hasFailed = part.length <= (before?.tracks.length ?? 0) && !isExcused;
      const known = { source, name, tracks: [], seenUnixSec: 0, ...before, failure: hasFailed ? failure : undefined };
      if (part.length === 0) return known;
      const tracks = [...new Map([...part, ...(before?.tracks ?? []), ...part].map((one) => [one.link, one])).values()];
      return { ...known, seenUnixSec: known.seenUnixSec || Date.now() / 1000, tracks };
    }
  }

  const lists: List[] = [];
  const links = new Set<string>();
  const queue = new Map(given.flatMap(sourcesOf).map((source): [string, Member] => [source, { source }]));
  checkLengths([...queue.keys()].filter((source) => source.startsWith("/") && !isAudioName(source)));
  for (const wanted of queue.values()) {
    const list = await read(wanted);
    for (const member of list?.members ?? []) if (!queue.has(member.source)) queue.set(member.source, { ...member });
    if (list && (list.tracks.length > 0 || !list.members || list.failure)) lists.push(list);
    for (const { link } of list?.tracks ?? []) links.add(link);
    if (links.size > MAX_TRACKS) throw new TooLong(`The lists have ${formatCount(links.size)} tracks`);
  }
  return { lists, failures };
}
