// What the output folder and the libraries already have.

import { existsSync, statSync } from "node:fs";
import { basename, join } from "node:path";
import * as v from "valibot";
import { startProgress } from "../cli/progress.ts";
import { dropOwn, writeCache } from "../system/discard.ts";
import { causeOf, orNothing, UserError, type Warn } from "../system/errors.ts";
import { cachePath, digest, readJsonIfValid, realPath } from "../system/files.ts";
import { legible } from "../system/raw-paths.ts";
import { folded, type Identity, identityOfInfo, issueKeyOf, matchOf } from "../track/identity.ts";
import type { TrackInfo } from "../track/info.ts";
import { identityOfTags } from "../track/tags.ts";
import { mapLimited, walkAudio } from "./folder-walk.ts";
import { CLASH_SUFFIX, clashSuffix, nameKey, REVIEW_FOLDER, SRS_TEMPLATE, stemOf } from "./names.ts";
import { Damaged } from "./tags/container.ts";
import { readContents } from "./tags/read.ts";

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
  flaws: v.optional(v.array(v.string())),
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
  /** The output folder or the library that it was found in. */
  root: string;
  /** Inside that folder, without the extension. */
  stem: string;
  size: number;
  /** Changes with any write. */
  stamp: string;
  identity?: Identity;
  /** Why it counts as no track. It still holds its name. */
  damage?: string;
}

export interface Folder {
  root: string;
  files: LibraryFile[];
  /** A library that held tracks, and is now absent or empty. Its files are those that it was last seen with. */
  isAway: boolean;
}

/** Says that a library is empty on purpose. */
const EMPTY_MARK = ".empty";

export const awayText = (root: string): string =>
  `The library ${root} held tracks, and is now ${existsSync(root) ? "empty" : "absent"}. Is it mounted? If you emptied it, make a file named ${EMPTY_MARK} in it.`;

/** Returns the function that throws if the library is no longer the folder that it is now, as when its share has gone. */
export function mountCheck(root: string): () => void {
  const idOf = (): string | undefined => orNothing(() => `${statSync(root).dev} ${statSync(root).ino}`);
  const id = idOf();
  return () => {
    if (idOf() !== id) throw new Unmounted(`the library ${root} has gone, as when a share is unmounted`);
  };
}

export class Unmounted extends UserError {}

export interface Index {
  files: LibraryFile[];
  byId(id: string): LibraryFile[];
  byIsrc(isrc: string): LibraryFile[];
  byIssue(key: string): LibraryFile[];
  byTitle(title: string): LibraryFile[];
  byAlbum(album: string): LibraryFile[];
  byName(stem: string): LibraryFile[];
}

async function readIdentity(path: string, size?: number): Promise<Identity> {
  const { tags, lengthMs } = await readContents(path, size);
  return identityOfTags(tags, lengthMs);
}

type Role = "library" | "output";

/** An output folder is emptied by each promote, so what is known of it is kept apart from the libraries. */
const cacheFileOf = (root: string, role: Role, version = 2): string =>
  cachePath(`index-${version}`, `${digest(realPath(root))}${role === "output" ? "-output" : ""}.json`);

