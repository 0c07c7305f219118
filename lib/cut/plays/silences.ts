// The one detector of silences and holes. record runs it on the sound as it arrives, and slice on the recording.

/** Sound above this level counts when it is lost or gained. */
export const AUDIBLE_DB = -60;
/** Above dither, and below any music. */
export const SILENT_DB = -80;
/** Music that is this loud just before a silence was broken off. Players fade a pause within 50 ms. */
export const ABRUPT = { db: -50, withinSec: 0.06 };
/** A shorter silence counts only if it is all zeros, which music hardly has and a sound server fills in. */
const MIN_SEC = 0.015;
/** Dither between sounds of this level is a hole too. */
const LOUD_DB = -40;
/** A silence up to this length is too short to be a rest in the music. */
export const SHORT_SEC = 0.25;
/**
 * Sound was faded, as before a rest, if its last step and its last two stay under these shares of its recent peak. On real
 * music, that holds for 99 in 100 fades of 50 ms, and for under one hard cut in a thousand.
 */
const FADED_SHARE = { lastStep: 1 / 14, lastTwo: 1 / 4 };

export const amplitude = (db: number): number => 10 ** (db / 20);

/** The detector is given the peak of each step of this many frames: about 3 ms, and a divisor of the reader's block. */
export const stepFramesAt = (rate: number): number => (rate < 32_000 ? 16 : 128);

export interface Silence {
  frame: number;
  endFrame: number;
  /** Sound breaks off into it and comes back at once: a dropout, unless the music is made that way. */
  isHole: boolean;
  /** The peak of the last two steps before it. */
  lastPeak: number;
  /** Clear sound was cut off into zeros, with no fade. */
  isSudden: boolean;
  /** There was clear sound shortly before it, even if that was faded. */
  breaksOff: boolean;
}

export interface SilenceDetector {
  add(peak: number): void;
  /** The silence that the sound has not come back from yet, if there is one. */
  pending(): Silence | undefined;
}

/** Reports each silence two steps after its end. */
export function detectSilences(rate: number, report: (silence: Silence) => void): SilenceDetector {
  const stepFrames = stepFramesAt(rate);
  const silent = amplitude(SILENT_DB);
  const recentPeaks = new Float32Array(Math.ceil((ABRUPT.withinSec * rate) / stepFrames));
  let [step, last, beforeLast] = [0, 0, 0];
  let open: (Silence & { faintSteps: number; hasEnded: boolean }) | undefined;

  function begin(frame: number): NonNullable<typeof open> {
    const [lastPeak, recentPeak] = [Math.max(last, beforeLast), Math.max(...recentPeaks)];
    const breaksOff = recentPeak > amplitude(ABRUPT.db);
    const isFaded = last <= FADED_SHARE.lastStep * recentPeak && lastPeak <= FADED_SHARE.lastTwo * recentPeak;
    const isSudden = lastPeak > amplitude(ABRUPT.db) && !isFaded;
    return { frame, endFrame: frame, isHole: false, lastPeak, breaksOff, isSudden, faintSteps: 0, hasEnded: false };
  }

  function close({ faintSteps, hasEnded: _, ...silence }: NonNullable<typeof open>, nextPeak: number): void {
    const frames = silence.endFrame - silence.frame;
    // The step in which the zeros begin may hold a faint sample or two.
    const isZeros = faintSteps <= Math.min(1, frames / stepFrames - 1);
    const isShort = frames <= SHORT_SEC * rate;
    const sideDb = !isZeros ? LOUD_DB : isShort ? AUDIBLE_DB : ABRUPT.db;
    const isHole = Math.min(silence.lastPeak, nextPeak) > amplitude(sideDb) && (isShort || silence.isSudden);
    if (frames >= MIN_SEC * rate || (isZeros && isHole))
      report({ ...silence, isHole, isSudden: silence.isSudden && isZeros });
  }

  return {
    add(peak) {
      if (open?.hasEnded) {
        close(open, Math.max(last, peak));
        open = undefined;
      }
      if (peak <= silent) {
        open ??= begin(step * stepFrames);
        open.endFrame = (step + 1) * stepFrames;
        if (peak > 0) open.faintSteps++;
      } else if (open) open.hasEnded = true;
      recentPeaks[step++ % recentPeaks.length] = peak;
      beforeLast = last;
      last = peak;
    },
    pending: () => open,
  };
}
