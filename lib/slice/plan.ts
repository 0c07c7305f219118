// Stage 6: groups the wanted plays by track, best play first, and gives each track its name.

import { extname, join } from "node:path";
import type { Format } from "../encode/encoder.ts";
import { clashSuffix, findCopies, type Index } from "../library/index.ts";
import { nameKey, stemOf } from "../library/names.ts";
import { isInside, realPath } from "../system/files.ts";
import type { TrackInfo } from "../track/info.ts";
import type { CutPlay, PlacedCut } from "./cutting.ts";

/** A play that could become a file. */
export type Take = CutPlay & { cut: PlacedCut; info: TrackInfo; isProved?: boolean };

export interface PlannedTrack {
  takes: Take[];
  /** Inside the output folder. */
  name: string;
  /** With `--force`: its earlier files in the output folder. */
  replaces: string[];
  /** Its path is the library's, where nothing is replaced. */
  isBarred: boolean;
  warnings: string[];
}

export const isTake = (play: CutPlay): play is Take => play.cut !== undefined && play.info !== undefined;

/** Of proved takes the last is best: it is the one that the next track follows. */
function byMerit(a: Take, b: Take): number {
  const marks = (take: Take): number[] => [
    Number(take.problem !== undefined),
    Number(!take.isProved),
    Number(take.mishap !== undefined || take.hasHoles),
    take.warnings.length,
    take.isProved ? -take.frame : -Math.round(100 * take.cut.confidence),
  ];
  return (
    marks(a)
      .map((mark, index) => mark - marks(b)[index])
      .find(Boolean) ?? 0
  );
}

export function planTracks(
  plays: CutPlay[],
  index: Index,
  { output, libraries, template, format }: { output: string; libraries: string[]; template: string; format: Format },
): PlannedTrack[] {
  const extension = `.${format.name}`;
  const [outputRoot, ...roots] = [output, ...libraries].map(realPath);
  // An output folder inside a library is not part of it.
  const isLibrarys = (path: string, real = realPath(path)): boolean =>
    !isInside(real, outputRoot) || roots.some((root) => isInside(real, root) && isInside(root, outputRoot));
  const taken = new Set<string>();
  const wanted = plays.filter(isTake).filter(({ choice }) => choice === "wanted");
  return [...Map.groupBy(wanted, ({ key }) => key).values()].map((takes) => {
    const [{ info, ref }] = takes.sort(byMerit);
    const copies = findCopies(index, ref.id, info, template);
    const isFree = (stem: string): boolean =>
      !taken.has(nameKey(stem)) && index.byName(stem).every((file) => copies.includes(file));
    let stem = stemOf(info, template);
    for (let count = 2; !isFree(stem); count++) stem = stemOf(info, template, clashSuffix(count));
    taken.add(nameKey(stem));
    const name = stem + extension;
    const paths = copies.map(({ path }) => path).filter((path) => extname(path) === extension);
    return {
      takes,
      name,
      replaces: paths.filter((path) => !isLibrarys(path)),
      isBarred: paths.includes(join(output, name)) && isLibrarys(join(output, name)),
      warnings: stem === stemOf(info, template) ? [] : [`Its name clashes with another track's, so it is ${name}.`],
    };
  });
}
