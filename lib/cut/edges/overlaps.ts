// Crossfade and Automix show as plays that fall short of their lengths, one change after another.

import { median, sum } from "../../system/statistics.ts";
import { roundingMsOf } from "../../track/length.ts";
import { msAtFrame } from "./envelope.ts";
import type { TimedPlay } from "./priors.ts";

/** Players offer overlaps from 1 to 12 s; announcements scatter around them. */
const OVERLAP = { minMs: 500, maxMs: 15_000 };
/** Unsteady announcements make one play short and the next long. They cannot add up to this, the worst one aside. */
const RUN = { minChanges: 3, shortfallMs: 2500 };
/** By the position, two changes are evidence enough if they come this equally early. */
const ALIKE_MS = 400;

export const isLikeOverlap = (shortfallMs: number): boolean =>
  shortfallMs >= OVERLAP.minMs && shortfallMs <= OVERLAP.maxMs;

interface Change {
  index: number;
  shortfallMs: number;
  /** Neither a coarse position nor a rounded length explains the shortfall. */
  isPlain: boolean;
}

function isEvidence(run: Change[]): boolean {
  const shortfalls = run.map(({ shortfallMs }) => shortfallMs);
  const plain = run.filter(({ isPlain }) => isPlain).map(({ shortfallMs }) => shortfallMs);
  if (plain.length >= RUN.minChanges || Math.abs(plain[0] - plain[1]) < ALIKE_MS) return true;
  return run.length >= RUN.minChanges && sum(shortfalls) - Math.max(...shortfalls) >= RUN.shortfallMs;
}

/** For each play, by how many milliseconds it overlaps a neighbour, if that is shown. */
export function findOverlaps(plays: TimedPlay[], rate: number): (number | undefined)[] {
  const runs: Change[][] = [[]];
  for (const [index, next] of plays.slice(1).entries()) {
    const play = plays[index];
    // Only the changes that the player made by itself say anything.
    const isByHand = play.isSkippedByRecord || (play.isLogged && next.isFromRest);
    // An announcement comes early, so it cannot be set against a position.
    if (isByHand || play.lengthMs === undefined || (play.isFollowed && !next.isFollowed)) continue;
    const shortfallMs = play.lengthMs - msAtFrame(next.anchorFrame - play.anchorFrame, rate);
    const unsureMs = roundingMsOf(play) + msAtFrame(play.slackFrames + next.slackFrames, rate);
    const isPlain = play.isFollowed && next.isFollowed && isLikeOverlap(shortfallMs - unsureMs);
    if (isLikeOverlap(shortfallMs) && shortfallMs < play.lengthMs / 2)
      runs.at(-1)?.push({ index, shortfallMs, isPlain });
    else runs.push([]);
  }
  const overlaps: (number | undefined)[] = plays.map(() => undefined);
  for (const run of runs.filter(isEvidence))
    for (const { index } of run) overlaps.fill(median(run.map(({ shortfallMs }) => shortfallMs)), index, index + 2);
  return overlaps;
}
