// Silences inside music. record watches for them as they pass, and slice looks for them in each cut, at the same levels.
import type { EventOf } from "../recording/events.ts";

/** A buffer that came too late: loud right up to a short hole. A musician's rest is longer, or dies away. */
export const DROPOUT = { db: -40, minSec: 0.015, maxSec: 0.25, maxPerMinute: 6 };
/** A sound server fills in zeros, which music hardly has: a hole of those counts however short, and in quieter music. */
export const ZEROS_DB = -60;
/** Sound above this level counts when it is lost or gained. */
export const AUDIBLE_DB = -60;
/** The peak is kept for each step of this many frames: 3 ms at 44.1 kHz. It divides the reader's block. */
export const STEP_FRAMES = 128;

export const amplitude = (db: number): number => 10 ** (db / 20);

/** Returns the function that takes each step's peak. Reports the holes of digital silence, and any long one, when the sound comes back. */
export function watchSilences(rate: number, report: (silence: EventOf<"silence">) => void): (peak: number) => void {
  let step = 0;
  let [last, beforeLast] = [0, 0];
  let open: { step: number; level: number; endStep?: number } | undefined;
  return (peak) => {
    if (open?.endStep !== undefined) {
      const level = Math.min(open.level, Math.max(last, peak));
      const [frame, endFrame] = [open.step * STEP_FRAMES, open.endStep * STEP_FRAMES];
      const isHole = level > amplitude(ZEROS_DB);
      if (isHole || endFrame - frame > DROPOUT.maxSec * rate) report({ type: "silence", frame, endFrame, isHole });
      open = undefined;
    }
    if (peak === 0) open ??= { step, level: Math.max(last, beforeLast) };
    else if (open) open.endStep = step;
    beforeLast = last;
    last = peak;
    step++;
  };
}
