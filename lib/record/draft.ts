// A take in the making: its spans, the places where it is in doubt, and how a hearing confirms or mends those.
// Its frames count from the track's first sound.

import {
  around,
  CLEAR_LEVEL,
  findProbe,
  firstDifference,
  firstSound,
  lastSound,
  probeFramesOf,
  type Stretch,
} from "../recording/samples.ts";
import { between, framesOf, joined, splicesOf, united } from "../recording/spans.ts";
import type { Wav } from "../recording/wav-header.ts";
import type { Hearing } from "./hearing.ts";

/** A player may fade out before a silence, and fade in after it. */
export const PAD_SEC = 0.1;
/** Two doubts that lie nearer than this are heard in one go, since a hearing costs about as much. */
const MERGE_SEC = 2.5;
/** A hearing has each sample within this time of where the position says. */
const REACH_SEC = 1.5;

export interface Span extends Stretch {
  /** Two hearings have these samples, so nothing that was seen during one of them casts doubt on it. */
  isHeardTwice?: boolean;
}

/** Where `suspects`, which are in frames of the recording, fall into spans that were heard only once. In order. */
export function doubtsIn(spans: Span[], suspects: Stretch[], rate: number): Stretch[] {
  const padFrames = Math.round(PAD_SEC * rate);
  const doubts = splicesOf(spans, 0).flatMap(({ shift }, index) =>
    (spans[index].isHeardTwice ? [] : suspects).map(({ startFrame, endFrame }) => ({
      startFrame: Math.max(startFrame - padFrames, spans[index].startFrame) - shift,
      endFrame: Math.min(endFrame + padFrames, spans[index].endFrame) - shift,
    })),
  );
  return doubts.filter(({ startFrame, endFrame }) => startFrame < endFrame).sort((a, b) => a.startFrame - b.startFrame);
}

/** The first of the doubts, with those that follow it closely. */
export const firstOf = (doubts: Stretch[], rate: number): Stretch | undefined =>
  united(
    doubts.toSorted((a, b) => a.startFrame - b.startFrame),
    MERGE_SEC * rate,
  ).at(0);

export function withHeardTwice(spans: Span[], fromFrame: number, toFrame: number): Span[] {
  if (toFrame <= fromFrame) return spans;
  const inside = between(spans, fromFrame, toFrame).map((span) => ({ ...span, isHeardTwice: true }));
  return [...between(spans, 0, fromFrame), ...inside, ...between(spans, toFrame)];
}

/** The nearest clear sound before the doubt, by which a hearing is found in the take. */
export function probeBefore(audio: Wav, { startFrame }: Stretch): number | undefined {
  const frame = lastSound({ wav: audio, startFrame: probeFramesOf(audio), endFrame: startFrame }, CLEAR_LEVEL);
  return frame === undefined ? undefined : frame + 1 - probeFramesOf(audio);
}

export const probeAfter = (audio: Wav, { endFrame }: Stretch, totalFrames: number): number | undefined =>
  firstSound({ wav: audio, startFrame: endFrame, endFrame: totalFrames - probeFramesOf(audio) }, CLEAR_LEVEL);

/** Each place near `nearFrame` of `field` that has the take's probe. It is distinct if neither has it a second time. */
function locate(audio: Wav, probeFrame: number, field: Wav, nearFrame: number, within: Stretch) {
  const near = (wav: Wav, frame: number, times: number) => around(wav, frame, Math.round(times * REACH_SEC * wav.rate));
  const { startFrame, endFrame } = near(field, nearFrame, 1);
  const { frames, tolerance } = findProbe(audio, probeFrame, {
    wav: field,
    startFrame: Math.max(startFrame, within.startFrame),
    endFrame: Math.min(endFrame, within.endFrame - probeFramesOf(field)),
  });
  const isDistinct =
    frames.length === 1 && findProbe(audio, probeFrame, near(audio, probeFrame, 2.5)).frames.length === 1;
  return { frames, tolerance, isDistinct };
}

export interface Comparison {
  /** The take up to `fromFrame`, and the hearing from there on. */
  heard: Span[];
  fromFrame: number;
  /** The first frame at which the two differ, or at which one of them ends. */
  partFrame: number;
  /** The hearing fits the take in one way only, so its samples may go into it. */
  isDistinct: boolean;
}

export function compare(wav: Wav, spans: Span[], heard: Span[], fromFrame: number, tolerance: number): Comparison {
  const endFrame = Math.min(framesOf(spans), framesOf(heard));
  const own = { wav: joined(wav, spans), startFrame: fromFrame, endFrame };
  return { heard, fromFrame, partFrame: firstDifference(own, joined(wav, heard), 0, tolerance), isDistinct: true };
}

/** Finds the hearing in the take by the probe, which the position puts `intoFrames` after the hearing's first sound. */
export function lineUp(
  wav: Wav,
  spans: Span[],
  probeFrame: number,
  hearing: Hearing,
  intoFrames: number,
  tolerance: number,
): Comparison | undefined {
  const nearFrame = hearing.onsetFrame + intoFrames;
  const found = locate(joined(wav, spans), probeFrame, wav, nearFrame, hearing);
  const ways = found.frames
    .toSorted((a, b) => Math.abs(a - nearFrame) - Math.abs(b - nearFrame))
    .map((startFrame) => [...between(spans, 0, probeFrame), { startFrame, endFrame: hearing.endFrame }])
    .map((heard) => compare(wav, spans, heard, probeFrame, Math.max(tolerance, found.tolerance)));
  // In music that loops, any way in which the two agree across a silence shows that silence to be the music's.
  const best = ways.sort((a, b) => b.partFrame - a.partFrame).at(0);
  return best && { ...best, isDistinct: found.isDistinct };
}

/** Where the hearing has the probe that the take has after its doubt. The position puts that at `nearFrame`. */
export function rejoinOf(
  wav: Wav,
  spans: Span[],
  probeFrame: number,
  { heard, partFrame }: Comparison,
  nearFrame: number,
): number | undefined {
  const within = { startFrame: partFrame, endFrame: framesOf(heard) };
  const { frames, isDistinct } = locate(joined(wav, spans), probeFrame, joined(wav, heard), nearFrame, within);
  return isDistinct ? frames[0] : undefined;
}
