// Compares the starts of one track by their samples.

import {
  around,
  CLEAR_LEVEL,
  findProbe,
  firstDifference,
  firstSound,
  nearest,
  probeFramesOf,
  sameSampleCount,
  samplesOf,
} from "../recording/samples.ts";
import type { Wav } from "../recording/wav-header.ts";
import type { Span } from "./draft.ts";
import type { Hearing } from "./hearing.ts";

/** Two starts are lined up this far into their sound: past a fade, or else past a blend with the track before. */
const PROBES_SEC = [0.02, 0.16];
/** A small loss that a player may cause at each start: Spotify fades a resume in, and Strawberry drops up to 28 ms. */
export const HABITUAL_LOSS_SEC = 0.03;
/** What a start lacks, or the other sound before it, lasts no longer than this. VLC drops 0.2 s after a seek. */
export const REACH_SEC = 0.6;
/** A fade delays the first sound by less than this. */
const FADED_SEC = 0.002;
/** A loop is told from other music if it comes round within this time. */
const LOOP_SEC = 8;

/** What is known of a track's opening. */
export interface Opening {
  starts: Hearing[];
  tries: { open: number; rewind: number };
  /** What two hearings of this track may differ by: nothing, or the player's dither. */
  tolerance: number;
  /** The start that is proved, and whether opening the track gave it too. */
  best?: Hearing;
  isOpened?: boolean;
  /** No other start is the same as the best. */
  isSole?: boolean;
}

export const newOpening = (): Opening => ({ starts: [], tries: { open: 0, rewind: 0 }, tolerance: 0 });

/** Whether `samples` are `full`, or less of them, as under a fade or a dropout. */
export const isLessOf = (samples: Float32Array, full: Float32Array, tolerance: number): boolean =>
  samples.every((sample, at) => Math.abs(sample - full[at] / 2) <= Math.abs(full[at] / 2) + tolerance);

/** The second start has, `shift` frames later, the samples that the first has just before `endFrame`. */
interface Match {
  shift: number;
  endFrame: number;
}

