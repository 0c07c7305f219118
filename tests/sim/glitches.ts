// Faults that nobody listed. One of the audio is drawn from its parts, and so are the player's habits of control.

import { RATE } from "./music.ts";

const EFFECTS = ["zeros", "gain", "noise", "repeat", "gap", "elsewhere"];
/** "repeat" strikes just after a repeat and "before repeat" just before one. "end" strikes before any other end. */
const TRIGGERS = ["link", "seek", "resume", "repeat", "before repeat", "end", "chance", "chance"];
const [MIN_SEC, MAX_SEC] = [3 / RATE, 10];

const spread = (random, low, high) => low * (high / low) ** random.next();

/**
 * Whether the player still has a way to sound each place rightly when this trigger always brings its fault. A fault in
 * every way is in every hearing, where no recorder could know it.
 */
function leavesAWay(trigger, habits) {
  const canLeave = habits.afterTrack !== "again" || habits.opensTheNext;
  const canRepeat = (habits.canRepeat && habits.ignoredRepeatShare !== 1) || !canLeave;
  // In a repeat with no pause, an end that only the repeat has looks like an opening that no start from rest has.
  if (trigger === "end")
    return canRepeat && (habits.kind === "spotify" || !(habits.opensTheNext || habits.dropsAfterSeekSec));
  if (trigger === "before repeat") return canLeave;
  const byLink = !habits.opensTheNext && trigger !== "link" && !(trigger === "resume" && habits.isIdleMpv);
  const byRewind = !habits.fadesIn && !habits.dropsAfterSeekSec && trigger !== "seek" && trigger !== "resume";
  // Only the pause before Spotify's repeat shows where an opening begins that no start from rest has.
  return byLink || byRewind || (canRepeat && habits.kind === "spotify" && trigger !== "repeat");
}

/**
 * A glitch begins `delaySec` after its trigger, or ends that long before the track does. It comes with this `share` of
 * its triggers, or by chance about every `everySec`. One that `inserts` holds the music up, and any other takes its place.
 * One that `isAlike` has the same length and level each time, so two hearings can share it.
 * The position shows what it does to the time only if it `isTraced`, and the sound server only if it `isReported`.
 */
export function drawGlitches(random, count, habits) {
  const chance = (share) => random.next() < share;
  return Array.from({ length: count }, (_, index) => {
    const [effect, trigger] = [random.pick(EFFECTS), random.pick(TRIGGERS)];
    const isAlike = index === 0 && trigger !== "chance" && leavesAWay(trigger, habits);
    const isHabit = isAlike && chance(0.6);
    return {
      ...{ effect, trigger, isAlike, seconds: spread(random, MIN_SEC, MAX_SEC) },
      delaySec: chance(0.7) ? 0 : spread(random, 0.002, 2),
      ...(trigger === "chance"
        ? { everySec: random.between(30, 150) }
        : { share: isHabit ? 1 : random.between(0.05, 0.25) }),
      inserts: (effect === "zeros" || effect === "elsewhere") && chance(0.4),
      level: effect === "noise" ? spread(random, 0.001, 0.3) : random.between(0.05, 0.95),
      /** A gain may be a fade, or a boost by another amount each time. */
      shape: random.pick(["flat", "flat", "fade", "boost"]),
      isTraced: chance(0.5),
      isReported: chance(0.2),
    };
  });
}

/** Whether one hearing of this glitch shows it: by zeros, by a report, or by a jump that the position's steps do not hide. */
export function leavesTrace({ effect, inserts, seconds, isTraced, isReported }, habits) {
  const movesTime = inserts || effect === "gap" || effect === "repeat";
  return effect === "zeros" || isReported || (movesTime && isTraced && seconds > 0.2 + habits.positionStepMs / 1000);
}

export function drawControl(random) {
  const maybe = (value) => (random.next() < 0.12 ? value : 0);
  return {
    lateOrderShare: maybe(random.between(0.05, 0.3)),
    droppedOrderShare: maybe(random.between(0.02, 0.15)),
    /** A seek into a track lands up to this far from its aim. */
    seekErrorSec: maybe(spread(random, 0.05, 2)),
    ignoredRepeatShare: maybe(random.pick([0.25, 1])),
    lengthErrorSec: maybe(random.pick([-1, 1]) * spread(random, 0.05, 2)),
    /** For its first 1.5 s, a track's length is off by this much more. */
    earlyLengthErrorSec: maybe(random.between(-2, 2)),
    adBetweenShare: maybe(random.between(0.1, 0.4)),
  };
}

/** Alters a block of music in place. `doneFrames` of the glitch came before it, and `other` is sound from elsewhere. */
export function mangle(block, { effect, level, shape, trigger, frames, boost, other }, doneFrames, random) {
  for (let at = 0; at < block.length; at++) {
    const done = (doneFrames + (at >> 1)) / frames;
    const gain = { flat: level, boost, fade: trigger === "end" || trigger === "before repeat" ? 1 - done : done }[
      shape
    ];
    if (effect === "zeros") block[at] = 0;
    else if (effect === "gain") block[at] *= gain;
    else if (effect === "noise") block[at] += level * random.between(-1, 1);
    else block[at] = other[(2 * doneFrames + at) % other.length];
  }
}
