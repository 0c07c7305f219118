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
/** Positions place a change to within the first at worst, and usually to within the second. */
const NEAR_SEC = 0.3;
const TOUCH_SEC = 0.15;

type Silence = EventOf<"silence">;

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

function holeAt({ frame, gapFrames, slackFrames }: Change, silences: Silence[], rate: number): Silence | undefined {
  const reach = NEAR_SEC * rate + slackFrames;
  return silences.find((one) => one.isHole && one.endFrame > frame - reach && one.frame < frame + gapFrames + reach);
}

/** A track's own silence touches the change, and makes it no later. Of a short one the positions cannot tell. */
function isOwnSilence(
  hole: Silence,
  { frame, gapFrames, slackFrames }: Change,
  usualFrames: number,
  rate: number,
): boolean {
  return (
    hole.endFrame - hole.frame >= SHORT_SEC * rate &&
    gapFrames - usualFrames <= LATE_SEC * rate + slackFrames &&
    Math.max(hole.frame - frame, frame - hole.endFrame) <= TOUCH_SEC * rate + slackFrames
  );
}

/** The attempts on both sides of each change that may have a dropout, in a player that is mostly gapless. */
export function besideHoledChanges(attempts: Attempt[], silences: Silence[], rate: number): Set<Attempt> {
  const changes = attempts
    .slice(1)
    .flatMap((after, index) => changeBetween(attempts[index], after, rate))
    .map((change) => ({ ...change, hole: holeAt(change, silences, rate) }));
  const gaps = changes.flatMap(({ gapFrames, hole }) => (hole ? [] : [gapFrames]));
  const joinedCount = gaps.filter((gapFrames) => gapFrames < LATE_SEC * rate).length;
  if (joinedCount < Math.max(1, JOINED_SHARE * (changes.length - 1))) return new Set();
  const usualFrames = median(gaps);
  return new Set(
    changes.flatMap((change) =>
      change.hole && !isOwnSilence(change.hole, change, usualFrames, rate) ? change.sides : [],
    ),
  );
}