/** Opens only the files that have changed since the last run. `hasHeld` is what the ledger knows, as a cache may be deleted. */
export async function readFolder(root: string, role: Role, warn: Warn, hasHeld = false): Promise<Folder> {
  const known = readJsonIfValid(cacheFileOf(root, role), CacheSchema) ?? [];
  const folderOf = (files: Indexed[], isAway: boolean): Folder => ({
    root,
    files: files.map(({ name, ...rest }) => ({
      ...rest,
      path: join(root, name),
      root,
      stem: name.slice(0, name.lastIndexOf(".")),
    })),
    isAway,
  });
  const found = existsSync(root) ? await walkAudio(root, warn) : [];
  if (found.length === 0 && role === "library" && (hasHeld || known.length > 0)) {
    // A mount point has none of the folders that a library keeps when its files are deleted.
    const signs = new Set([EMPTY_MARK, REVIEW_FOLDER, ...known.map(({ name }) => name.split("/")[0])]);
    if (![...signs].some((name) => existsSync(join(root, name)))) return folderOf(known, true);
  }
  const cached = new Map(known.map((file) => [file.name, file]));
  const changed: Indexed[] = [];
  const files = found.map((file): Indexed => {
    const old = cached.get(file.name);
    if (old?.size === file.size && old.stamp === file.stamp) return old;
    changed.push(file);
    return file;
  });
  const advance = startProgress(`Reading ${root}`, changed.length);
  const unopened = new Set<string>();
  await mapLimited(changed, async (file) => {
    try {
      file.identity = await readIdentity(`${root}/${file.name}`, file.size);
    } catch (error) {
      // Permissions and shares come right without the file changing, so those faults are not remembered.
      if (!(error instanceof Damaged)) unopened.add(file.name);
      // A file that was cut short is still the one that its successor is to replace.
      else file.identity = cached.get(file.name)?.identity;
      file.damage = causeOf(error);
    }
    advance(1);
  });
  for (const { name, damage } of files) if (damage) warn(`${legible(join(root, name))} counts as no track: ${damage}.`);
  if (changed.length > 0 || files.length !== known.length) {
    writeCache(cacheFileOf(root, role), JSON.stringify(files.filter(({ name }) => !unopened.has(name))));
    orNothing(() => dropOwn(cacheFileOf(root, role, 1)));
  }
  return folderOf(files, false);
}

/** Warns of a library that is not there. Throws if one is away and nothing is known of its files. */
export async function readLibrary(root: string, warn: Warn, hasHeld = false): Promise<Folder> {
  const folder = await readFolder(root, "library", warn, hasHeld);
  if (folder.isAway && folder.files.length === 0) throw new UserError(awayText(root));
  if (folder.isAway) warn(`${awayText(root)} Until then, its tracks count as they were last seen.`);
  else if (!existsSync(root))
    warn(`The content folder ${root} does not exist, so nothing counts as being in it. Is the share mounted?`);
  return folder;
}

/** Each table is made when it is first asked for. */
function lookUpBy(
  files: LibraryFile[],
  keysOf: (file: LibraryFile) => (string | undefined)[],
  normal: (key: string) => string,
): (key: string) => LibraryFile[] {
  const table = new Map<string, LibraryFile[]>();
  const add = (key: string, file: LibraryFile): unknown => table.get(key)?.push(file) ?? table.set(key, [file]);
  let count = 0;
  return (wanted) => {
    for (; count < files.length; count++)
      for (const key of keysOf(files[count])) if (key) add(normal(key), files[count]);
    return table.get(normal(wanted)) ?? [];
  };
}

/** Files may be added to the result. */
export function indexOf(folders: Folder[]): Index {
  const files = folders.flatMap((folder) => folder.files);
  return {
    files,
    byId: lookUpBy(files, ({ identity }) => identity?.ids ?? [], String),
    byIsrc: lookUpBy(files, ({ identity }) => [identity?.isrc], String),
    byIssue: lookUpBy(files, ({ identity }) => [identity && issueKeyOf(identity)], String),
    byTitle: lookUpBy(files, ({ identity }) => [identity?.title], folded),
    byAlbum: lookUpBy(files, ({ identity }) => [identity?.album], folded),
    byName: lookUpBy(files, ({ stem }) => [stem], nameKey),
  };
}

export type Copy = LibraryFile & { identity: Identity; match: NonNullable<ReturnType<typeof matchOf>> };

/** The files that are this track, damaged ones too. `stems` are the names that it would have. */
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
    ...index.byIssue(issueKeyOf(track) ?? ""),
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
  const stems = [...new Set([template, SRS_TEMPLATE])].map((one) => stemOf(info, one));
  return findCopies(index, identityOfInfo(info), [...stems, stemOf(info, template, clashSuffix(2))]);
}
