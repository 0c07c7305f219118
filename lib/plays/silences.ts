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
  const [silent, abrupt] = [amplitude(SILENT_DB), amplitude(ABRUPT.db)];
  let [frame, last, beforeLast, clearFrame] = [0, 0, 0, Number.NEGATIVE_INFINITY];
  let open: (Silence & { hasZeros: boolean; hasEnded: boolean }) | undefined;

  function close({ hasZeros, hasEnded: _, ...silence }: NonNullable<typeof open>, nextPeak: number): void {
    const spanSec = (silence.endFrame - silence.frame) / rate;
    const sideDb = !hasZeros ? LOUD_DB : spanSec <= SHORT_SEC ? AUDIBLE_DB : ABRUPT.db;
    const isHole = Math.min(silence.lastPeak, nextPeak) > amplitude(sideDb);
    if (spanSec >= MIN_SEC || (hasZeros && isHole)) report({ ...silence, isHole });
  }

  return {
    add(peak) {
      if (open?.hasEnded) {
        close(open, Math.max(last, peak));
        open = undefined;
      }
      if (peak <= silent) {
        const [lastPeak, breaksOff] = [Math.max(last, beforeLast), frame - clearFrame <= ABRUPT.withinSec * rate];
        open ??= { frame, endFrame: frame, isHole: false, lastPeak, breaksOff, hasZeros: false, hasEnded: false };
        open.endFrame = frame + stepFrames;
        open.hasZeros ||= peak === 0;
      } else if (open) open.hasEnded = true;
      if (peak > abrupt) clearFrame = frame;
      beforeLast = last;
      last = peak;
      frame += stepFrames;
    },
    pending: () => open,
  };
}
