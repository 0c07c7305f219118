// Turns what the user wants into lists of tracks. A source that cannot be read now stays as it was last seen.

import { existsSync, statSync } from "node:fs";
import { basename, extname, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { isAudioName, mapLimited } from "../library/folder-walk.ts";
import { withLocalTags } from "../library/local-file.ts";
import { fetchList } from "../spotify/lists.ts";
import { writeCache } from "../system/discard.ts";
import { causeOf, UsageError, UserError } from "../system/errors.ts";
import { cachePath, digest, readJsonIfValid } from "../system/files.ts";
import { formatTime } from "../system/format.ts";
import { parseTrackRef, urisIn } from "../track/ids.ts";
import { type List, type Listed, ListSchema } from "../track/list.ts";
import { readListFile } from "./list-files.ts";
import type { Disk } from "./mirror.ts";

type Context = Pick<Disk, "catalogue" | "memory" | "warn"> & { isRecalling?: boolean };

export const isListLink = (link: string): boolean => /^spotify:(?!track:|episode:)/.test(link);

const isSpotifys = (source: string): boolean => !source.startsWith("/") && !parseTrackRef(source).id;

/** `liked`, `albums`, a URI or an absolute path. */
export function sourcesOf(given: string): string[] {
  if (/^(liked|albums)$/i.test(given)) return [given.toLowerCase()];
  if (/spotify(\.com\/|:)(user:[^:]+:)?collection(.tracks)?\b/.test(given)) return ["liked"];
  const uris = existsSync(given) ? [] : urisIn(given);
  if (uris.length > 0) return uris;
  if (!/^(https?|spotify):/.test(given)) return [given.startsWith("file:") ? fileURLToPath(given) : resolve(given)];
  throw new UsageError(
    `--want ${given} names no playlist, album or track. Open it in a browser, and give the open.spotify.com address that it leads to.`,
  );
}

/** A list's earlier state has the tags of the local files that have not changed since. */
async function described(
  entry: Listed,
  before: Listed | undefined,
  sinceSec: number,
  { catalogue }: Context,
): Promise<Listed> {
  const ref = parseTrackRef(entry.link);
  if (ref.id)
    return {
      ...entry,
      info: entry.info ?? before?.info ?? (await catalogue.describe(ref.kind, ref.id).catch(() => undefined)),
    };
  if (!entry.link.startsWith("file:")) return entry;
  const path = fileURLToPath(entry.link);
  const found = statSync(path, { throwIfNoEntry: false });
  if (!found) return { ...before, ...entry, unavailable: `Its file ${path} does not exist.` };
  if (before?.info && found.ctimeMs < sinceSec * 1000) return { ...entry, info: before.info };
  const info = await withLocalTags({ title: "", artists: [], albumArtists: [] }, entry.link);
  return { ...entry, info: { ...info, title: info.title || basename(path), coverUrl: undefined } };
}

/** A file may name playlists and albums, each of which is a list of its own. */
async function readSource(
  source: string,
  before: List | undefined,
  context: Context,
): Promise<List & { more?: string[] }> {
  const seenUnixSec = Date.now() / 1000;
  if (isSpotifys(source)) return { source, seenUnixSec, ...(await fetchList(context.catalogue, source, before)) };
  const isOne = !source.startsWith("/") || (isAudioName(source) && existsSync(source));
  const link = source.startsWith("/") ? Bun.pathToFileURL(source).href : source;
  const { name, entries } = isOne ? { name: undefined, entries: [{ link }] } : readListFile(source, context.warn);
  if (entries.length === 0) throw new UserError("it holds no link. Put one link or path on each line");
  const earlier = new Map(before?.tracks.map((track) => [track.link, track]));
  const tracks = await mapLimited(
    entries.filter((entry) => !isListLink(entry.link)),
    (entry) => described(entry, earlier.get(entry.link), before?.seenUnixSec ?? 0, context),
  );
  const more = entries.map((entry) => entry.link).filter(isListLink);
  return {
    source,
    name: name ?? (isOne ? tracks[0].info?.title : undefined) ?? basename(source, extname(source)),
    tracks,
    seenUnixSec,
    more,
  };
}

/** `failures` name the sources of which nothing is known. */
export async function readLists(wanted: string[], context: Context): Promise<{ lists: List[]; failures: string[] }> {
  const lists: List[] = [];
  const failures: string[] = [];
  const sources = new Set(wanted.flatMap(sourcesOf));
  for (const source of sources) {
    const file = cachePath("lists-1", `${digest(source)}.json`);
    const remembered = [...context.memory.lists, ...(context.memory.shelved ?? [])].find(
      (list) => list.source === source,
    );
    const cached = readJsonIfValid(file, ListSchema);
    const before =
      cached && !cached.unlisted && cached.seenUnixSec > (remembered?.seenUnixSec ?? 0) ? cached : remembered;
    if (context.isRecalling && isSpotifys(source)) {
      lists.push(...[before ?? cached ?? []].flat());
      continue;
    }
    try {
      const { more = [], ...list } = await readSource(source, before, context);
      if (list.tracks.length + more.length === 0 && before?.tracks.length)
        throw new UserError("the answer holds no track");
      for (const inner of more) sources.add(inner);
      if (list.tracks.length > 0 || more.length === 0) lists.push(list);
      writeCache(file, JSON.stringify(list));
    } catch (error) {
      const failure = `Cannot list ${before?.name ?? source}: ${causeOf(error).replace(/\.$/, "")}.`;
      if (before) context.warn(`${failure} It counts as it was on ${formatTime(before.seenUnixSec).slice(0, 10)}.`);
      if (before) lists.push(before);
      else failures.push(failure);
    }
  }
  return { lists, failures };
}
