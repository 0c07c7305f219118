/** Audio arrives late by a varying amount; the least late chunk of this period tells the time best. */
const WINDOW_MS = 1500;
/** Falling further behind than this means frames were lost. Smaller losses are left for the cutter to find. */
const LOSS_SEC = 0.25;
/** The clock runs on for at most this long when no audio comes. */
const MAX_AHEAD_SEC = 1;

export interface Loss {
  frame: number;
  endFrame: number;
  lostSec: number;
}

/**
 * Turns monotonic time into frames of the recording. It is tied anew to the frames received in every window, so
 * neither drift nor a stepped wall clock can move an event.
 */
export interface FrameClock {
  /** Takes note of more frames. Returns a loss once it is plain that the missing ones will not come. */
  arrived(frames: number, nowMs: number): Loss | undefined;
  frameAt(nowMs: number): number;
  /** The capture broke off, and the recording holds this many frames. */
  stopAt(frames: number): void;
}

export function frameClock(rate: number): FrameClock {
  let total = 0;
  /** Each chunk's reckoning of the frame at time zero. */
  let recent: { timeMs: number; origin: number }[] = [];
  let onTime: { origin: number; frame: number } | undefined;
  let lateSince: { timeMs: number; frame: number } | undefined;
  const bestOrigin = (): number => Math.max(...recent.map(({ origin }) => origin));

  return {
    arrived(frames, nowMs) {
      total += frames;
      const origin = total - (nowMs * rate) / 1000;
      recent = [...recent.filter(({ timeMs }) => nowMs - timeMs < WINDOW_MS), { timeMs: nowMs, origin }];
      let loss: Loss | undefined;
      if (onTime && origin < onTime.origin - LOSS_SEC * rate) {
        lateSince ??= { timeMs: nowMs, frame: total };
        // Late audio may only be queued, and then comes in a burst.
        if (nowMs - lateSince.timeMs < WINDOW_MS) return undefined;
        const endFrame = Math.max(lateSince.frame, Math.round(bestOrigin() + (lateSince.timeMs * rate) / 1000));
        loss = { frame: onTime.frame, endFrame, lostSec: (onTime.origin - bestOrigin()) / rate };
      }
      lateSince = undefined;
      onTime = { origin: bestOrigin(), frame: total };
      return loss;
    },
    frameAt(nowMs) {
      if (recent.length === 0) return total;
      return Math.round(Math.min(bestOrigin() + (nowMs * rate) / 1000, total + MAX_AHEAD_SEC * rate));
    },
    stopAt(frames) {
      total = frames;
      recent = [];
      onTime = lateSince = undefined;
    },
  };
}
