// What the recording holds of one track, and whether that is enough.

import type { Play } from "../plays/plays.ts";
import type { EventOf } from "../recording/events.ts";
import { isMusic, refOfPlayerTrack } from "../track/ids.ts";

/** With --verify, so many takes that all differ end the trying. */
export const MAX_VERIFY_TAKES = 3;

export type Comparison = Pick<EventOf<"comparison">, "playFrames" | "isSame">;

/** A repeat's frame is refined as positions come in, but by less than this. */
const SAME_PLAY_FRAMES = 20_000;

function comparisonOf(a: Play, b: Play, comparisons: Comparison[]): Comparison | undefined {
  const isAt = (play: Play, frame: number): boolean => Math.abs(play.frame - frame) < SAME_PLAY_FRAMES;
  return comparisons.find(({ playFrames }) => isAt(a, playFrames[0]) && isAt(b, playFrames[1]));
}

export interface Standing {
  /** Its whole plays. */
  takes: Play[];
  /** Two takes that are still to be compared. */
  uncompared?: [Play, Play];
  isProved: boolean;
  /** slice will write it. */
  isCaptured: boolean;
}

export function standingOf(key: string, plays: Play[], comparisons: Comparison[]): Standing {
  const takes = plays.filter((play) => play.key === key && play.isWhole);
  const pairs = takes.flatMap((a, index) =>
    takes.slice(index + 1, MAX_VERIFY_TAKES + 1).map((b): [Play, Play] => [a, b]),
  );
  const isProved = pairs.some((pair) => comparisonOf(...pair, comparisons)?.isSame);
  return {
    takes,
    uncompared: isProved ? undefined : pairs.find((pair) => !comparisonOf(...pair, comparisons)),
    isProved,
    isCaptured: isProved || takes.some(({ hasHoles }) => !hasHoles),
  };
}

export const isMusicPlay = ({ track }: Play): boolean => isMusic(refOfPlayerTrack(track));

/** Tracks, not plays. One that record skipped on purpose is not missing. */
export interface Counts {
  whole: number;
  retaken: number;
  missing: number;
}

export function tally(plays: Play[], comparisons: Comparison[], mishapKeys: string[]): Counts {
  const tracks = [...Map.groupBy(plays.filter(isMusicPlay), ({ key }) => key)];
  const open = tracks.filter(([key]) => !standingOf(key, plays, comparisons).isCaptured);
  // Holes that a second take did not have were dropouts.
  const holed = plays.filter(
    (play) => play.hasHoles && play.retakeReason && !standingOf(play.key, plays, comparisons).isProved,
  );
  return {
    whole: tracks.length - open.length,
    retaken: new Set([...mishapKeys, ...holed.map(({ key }) => key)]).size,
    missing: open.filter(([, own]) => !own.some((play) => play.isSkippedByRecord)).length,
  };
}
