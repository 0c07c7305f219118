// A hearing that began with a seek is a mark: it ties a frame of the take to the player's position.
// Marks that agree give the silence that the track opens with, and show that no audio was lost between them.

import { around, CLEAR_LEVEL, findProbe, firstSound, probeFramesOf, type Stretch } from "../recording/samples.ts";
import type { Wav } from "../recording/wav-header.ts";
import { MIN_SILENCE_FRAMES } from "./ending.ts";
import type { Hearing } from "./hearing.ts";

/** A mark is listened to for this long, and is found by what it has after its first moments. */
export const MARK_SEC = { heard: 0.12, skipped: 0.04 };
/** The position's readings tell the leading silence to within this. */
export const ROUGH_SEC = 0.35;
/** A fade leaves a seek's first frame at zero, and a player rounds the position to a frame. */
const SAME_FRAMES = 1;

export interface Mark {
  /** In the take. */
  frame: number;
  /** How long before the take's first sound the track begins, by this mark. */
  headFrames: number;
}

/** In order. A hearing gives none if the seek landed in silence, or if the music there loops quickly. */
export function marksOf(wav: Wav, take: Wav, hearings: Hearing[], roughHeadFrames: number): Mark[] {
  const frames = (seconds: number): number => Math.round(seconds * wav.rate);
  function markOf(hearing: Hearing): Mark | undefined {
    const firstFrame = firstSound({ wav, ...hearing }, 0) ?? hearing.onsetFrame;
    const usable = {
      wav,
      startFrame: firstFrame + frames(MARK_SEC.skipped),
      endFrame: hearing.endFrame - probeFramesOf(wav),
    };
    const probeFrame = firstSound(usable, CLEAR_LEVEL);
    if (probeFrame === undefined) return undefined;
    const [fromFrames, intoFrames] = [frames(hearing.fromMs / 1000), probeFrame - firstFrame];
    const found = findProbe(
      wav,
      probeFrame,
      around(take, fromFrames - roughHeadFrames + intoFrames, frames(ROUGH_SEC)),
    ).frames;
    const frame = found[0] - intoFrames;
    const isInSound = (): boolean =>
      firstSound({ wav: take, startFrame: frame - MIN_SILENCE_FRAMES, endFrame: frame }, 0) !== undefined;
    return found.length === 1 && isInSound() ? { frame, headFrames: fromFrames - frame } : undefined;
  }
  return hearings.flatMap((hearing) => (hearing.fromMs > 0 && markOf(hearing)) || []).sort((a, b) => a.frame - b.frame);
}

const agree = (a: Mark, b: Mark): boolean => Math.abs(a.headFrames - b.headFrames) <= SAME_FRAMES;

/** The most marks that agree. Seeks to one place count once, as they agree even if the player seeks roughly. */
export function agreeing(marks: Mark[]): Mark[] {
  const apart = marks.filter(({ frame }, index) => !(frame - marks[index - 1]?.frame < MIN_SILENCE_FRAMES));
  return apart.map((mark) => apart.filter((other) => agree(mark, other))).sort((a, b) => b.length - a.length)[0] ?? [];
}

/** The stretches between two marks that disagree. */
export const disputed = (marks: Mark[]): Stretch[] =>
  marks
    .slice(1)
    .flatMap((mark, index) =>
      agree(marks[index], mark) ? [] : [{ startFrame: marks[index].frame, endFrame: mark.frame }],
    );
