// Finds out, by a few starts of the night's first track, whether the player gives the same samples each time.

import { CLEAR_LEVEL, MAX_DITHER } from "../../recording/samples.ts";
import type { Wav } from "../../recording/wav-header.ts";
import type { Lap } from "./laps.ts";
import { openTape } from "./tape.ts";

/** Each start is heard for so long. The later ones outlast a fault that starting sets off. */
export const TRIALS_SEC = [0, 0, 1, 1, 3, 3, 11, 11];
/** Dither is believed only once so many starts have nothing exactly in common, and two are alike for so long. */
const DITHER = { lapCount: 4, sec: 0.3 };

/** The greatest difference over the first stretch that two laps have in common within `tolerance`. */
function differenceOf(wav: Wav, laps: Lap[], tolerance: number, seconds: number): number | undefined {
  using tape = openTape(wav, tolerance);
  const count = Math.max(tape.probeFrames, tape.frames(seconds));
  for (const lap of laps) {
    const onset = tape.nextSound(lap.startFrame, lap.endFrame, CLEAR_LEVEL);
    for (const probe of tape.probesIn(onset, lap.endFrame - count + tape.probeFrames))
      for (const other of laps.filter((one) => one !== lap)) {
        const found = tape
          .find(probe, other.startFrame, other.endFrame)
          .find((frame) => tape.isSame(probe, frame, count));
        if (found === undefined) continue;
        const [own, others] = [tape.read(probe, tape.probeFrames), tape.read(found, tape.probeFrames, 1)];
        return own.reduce((most, sample, at) => Math.max(most, Math.abs(sample - others[at])), 0);
      }
  }
  return undefined;
}

/** Undefined while no two laps have anything in common. */
export function toleranceOf(wav: Wav, laps: Lap[]): number | undefined {
  if (differenceOf(wav, laps, 0, 0) !== undefined) return 0;
  const dither = laps.length >= DITHER.lapCount ? differenceOf(wav, laps, MAX_DITHER, DITHER.sec) : undefined;
  // A whole track has greater differences than one probe of it.
  return dither && Math.min(MAX_DITHER, 2 * dither);
}
