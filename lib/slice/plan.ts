// Stage 7: groups the wanted plays by track, best play first, and gives each track its name.

import { existsSync } from "node:fs";
import { extname, join, relative } from "node:path";
import { folderSpeller } from "../library/folders.ts";
import type { Index } from "../library/index.ts";
import { findTrack, indexFolders } from "../library/index.ts";
import { clashSuffix, nameKey, REVIEW_FOLDER, stemOf } from "../library/names.ts";
import { isInside, isSameFile, realPath } from "../system/files.ts";
import { log } from "../system/terminal.ts";
import { areSameLength, identityOfInfo } from "../track/identity.ts";
import type { TrackInfo } from "../track/info.ts";
import type { CutPlay, PlacedCut } from "./cutting.ts";
import type { SliceOptions } from "./options.ts";

/** A play that could become a file. */
export type Take = CutPlay & { cut: PlacedCut; info: TrackInfo; isProved?: boolean; isAccepted?: boolean };

export interface Place {
  path: string;
  /** This very track's earlier files there. Only these may be replaced or removed. */
  earlier: string[];
}

export interface PlannedTrack {
  takes: Take[];
  /** Where it goes if it is certain, and if it is doubtful. */
  certain: Place;
  doubtful: Place;
  /** With `--force`: its file lies in the library, where nothing is replaced. */
  barredBy?: string;
  warnings: string[];
}

export const isTake = (play: CutPlay): play is Take => play.cut !== undefined && play.info !== undefined;

/** Of takes that are otherwise equal, the one that was not taken again is best: the next track follows it. */
function byMerit(a: Take, b: Take): number {
  const marks = (take: Take): number[] => [
    Number(!take.isAccepted),
    Number(take.problem !== undefined),
    Number(!take.isProved),
    Number(take.mishap !== undefined || take.hasHoles),
    take.warnings.length,
    Number(take.retakeReason !== undefined),
    -Math.round(100 * take.cut.confidence),
  ];
  return (
    marks(a)
      .map((mark, index) => mark - marks(b)[index])
      .find(Boolean) ?? 0
  );
}

type PlanSettings = Pick<SliceOptions, "output" | "libraries" | "template" | "format">;

/** Returns the function that finds a track its place under `root`: its own earlier one, or a free one. */
function placer(
  root: string,
  index: Index,
  { output, libraries, template, format }: PlanSettings,
): (info: TrackInfo) => Place & { isRenamed: boolean } {
  const extension = `.${format.name}`;
  const spell = folderSpeller([root, output, ...libraries]);
  const taken = new Set<string>();
  return (info) => {
    // A name alone is enough to skip a track, but not to destroy a file of another length.
    const copies = findTrack(index, info.spotifyId, info, template).filter(
      ({ match, identity }) => match !== "name" || areSameLength(identity, identityOfInfo(info)),
    );
    const isCopy = (path: string): boolean => copies.some((copy) => copy.path === path);
    for (let count = 1; ; count++) {
      const stem = spell(stemOf(info, template, clashSuffix(count)));
      const path = join(root, stem + extension);
      const isOccupied = !isCopy(path) && existsSync(path);
      if (
        taken.has(nameKey(stem)) ||
        (isOccupied && !copies.some((copy) => isSameFile(copy.path, path))) ||
        !index.byName(stem).every((file) => isCopy(file.path))
      )
        continue;
      taken.add(nameKey(stem));
      return {
        path,
        earlier: copies.map((copy) => copy.path).filter((one) => extname(one) === extension),
        isRenamed: count > 1,
      };
    }
  };
}

/** The doubtful files of earlier runs. They count as no track, but hold their names. */
export function indexDoubts(output: string): Promise<Index> {
  const folder = join(output, REVIEW_FOLDER);
  return indexFolders([folder], log.debug, folder);
}
export function planTracks(plays: CutPlay[], index: Index, doubts: Index, settings: PlanSettings): PlannedTrack[] {
  const { output, libraries } = settings;
  const [outputRoot, ...roots] = [output, ...libraries].map(realPath);
  // An output folder inside a library is not part of it.
  const isLibrarys = (path: string, real = realPath(path)): boolean =>
    !isInside(real, outputRoot) || roots.some((root) => isInside(real, root) && isInside(root, outputRoot));
  const [placeCertain, placeDoubtful] = [
    placer(output, index, settings),
    placer(join(output, REVIEW_FOLDER), doubts, settings),
  ];
  const wanted = plays.filter(isTake).filter(({ choice }) => choice === "wanted");
  return [...Map.groupBy(wanted, ({ key }) => key).values()].map((takes) => {
    const [{ info }] = takes.sort(byMerit);
    const { path, earlier, isRenamed } = placeCertain(info);
    return {
      takes,
      certain: { path, earlier: earlier.filter((one) => !isLibrarys(one)) },
      doubtful: placeDoubtful(info),
      barredBy: earlier.includes(path) && isLibrarys(path) ? path : undefined,
      warnings: isRenamed ? [`Its name clashes with another file's, so it is ${relative(output, path)}.`] : [],
    };
  });
}
