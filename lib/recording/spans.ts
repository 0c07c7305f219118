// A take that was mended is several spans of the recording, which are read as one.

import { sum } from "../system/statistics.ts";
import type { Stretch } from "./samples.ts";
import type { Splice, Wav } from "./wav-header.ts";

export const framesOf = (spans: Stretch[]): number =>
  sum(spans.map(({ startFrame, endFrame }) => endFrame - startFrame));

/** What reads the spans one after the other, from `firstFrame` on. */
export function splicesOf(spans: Stretch[], firstFrame: number): Splice[] {
  return spans.map(({ startFrame }, index) => {
    const frame = firstFrame + framesOf(spans.slice(0, index));
    return { frame, shift: startFrame - frame };
  });
}

/** The spans that these splices read for a stretch. */
export function spansOf({ startFrame, endFrame }: Stretch, splices: Splice[]): Stretch[] {
  return splices.flatMap(({ frame, shift }, index) => {
    const [from, to] = [
      index === 0 ? startFrame : Math.max(startFrame, frame),
      Math.min(endFrame, splices[index + 1]?.frame ?? endFrame),
    ];
    return from < to ? [{ startFrame: from + shift, endFrame: to + shift }] : [];
  });
}

/** The spans as one piece of audio that begins at frame 0. */
export const joined = (wav: Wav, spans: Stretch[]): Wav => ({ ...wav, splices: splicesOf(spans, 0) });

/** The part of the spans between two frames of that piece. */
export function between<T extends Stretch>(spans: T[], fromFrame: number, toFrame = Number.POSITIVE_INFINITY): T[] {
  return splicesOf(spans, 0).flatMap(({ shift }, index) => {
    const span = spans[index];
    const startFrame = Math.max(span.startFrame, fromFrame + shift);
    const endFrame = Math.min(span.endFrame, toFrame + shift);
    return startFrame < endFrame ? [{ ...span, startFrame, endFrame }] : [];
  });
}
