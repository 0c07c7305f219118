// A hole at a change of track may be the player's own gap, or a dropout in the track on either side.

import type { EventOf } from "../recording/events.ts";
import { median } from "../system/statistics.ts";
import type { Attempt } from "./attempts.ts";

/** A player is gapless if this share of its other changes have no hole and are not late. */
const JOINED_SHARE = 0.7;
/** A change is late when its gap exceeds the usual one by this much, which is more than positions wander. */
const LATE_SEC = 0.08;
/** A dropout this short need not make its change late. */
const SHORT_SEC = 0.1;
/** Positions place a change to within this. */
const NEAR_SEC = 0.3;

interface Change {
  sides: [Attempt, Attempt];
  /** Where the first ends by its length, and how long after that the second begins. */
  frame: number;
  gapFrames: number;
  slackFrames: number;
}

/** Only where the player went on by itself, from a track whose length is not rounded. */
function changeBetween(before: Attempt, after: Attempt, rate: number): Change[] {
  const { lengthUs = 0 } = before.track;
  if (!before.timing || !after.timing || lengthUs % 1e6 === 0) return [];
  if (after.isRepeat || before.announcement.end || after.announcement.isFromRest) return [];
  const frame = before.anchorFrame + (lengthUs * rate) / 1e6;
  const gapFrames = after.anchorFrame - frame;
  const slackFrames = Math.max(before.timing.slackFrames, after.timing.slackFrames);
  return Math.abs(gapFrames) < rate ? [{ sides: [before, after], frame, gapFrames, slackFrames }] : [];
}

/** The length of the hole in loud sound, if it has one. */
function holeAt(
  { frame, gapFrames, slackFrames }: Change,
  silences: EventOf<"silence">[],
  rate: number,
): number | undefined {
  const reach = NEAR_SEC * rate + slackFrames;
  const hole = silences.find(
    (one) => one.isHole && one.endFrame > frame - reach && one.frame < frame + gapFrames + reach,
  );
  return hole && hole.endFrame - hole.frame;
}

/**
 * The attempts on both sides of each change that has a hole, in a player that is mostly gapless. A hole that makes its
 * change no later is a track's own silence, unless it is too short for the positions to tell.
 */
export function besideHoledChanges(attempts: Attempt[], silences: EventOf<"silence">[], rate: number): Set<Attempt> {
  const changes = attempts
    .slice(1)
    .flatMap((after, index) => changeBetween(attempts[index], after, rate))
    .map((change) => ({ ...change, holeFrames: holeAt(change, silences, rate) }));
  const gaps = changes.flatMap(({ gapFrames, holeFrames }) => (holeFrames ? [] : [gapFrames]));
  const joinedCount = gaps.filter((gapFrames) => gapFrames < LATE_SEC * rate).length;
  if (joinedCount < Math.max(1, JOINED_SHARE * (changes.length - 1))) return new Set();
  const lateFrames = median(gaps) + LATE_SEC * rate;
  const odd = changes.filter(
    ({ gapFrames, slackFrames, holeFrames }) =>
      holeFrames && (holeFrames < SHORT_SEC * rate || gapFrames > lateFrames + slackFrames),
  );
  return new Set(odd.flatMap(({ sides }) => sides));
}