export function startsIn(wav: Wav, opening: Opening) {
  const frames = (seconds: number): number => Math.round(seconds * wav.rate);
  const probeFrames = probeFramesOf(wav);
  const firstOf = (start: Hearing): number => firstSound({ wav, ...start }, opening.tolerance) ?? start.onsetFrame;

  function lineUp(a: Hearing, b: Hearing, afterSec: number): Match | undefined {
    const usable = { wav, startFrame: a.onsetFrame + frames(afterSec), endFrame: a.endFrame - probeFrames };
    const frame = firstSound(usable, CLEAR_LEVEL);
    if (frame === undefined) return undefined;
    const nearFrame = frame + b.onsetFrame - a.onsetFrame;
    const found = findProbe(wav, frame, {
      wav,
      startFrame: Math.max(b.startFrame, nearFrame - frames(REACH_SEC)),
      endFrame: Math.min(b.endFrame - probeFrames, nearFrame + frames(REACH_SEC)),
    });
    opening.tolerance = Math.max(opening.tolerance, found.tolerance);
    const other = nearest(found.frames, nearFrame);
    return other === undefined ? undefined : { shift: other - frame, endFrame: frame + probeFrames };
  }

  function lineUpAnyhow(a: Hearing, b: Hearing): Match | undefined {
    const direct = lineUp(a, b, PROBES_SEC[0]) ?? lineUp(a, b, PROBES_SEC[1]);
    const reverse = direct ? undefined : lineUp(b, a, PROBES_SEC[0]);
    return direct ?? (reverse && { shift: -reverse.shift, endFrame: reverse.endFrame + reverse.shift });
  }

  function areSame(a: Hearing, b: Hearing, afterSec = PROBES_SEC[0]): boolean {
    const { shift = 0, endFrame } = (a !== b && lineUp(a, b, afterSec)) || {};
    if (endFrame === undefined) return false;
    const startFrame = Math.min(firstOf(a), firstOf(b) - shift);
    return firstDifference({ wav, startFrame, endFrame }, wav, shift, opening.tolerance) === endFrame;
  }

  /** If `b` is `a` with its first moments faded or dropped: how many seconds later its sound begins. */
  function lossSec(a: Hearing, b: Hearing): number | undefined {
    const { shift = 0, endFrame } = (a !== b && !areSame(a, b) && lineUpAnyhow(a, b)) || {};
    const [startFrame, lateFrames] = [firstOf(a), firstOf(b) - shift - firstOf(a)];
    if (endFrame === undefined || lateFrames < 0 || (lateFrames > frames(2 * HABITUAL_LOSS_SEC) && beginsAs(a, b)))
      return undefined;
    const [full, less] = [0, shift].map((by) =>
      samplesOf({ wav, startFrame: startFrame + by, endFrame: endFrame + by }),
    );
    return isLessOf(less, full, opening.tolerance) ? lateFrames / wav.rate : undefined;
  }

  /** Whether `a` begins as `b` does, and so differs only because the player started it a second time. */
  function beginsAs(a: Hearing, b: Hearing): boolean {
    const [own, others] = [a, b].map((start) => samplesOf(around(wav, firstOf(start), 2)));
    const field = around(wav, firstOf(b), frames(2 * HABITUAL_LOSS_SEC));
    // The first start may be broken off after a single frame of sound.
    const count = own.findLastIndex((sample) => Math.abs(sample) > opening.tolerance) + 1;
    return (
      sameSampleCount(own, 0, others, 0, count, opening.tolerance) === count ||
      findProbe(wav, firstOf(a) + frames(PROBES_SEC[0]), field).frames.length > 0
    );
  }

  /** The hearing from the track's first sound on. Where its own first moments are not the proved ones, those go in their place. */
  function withHead(hearing: Hearing): Span[] | undefined {
    const { best, starts, isSole } = opening;
    for (const afterSec of best ? PROBES_SEC : []) {
      const { shift = 0, endFrame } = (best && lineUp(best, hearing, afterSec)) ?? {};
      if (!best || endFrame === undefined) continue;
      if (!(isSole ? afterSec === PROBES_SEC[0] : starts.some((other) => areSame(best, other, afterSec)))) continue;
      const rest = { startFrame: endFrame + shift, endFrame: hearing.endFrame };
      const headShift = hearing === best || areSame(best, hearing, afterSec) ? shift : undefined;
      // In music that loops, a start that lacks one whole round looks like one that lacks only a fade.
      const probeFrame = rest.startFrame - probeFrames;
      const field = { wav, startFrame: probeFrame, endFrame: probeFrame + frames(LOOP_SEC) };
      const isDistinct = (): boolean =>
        field.endFrame < hearing.endFrame && findProbe(wav, probeFrame, field).frames.length === 1;
      if (headShift === undefined && !starts.some((other) => areSame(hearing, other)) && !isDistinct()) continue;
      return [
        { startFrame: firstOf(best) + (headShift ?? 0), endFrame: endFrame + (headShift ?? 0), isHeardTwice: true },
        rest,
      ];
    }
    return undefined;
  }

  return {
    areSame,
    lossSec,
    beginsAs,
    withHead,
    firstOf,
    /** Whether `b` is `a` under a short fade. A start that has another track blended into it is louder too, but for longer. */
    isFadeOf: (a: Hearing, b: Hearing): boolean =>
      lineUp(a, b, PROBES_SEC[0]) !== undefined && (lossSec(a, b) ?? 1) < FADED_SEC,
    /** Whether `b` has enough of `a`'s opening for that to be joined to it. */
    runsInto: (a: Hearing, b: Hearing): boolean => a !== b && PROBES_SEC.some((afterSec) => lineUp(a, b, afterSec)),
  };
}
