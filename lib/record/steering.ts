// What to do to the player next, from the plays so far. It has no I/O, so a log can be replayed through it.

import type { Play } from "../plays/plays.ts";
import type { Status } from "../recording/events.ts";
import type { PlayerTrack } from "../track/announced.ts";
import { refOfPlayerTrack } from "../track/ids.ts";

/** A change is announced up to 3 s before it is heard. Until then, Next would cut off the track before. */
const LEAD_SEC = 3.5;
/** After a skip of ours nothing is left to protect, and this pace spares the player. */
const AFTER_SKIP_SEC = 1;
/** Nearer to a track's end than this, Next might hit the track after. */
const END_GUARD_SEC = 3.75;
/** A player that stays stopped for this long has reached the end of its list. */
const LIST_END_SEC = 3;

export type Step = { type: "skip"; track: PlayerTrack; reason: string } | { type: "stop" };

export interface Situation {
  plays: Play[];
  frame: number;
  rate: number;
  status: Status;
  /** Undefined while the library is still being indexed. */
  inLibrary(track: PlayerTrack): boolean | undefined;
}

export function nextStep({ plays, frame, rate, status, inLibrary }: Situation): Step | undefined {
  const current = plays.at(-1);
  if (!current) return undefined;
  const isKnown = (play: Play): boolean =>
    inLibrary(play.track) === true ||
    plays
      .slice(0, plays.indexOf(play))
      .some(({ key, problem, isFollowed }) => key === play.key && isFollowed && !problem);
  const isAd = ({ track }: Play): boolean => refOfPlayerTrack(track).kind === "ad";
  const known = plays
    .slice(plays.findLastIndex((play) => !isAd(play) && !isKnown(play)) + 1)
    .filter((play) => !isAd(play));
  if (known.length === 0) return undefined;
  if (status !== "Playing") return frame - current.endFrame > LIST_END_SEC * rate ? { type: "stop" } : undefined;
  const heardSec = (frame - current.anchorFrame) / rate;
  const waitSec = plays.at(-2)?.isSkippedByRecord === false ? LEAD_SEC : AFTER_SKIP_SEC;
  if (isAd(current) || current.isSkippedByRecord || heardSec < waitSec) return undefined;
  // Twice each, because a shuffled list may repeat a track before it has shown them all.
  if ([...Map.groupBy(known, ({ key }) => key).values()].every(({ length }) => length >= 2)) return { type: "stop" };
  const { track } = current;
  if (track.lengthUs && track.lengthUs / 1e6 - heardSec < END_GUARD_SEC) return undefined;
  return { type: "skip", track, reason: inLibrary(track) ? "the library has it" : "it is already in this recording" };
}
