// Gives each take that is to become a file its name.

import { existsSync } from "node:fs";
import { extname, join, relative } from "node:path";
import type { Cut } from "../infer/cut/cuts.ts";
import { folderSpeller } from "../library/folders.ts";
import { type Copy, findTrack, type Index, indexOf, mountCheck, readFolder } from "../library/index.ts";
import { clashSuffix, nameKey, REVIEW_FOLDER, SRS_TEMPLATE, stemOf } from "../library/names.ts";
import type { MirrorTake } from "../mirror/cuts.ts";
import type { Mirror } from "../mirror/mirror.ts";
import type { Track } from "../mirror/state.ts";
import { roomIn } from "../recording/disk.ts";
import { isInside, isSameFile, realPath } from "../system/files.ts";
import { sum } from "../system/statistics.ts";
import { log } from "../system/terminal.ts";
import { areSameLength, identityOfInfo } from "../track/identity.ts";
import { verdictOf } from "../track/impairments.ts";
import type { TrackInfo } from "../track/info.ts";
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
  replaced?: string;
  /** The track's other files that this one makes needless. */
  needless: string[];
  /** Its file lies in a library, where nothing is replaced. */
  isBarred: boolean;
  warnings: string[];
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

export const lengthFramesOf = ({ take: { cut } }: Order): number => cut.endFrame - cut.startFrame;

/** The library, if these tracks are to be promoted anyway and might not fit into the output folder. */
function shortCut(orders: Order[], { output, libraries: [library] }: Mirror): string | undefined {
  const isShort =
    roomIn(output).freeBytes < sum(orders.map((order) => MAX_FRAME_BYTES * lengthFramesOf(order) + MAX_TAG_BYTES));
  return isShort && library && !library.isAway && existsSync(library.root) ? library.root : undefined;
}

export async function planFiles(orders: Order[], mirror: Mirror): Promise<Planned[]> {
  const { output } = mirror;
  const doubts = await indexDoubts(output);
  const library = shortCut(orders, mirror);
  const checkRoot = library ? mountCheck(library) : undefined;
  const taken = new Set<string>();
  const spell = folderSpeller([output, join(output, REVIEW_FOLDER), ...mirror.libraries.map(({ root }) => root)]);

  return orders.map((order) => {
    const { info } = order.take;
    const { template = SRS_TEMPLATE, format, force } = order.options;
    const extension = `.${format.name}`;
    // A name alone is enough to skip a track, but not to destroy a file of another length.
    const isSurely = ({ match, identity }: Copy): boolean =>
      match !== "name" || areSameLength(identity, identityOfInfo(info));
    const certain = [...order.track.files, ...order.track.badFiles].filter(isSurely).map(({ path }) => path);
    const doubtful = findTrack(doubts, info.spotifyId, info, template)
      .filter(isSurely)
      .map(({ path }) => path);
    const isWhole = verdictOf(order.take).kind === "whole";
    const isNew = order.track.files.length + order.track.badFiles.length === 0;
    const home = (order.options.promote && isWhole && isNew && library) || output;
    const [root, index, copies] = isWhole
      ? [home, mirror.index, certain]
      : [join(output, REVIEW_FOLDER), doubts, doubtful];
    const own = [...new Set([...copies, ...doubtful])].filter(
      (path) => extname(path) === extension && isInOutput(path, mirror),
    );

    // The user may have renamed the file. Only --force brings back the template's name.
    let path = force ? undefined : own.find((one) => copies.includes(one));
    let count = 0;
    while (!path) {
      const stem = spell(stemOf(info, template, clashSuffix(++count)));
      const wanted = join(root, stem + extension);
      const isOccupied = existsSync(wanted) && !copies.some((copy) => isSameFile(copy, wanted));
      const claim = `${isWhole} ${nameKey(stem)}${extension}`;
      if (taken.has(claim) || isOccupied || !index.byName(stem).every((file) => copies.includes(file.path))) continue;
      taken.add(claim);
      path = wanted;
    }
    const isAt = (one: string): boolean => isSameFile(one, path);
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
