// Finds a track's files among those of the output folder and the libraries.

import { basename } from "node:path";
import { albumNameKey, folded, type Identity, identityOfInfo, issueKeysOf, matchOf } from "../track/identity.ts";
import type { TrackInfo } from "../track/info.ts";
import { albumFolderOf, CLASH_SUFFIX, nameKey, SRS_TEMPLATE, stemOf, withClashSuffix } from "./names.ts";
import type { Folder, LibraryFile } from "./shelf.ts";

export interface Index {
  files: LibraryFile[];
  byId(id: string): LibraryFile[];
  byIsrc(isrc: string): LibraryFile[];
  byIssue(key: string): LibraryFile[];
  byTitle(title: string): LibraryFile[];
  byAlbum(album: string): LibraryFile[];
  byName(stem: string): LibraryFile[];
  bySound(sound: string): LibraryFile[];
  /** The files of an album's folder, with those of its discs. */
  byFolder(folder: string): LibraryFile[];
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
    byIsrc: lookUpBy(files, ({ identity }) => identity?.isrcs ?? [], String),
    byIssue: lookUpBy(files, ({ identity }) => (identity ? issueKeysOf(identity) : []), String),
    byTitle: lookUpBy(files, ({ identity }) => [identity?.title], folded),
    byAlbum: lookUpBy(files, ({ identity }) => [identity?.album], albumNameKey),
    byName: lookUpBy(files, ({ stem }) => [stem], nameKey),
    bySound: lookUpBy(files, ({ sound }) => [sound], String),
    byFolder: lookUpBy(files, ({ stem, identity }) => [albumFolderOf(stem, identity)], folded),
  };
}

export type Copy = LibraryFile & { identity: Identity; match: NonNullable<ReturnType<typeof matchOf>> | "sound" };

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
    ...issueKeysOf(track).flatMap(index.byIssue),
    ...(track.title ? index.byTitle(track.title) : []),
  ]);
  return [...candidates].flatMap((file) => {
    const match = file.identity && matchOf(file.identity, track, named.has(file) || isNear(file));
    return file.identity && match ? [{ ...file, identity: file.identity, match }] : [];
  });
}

/** Under srs's layout and under the template. */
export function findTrack(index: Index, info: TrackInfo, template: string): Copy[] {
  const stems = [...new Set([template, SRS_TEMPLATE])].map((one) => stemOf(info, one));
  return findCopies(index, identityOfInfo(info), [...stems, withClashSuffix(stems[0], 2)]);
}
