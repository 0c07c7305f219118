// What the output folder and the libraries already have.

import { existsSync } from "node:fs";
import { extname, join } from "node:path";
import pLimit from "p-limit";
import * as v from "valibot";
import { causeOf, errorCode, type Warn } from "../system/errors.ts";
import { cachePath, digest, readJsonIfValid, realPath, writeCache } from "../system/files.ts";
import type { TrackInfo } from "../track/info.ts";
import { SHARE_CONCURRENCY, walkAudio } from "./folder-walk.ts";
import { nameKey, SRS_TEMPLATE, stemOf } from "./names.ts";
import { type Identity, IdentitySchema, readIdentity } from "./read-tags.ts";

const CacheSchema = v.array(
  v.object({
    name: v.string(),
    size: v.number(),
    modifiedMs: v.number(),
    tags: IdentitySchema,
    damage: v.optional(v.string()),
  }),
);
type Indexed = v.InferOutput<typeof CacheSchema>[number];

export interface LibraryFile {
  path: string;
  tags: Identity;
}

export interface Index {
  byId(id: string): LibraryFile[];
  byName(stem: string): LibraryFile[];
}

/** Opens only the files whose path, size or time is new since the last run. */
async function indexFolder(root: string, warn: Warn): Promise<Indexed[]> {
  const cacheFile = cachePath("index-1", `${digest(realPath(root))}.json`);
  const cached = new Map(readJsonIfValid(cacheFile, CacheSchema)?.map((file) => [file.name, file]));
  const unopened = new Set<string>();
  let hasNews = false;
  const files = await pLimit(SHARE_CONCURRENCY).map(await walkAudio(root, warn), async (file): Promise<Indexed> => {
    const known = cached.get(file.name);
    if (known?.size === file.size && known.modifiedMs === file.modifiedMs) return known;
    hasNews = true;
    try {
      return { ...file, tags: await readIdentity(join(root, file.name)) };
    } catch (error) {
      // Permissions and shares come right without the file changing, so those faults are not remembered.
      if (errorCode(error)) unopened.add(file.name);
      return { ...file, tags: {}, damage: causeOf(error) };
    }
  });
  for (const { name, damage } of files)
    if (damage) warn(`Cannot read the tags of ${join(root, name)}: ${damage}. Only its name counts.`);
  // An empty mount point must not wipe out what was learnt of the share.
  if (hasNews) writeCache(cacheFile, JSON.stringify(files.filter(({ name }) => !unopened.has(name))));
  return files;
}

/** A folder that is missing brings a warning, unless it is `mayBeMissing`. */
export async function indexFolders(folders: string[], warn: Warn, mayBeMissing?: string): Promise<Index> {
  const files: (LibraryFile & { key: string })[] = [];
  for (const root of new Set(folders)) {
    if (!existsSync(root)) {
      if (root !== mayBeMissing)
        warn(`The content folder ${root} does not exist, so nothing counts as being in it. Is the share mounted?`);
      continue;
    }
    for (const { name, tags } of await indexFolder(root, warn))
      files.push({ path: join(root, name), tags, key: nameKey(name.slice(0, -extname(name).length)) });
  }
  const ids = Map.groupBy(files, ({ tags }) => tags.id);
  const names = Map.groupBy(files, ({ key }) => key);
  return { byId: (id) => ids.get(id) ?? [], byName: (stem) => names.get(nameKey(stem)) ?? [] };
}

/** A short template can give two tracks one name. Their tags then tell them apart. */
function isAnotherTrack({ tags }: LibraryFile, info: TrackInfo): boolean {
  const differ = <T>(a: T | undefined, b: T | undefined): boolean => a !== undefined && b !== undefined && a !== b;
  if (info.spotifyId && !tags.id) return false;
  return (
    differ(tags.album?.normalize(), info.album?.normalize()) ||
    differ(tags.disc, info.discNumber) ||
    differ(tags.track, info.trackNumber)
  );
}

/** The files that are this track: by its id, by its name under srs's layout, or by its name under the template. */
export function findCopies(
  index: Index,
  id: string | undefined,
  info: TrackInfo | undefined,
  template: string,
): LibraryFile[] {
  const copies = id ? [...index.byId(id)] : [];
  if (!info) return copies;
  copies.push(...index.byName(stemOf(info, SRS_TEMPLATE)));
  for (let count = 1; ; count++) {
    const named = index.byName(stemOf(info, template, clashSuffix(count)));
    copies.push(...named.filter((file) => !isAnotherTrack(file, info)));
    if (named.length === 0) return [...new Set(copies)];
  }
}

/** For the nth track that asks for one name. */
export const clashSuffix = (count: number): string => (count > 1 ? ` (${count})` : "");
