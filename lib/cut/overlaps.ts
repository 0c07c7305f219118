// Crossfade and Automix show as plays that all fall short of their lengths.

import { median, sum } from "../system/statistics.ts";
import type { Link } from "./priors.ts";

/** Players offer overlaps from 1 to 12 s; announcements scatter around them. */
const OVERLAP = { minMs: 500, maxMs: 15_000 };
/** Unsteady announcements make one play short and the next long. They cannot add up to this, the worst one aside. */
const RUN = { minPlays: 3, shortfallMs: 2500 };

export const isLikeOverlap = (shortfallMs: number): boolean =>
  shortfallMs >= OVERLAP.minMs && shortfallMs <= OVERLAP.maxMs;

/** For each play, by how many milliseconds it overlaps its neighbours, if it is one of a run that does. */
export function findOverlaps(links: Link[]): (number | undefined)[] {
  const overlaps: (number | undefined)[] = links.map(() => undefined);
  let run: number[] = [];
  for (const [index, { anchorMs, lengthMs = Number.NaN }] of links.entries()) {
    const shortfallMs = anchorMs + lengthMs - links[index + 1]?.anchorMs;
    if (isLikeOverlap(shortfallMs)) {
      run.push(shortfallMs);
      continue;
    }
    if (run.length >= RUN.minPlays && sum(run) - Math.max(...run) >= RUN.shortfallMs)
      overlaps.fill(median(run), index - run.length, index);
    run = [];
  }
  return overlaps;
}
