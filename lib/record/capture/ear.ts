// Hears the sound as it arrives, to tell at once when it began and when it stopped.

import { CLEAR_LEVEL, MAX_DITHER } from "../../recording/samples.ts";
import { FRAME_SIZE_IN_BYTES } from "../../recording/wav-writer.ts";

export interface Ear {
  /** How far the recording has arrived. */
  heardFrame: number;
  /** The last frame that was louder than dither, and the last that was clear. */
  soundFrame: number;
  clearFrame: number;
  /** The first clear frame since `markFrame`. */
  onsetFrame?: number;
  markFrame: number;
  mark(frame: number): void;
  hear(frames: Buffer): void;
}

export function openEar(): Ear {
  const ear: Ear = {
    heardFrame: 0,
    soundFrame: Number.NEGATIVE_INFINITY,
    clearFrame: Number.NEGATIVE_INFINITY,
    markFrame: 0,
    mark(frame) {
      ear.markFrame = frame;
      ear.onsetFrame = undefined;
    },
    hear(frames) {
      const view = new DataView(frames.buffer, frames.byteOffset, frames.length);
      const count = frames.length / FRAME_SIZE_IN_BYTES;
      const sizeAt = (at: number): number =>
        Math.max(Math.abs(view.getFloat32(8 * at, true)), Math.abs(view.getFloat32(8 * at + 4, true)));
      for (let at = Math.max(0, ear.markFrame - ear.heardFrame); at < count && ear.onsetFrame === undefined; at++)
        if (sizeAt(at) > CLEAR_LEVEL) ear.onsetFrame = ear.heardFrame + at;
      for (let at = count - 1; at >= 0 && ear.clearFrame < ear.heardFrame; at--) {
        if (sizeAt(at) > MAX_DITHER) ear.soundFrame = Math.max(ear.soundFrame, ear.heardFrame + at);
        if (sizeAt(at) > CLEAR_LEVEL) ear.clearFrame = ear.heardFrame + at;
      }
      ear.heardFrame += count;
    },
  };
  return ear;
}
