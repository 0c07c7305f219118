// What the output folder and the libraries already have.

import { existsSync } from "node:fs";
import { basename, join } from "node:path";
import * as v from "valibot";
import { causeOf, type Warn } from "../system/errors.ts";
import { cachePath, digest, readJsonIfValid, realPath, writeCache } from "../system/files.ts";
import { legible } from "../system/raw-paths.ts";
import { Damaged } from "../tags/container.ts";
import { readContents } from "../tags/tag-file.ts";
import { folded, type Identity, identityOfInfo, matchOf } from "../track/identity.ts";
import type { TrackInfo } from "../track/info.ts";
import { identityOfTags } from "../track/tags.ts";
import { mapLimited, walkAudio } from "./folder-walk.ts";
import { CLASH_SUFFIX, clashSuffix, nameKey, SRS_TEMPLATE, stemOf } from "./names.ts";

const text = v.optional(v.string());
const number = v.optional(v.number());
const IdentitySchema = v.object({
  ids: v.array(v.string()),
  isrc: text,
  title: text,
  artist: text,
  album: text,
  albumArtist: text,
  disc: number,
  track: number,
  lengthMs: number,
});
const CacheSchema = v.array(
  v.object({
    name: v.string(),
    size: v.number(),
    stamp: v.string(),
    identity: v.optional(IdentitySchema),
    damage: text,
  }),
);
type Indexed = v.InferOutput<typeof CacheSchema>[number];

export interface LibraryFile {
  path: string;
  /** Inside its folder, without the extension. */
  stem: string;
  /** Undefined if it is not whole audio, or cannot be read. It then counts as no track, but holds its name. */
  identity: Identity | undefined;
}

export interface Index {
  files: LibraryFile[];
  byId(id: string): LibraryFile[];
  byTitle(title: string): LibraryFile[];
  byAlbum(album: string): LibraryFile[];
  byName(stem: string): LibraryFile[];
}

export async function readIdentity(path: string, size?: number): Promise<Identity> {
  const { tags, lengthMs } = await readContents(path, size);
  return identityOfTags(tags, lengthMs);
}

/** Opens only the files that have changed since the last run. */
async function indexFolder(root: string, warn: Warn): Promise<Indexed[]> {
  const [cacheFile, oldCacheFile] = [2, 1].map((version) =>
    cachePath(`index-${version}`, `${digest(realPath(root))}.json`),
  );
  const cached = new Map(readJsonIfValid(cacheFile, CacheSchema)?.map((file) => [file.name, file]));
  const unopened = new Set<string>();
  let hasNews = false;
  const files = await mapLimited(await walkAudio(root, warn), async (file): Promise<Indexed> => {
    const known = cached.get(file.name);
    if (known?.size === file.size && known.stamp === file.stamp) return known;
    hasNews = true;
    try {
      return { ...file, identity: await readIdentity(`${root}/${file.name}`, file.size) };
    } catch (error) {
      // Permissions and shares come right without the file changing, so those faults are not remembered.
      if (!(error instanceof Damaged)) unopened.add(file.name);
      return { ...file, damage: causeOf(error) };
    }
  });
  for (const { name, damage } of files) if (damage) warn(`${legible(join(root, name))} counts as no track: ${damage}.`);
  // An empty mount point must not wipe out what was learnt of the share.
  if (hasNews) writeCache(cacheFile, JSON.stringify(files.filter(({ name }) => !unopened.has(name))));
  if (hasNews)
    await Bun.file(oldCacheFile)
      .delete()
      .catch(() => {});
  return files;
}

/** Each table is made when it is first asked for. */
function lookUpBy(
  files: LibraryFile[],
  keysOf: (file: LibraryFile) => (string | undefined)[],
  normal: (key: string) => string,
): (key: string) => LibraryFile[] {
  const table = new Map<string, LibraryFile[]>();
  let count = 0;
  return (wanted) => {
    for (; count < files.length; count++)
      for (const key of keysOf(files[count]).flatMap((one) => (one ? normal(one) : [])))
        table.get(key)?.push(files[count]) ?? table.set(key, [files[count]]);
    return table.get(normal(wanted)) ?? [];
  };
}

/** A folder that is missing brings a warning, unless it is `mayBeMissing`. Files may be added to the result. */
export async function indexFolders(folders: string[], warn: Warn, mayBeMissing?: string): Promise<Index> {
  const files: LibraryFile[] = [];
  for (const root of new Set(folders)) {
    if (existsSync(root))
      for (const { name, identity } of await indexFolder(root, warn))
        files.push({ path: join(root, name), stem: name.slice(0, name.lastIndexOf(".")), identity });
    else if (root !== mayBeMissing)
      warn(`The content folder ${root} does not exist, so nothing counts as being in it. Is the share mounted?`);
  }
  return {
    files,
    byId: lookUpBy(files, ({ identity }) => identity?.ids ?? [], String),
    byTitle: lookUpBy(files, ({ identity }) => [identity?.title], folded),
    byAlbum: lookUpBy(files, ({ identity }) => [identity?.album], folded),
    byName: lookUpBy(files, ({ stem }) => [stem], nameKey),
  };
}

export type Copy = LibraryFile & { identity: Identity; match: NonNullable<ReturnType<typeof matchOf>> };

/** The files that are this track. `stems` are the names that it would have. */
export function findCopies(index: Index, track: Identity, stems: string[]): Copy[] {
  const named = new Set(stems.flatMap(index.byName));
  const leaves = stems.map((stem) => nameKey(basename(stem).replace(CLASH_SUFFIX, "")));
  // Where the tags agree, a clash may have put a number on the name, or the album's other tracks another on its folder.
  const isNear = ({ stem, identity }: LibraryFile): boolean =>
    (identity?.album === undefined) === (track.album === undefined) &&
    [basename(stem), basename(stem).replace(CLASH_SUFFIX, "")].some((leaf) => leaves.includes(nameKey(leaf)));
  const candidates = new Set([
    ...track.ids.flatMap(index.byId),
    ...named,
    ...(track.title ? index.byTitle(track.title) : []),
  ]);
  return [...candidates].flatMap((file) => {
    const match = file.identity && matchOf(file.identity, track, named.has(file) || isNear(file));
    return file.identity && match ? [{ ...file, identity: file.identity, match }] : [];
  });
}

/** By its id where nothing else is known of it, else also under srs's layout and under the template. */
export function findTrack(index: Index, id: string | undefined, info: TrackInfo | undefined, template: string): Copy[] {
  if (!info) return id ? findCopies(index, { ids: [id] }, []) : [];
  return findCopies(index, identityOfInfo(info), [
    stemOf(info, template),
    stemOf(info, SRS_TEMPLATE),
    stemOf(info, template, clashSuffix(2)),
  ]);
}
