// Gives each take that is to become a file its name.

import { existsSync } from "node:fs";
import { extname, join, relative } from "node:path";
import type { Cut } from "../../cut/edges/cuts.ts";
import { mountCheck } from "../../library/away.ts";
import { isLossyName } from "../../library/folder-walk.ts";
import { folderSpeller, inAlbumFolder } from "../../library/folders.ts";
import { type Copy, findTrack, type Index, indexOf } from "../../library/index.ts";
import { hasAlbumFolder, nameKey, REVIEW_FOLDER, SRS_TEMPLATE, stemOf, withClashSuffix } from "../../library/names.ts";
import { type LibraryFile, readFolder } from "../../library/shelf.ts";
import type { MirrorTake } from "../../mirror/cuts.ts";
import type { Mirror } from "../../mirror/mirror.ts";
import type { Track } from "../../mirror/state.ts";
import { isOurs } from "../../mirror/stored/ledger.ts";
import { roomIn } from "../../recording/disk.ts";
import { isInside, isSameFile, realPath } from "../../system/files.ts";
import { sum } from "../../system/statistics.ts";
import { log } from "../../system/terminal.ts";
import { areSameLength, identityOfInfo } from "../../track/identity.ts";
import { verdictOf } from "../../track/impairments.ts";
import { albumArtistOf, type TrackInfo } from "../../track/info.ts";
import type { SliceOptions } from "./options.ts";

/** What a file can take at most: 24 bits of stereo that do not compress, and a usual cover. */
const [MAX_FRAME_BYTES, MAX_TAG_BYTES] = [6, 300e3];

export type CutTake = MirrorTake & { cut: Cut; info: TrackInfo };
export const isCutTake = (take: MirrorTake): take is CutTake => take.cut !== undefined && take.info !== undefined;

export interface Order {
  track: Track;
  take: CutTake;
  options: SliceOptions;
}

export interface Planned extends Order {
  /** The output folder, or the library if the output folder has no room. */
  root: string;
  checkRoot?(): void;
  path: string;
  /** The file at `path`, if that is this track's. Unless `--force` is given, the new audio goes under its tags. */
  replaced?: LibraryFile;
  /** The track's other files that this one makes needless. */
  needless?: LibraryFile[];
  /** Its file lies in a library, where nothing is replaced. */
  isBarred?: boolean;
  /** It is only set aside, and stands for no track. */
  isSpare?: boolean;
  warnings?: string[];
}

/** The doubtful files of earlier runs. They count as no track, but hold their names. */
const indexDoubts = async (output: string): Promise<Index> =>
  indexOf([await readFolder(join(output, REVIEW_FOLDER), "output", log.debug)]);

/** An output folder inside a library is not part of it. */
export function isInOutput(path: string, { output, libraries }: Pick<Mirror, "output" | "libraries">): boolean {
  const [real, outputRoot] = [realPath(path), realPath(output)];
  const roots = libraries.map(({ root }) => realPath(root));
  return isInside(real, outputRoot) && !roots.some((root) => isInside(real, root) && isInside(root, outputRoot));
}

/** A lossy file of ours lets a recording go only in a run that asks for its format. */
export const servesFor = (format: string, file: LibraryFile, { ledger }: Mirror): boolean =>
  !isLossyName(file.path) || !isOurs(file, ledger) || extname(file.path) === `.${format}`;

/** Returns the function that gives the year of a file's album. Taggers differ on that, so its track's comes first. */
export function albumYears({ tracks }: Mirror): (file: LibraryFile) => string | undefined {
  const years = new Map(tracks.flatMap(({ files, info }) => files.map(({ path }) => [path, info?.date?.slice(0, 4)])));
  return ({ path, identity }) => years.get(path) ?? identity?.year;
}

export const lengthFramesOf = ({ take: { cut } }: Order): number => cut.endFrame - cut.startFrame;

/** The library, if these tracks are to be promoted anyway and might not fit into the output folder. */
function shortCut(orders: Order[], { output, libraries: [library] }: Mirror): string | undefined {
  const isShort =
    roomIn(output).freeBytes < sum(orders.map((order) => MAX_FRAME_BYTES * lengthFramesOf(order) + MAX_TAG_BYTES));
  return isShort && library && !library.away && existsSync(library.root) ? library.root : undefined;
}

export async function planFiles(orders: Order[], mirror: Mirror): Promise<Planned[]> {
  const { output } = mirror;
  const doubts = await indexDoubts(output);
  const library = shortCut(orders, mirror);
  const checkRoot = library ? mountCheck(library) : undefined;
  const taken = new Set<string>();
  const spell = folderSpeller([output, join(output, REVIEW_FOLDER), ...mirror.libraries.map(({ root }) => root)]);

  /** The files that there are, and those that are planned so far. */
  const albums = { index: indexOf([{ root: output, files: mirror.index.files }]), yearOf: albumYears(mirror) };

  return orders.map((order) => {
    const { info } = order.take;
    const { template = SRS_TEMPLATE, format, force, start, end } = order.options;
    const extension = `.${format.name}`;
    const identity = { ...identityOfInfo(info), albumArtist: albumArtistOf(info) };
    // A file that we did not make is replaced only on the user's word, and not on its name alone if its length differs.
    const mayGo = (copy: Copy): boolean =>
      isOurs(copy, mirror.ledger) ||
      (Boolean(force || start || end) && (copy.match !== "name" || areSameLength(copy.identity, identity)));
    const certain = [...order.track.files, ...order.track.badFiles];
    const doubtful = findTrack(doubts, info, template);
    const isWhole = verdictOf(order.take).kind === "whole";
    const home = (order.options.promote && isWhole && certain.length === 0 && library) || output;
    const [root, index, copies] = isWhole
      ? [home, mirror.index, certain]
      : [join(output, REVIEW_FOLDER), doubts, doubtful];
    const own = [...new Set([...copies, ...doubtful])].filter(
      (copy) => extname(copy.path) === extension && isInOutput(copy.path, mirror) && mayGo(copy),
    );
    const yielding = copies.filter((copy) => own.includes(copy) || !isInOutput(copy.path, mirror));

    const named = spell(stemOf(info, template));
    const first = hasAlbumFolder(template) ? inAlbumFolder(named, identity, { ...albums, mayJoin: !force }) : named;
    albums.index.files.push({ path: "", root, stem: first, size: 0, stamp: "", identity });
    // The user may have renamed the file. Only --force brings back the template's name.
    let path = force ? undefined : own.find((one) => copies.includes(one))?.path;
    let count = 0;
    while (!path) {
      const stem = withClashSuffix(first, ++count);
      const wanted = join(root, stem + extension);
      const isOccupied = existsSync(wanted) && !yielding.some((copy) => isSameFile(copy.path, wanted));
      const isOthers = index.byName(stem).some((file) => !copies.some((copy) => copy.path === file.path));
      const claim = `${isWhole} ${nameKey(stem)}${extension}`;
      if (taken.has(claim) || isOccupied || isOthers) continue;
      taken.add(claim);
      path = wanted;
    }
    const isAt = (one: LibraryFile): boolean => isSameFile(one.path, path);
    return {
      ...order,
      root: home,
      checkRoot: home === library ? checkRoot : undefined,
      path,
      replaced: own.find(isAt),
      needless: own.filter((one) => !isAt(one)),
      isBarred: existsSync(path) && !isInOutput(path, mirror),
      warnings: count > 1 ? [`Its name clashes with another file's, so it is ${relative(home, path)}.`] : [],
    };
  });
}
