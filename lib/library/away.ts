// Whether a library is all there. One that is partly away is away: its files count as last seen, and nothing is written to it.

import { existsSync, lstatSync, statSync } from "node:fs";
import { join, relative } from "node:path";
import { orNothing, UserError } from "../system/errors.ts";
import { isInside } from "../system/files.ts";
import { osPath } from "../system/raw-paths.ts";
import { type FoundFile, withoutExtension } from "./folder-walk.ts";

/** Says that a folder is the library itself, however few tracks it has left. */
const EMPTY_MARK = ".empty";

type Seen = FoundFile & { sound?: string };

export interface Sighting {
  /** The files as they were last seen, unless the cache is deleted, and as they are now. */
  before: Seen[] | undefined;
  now: Seen[];
  /** The folders that cannot be read, such as links that lead nowhere. */
  unread: string[];
  /** How many files the ledger knows of, for when the cache is deleted. */
  heldCount: number;
}

/** Why the library counts as away, or undefined if it is there. */
export function whyAway(root: string, sighting: Sighting): string | undefined {
  const { before = [], now, unread, heldCount } = sighting;
  const exists = (...names: string[]): boolean => existsSync(osPath(join(root, ...names)));
  const present = new Set(now.flatMap(({ name, sound }) => [withoutExtension(name), sound ?? name]));
  const lacking = before.filter(
    ({ name, sound }) => !present.has(withoutExtension(name)) && !present.has(sound ?? name),
  );
  const closed = unread.find((folder) => lacking.some(({ name }) => name !== folder && isInside(name, folder)));
  if (closed) return `The library's folder ${join(root, closed)} cannot be read. Is it mounted?`;

  // Each linked or mounted folder is judged alone. One that the user has taken out counts as a part of the root.
  const isThere = (share: string): boolean => orNothing(() => lstatSync(osPath(join(root, share)))) !== undefined;
  const shares = new Set(["", ...[...new Set(before.map(({ share }) => share))].filter(isThere)]);
  const within = (files: Seen[], own: string): Seen[] =>
    files.filter(({ share }) => (shares.has(share) ? share : "") === own);

  function isGone(share: string): boolean {
    const [had, lost] = [within(before, share), within(lacking, share)];
    if (exists(share, EMPTY_MARK)) return false;
    if (!sighting.before) return heldCount > 0 && 2 * now.length <= heldCount;
    if (2 * lost.length <= had.length) return false;
    // Deleting files leaves their folders behind, and brings no new file. A mount point does the opposite.
    const known = new Set(had.map(({ name }) => name));
    const hasFolder = ({ name }: Seen): boolean => exists(share, relative(share, name).split("/")[0]);
    return !lost.some(hasFolder) || within(now, share).some(({ name }) => !known.has(name));
  }
  const gone = lacking.length > 0 || !sighting.before ? [...shares].find(isGone) : undefined;
  if (gone === undefined) return undefined;
  const state = !exists(gone)
    ? "is now absent"
    : within(now, gone).length === 0
      ? "is now empty"
      : "now lacks most of them";
  return `The library ${join(root, gone)} held tracks, and ${state}. Is it mounted? If you removed them, make a file named ${EMPTY_MARK} in it.`;
}

export class Unmounted extends UserError {}

/** Returns the function that throws if the library is no longer the folder that it is now, as when its share has gone. */
export function mountCheck(root: string): () => void {
  const idOf = (): string | undefined => orNothing(() => `${statSync(root).dev} ${statSync(root).ino}`);
  const id = idOf();
  return () => {
    if (idOf() !== id) throw new Unmounted(`the library ${root} has gone, as when a share is unmounted`);
  };
}
