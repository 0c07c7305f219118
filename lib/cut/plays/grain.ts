// The position is a clock of unknown grain: it may be exact, jitter, move in steps, or count whole seconds.

import { median } from "../../system/statistics.ts";
import type { Announcement, Reading } from "./announcements.ts";

/** Enough readings for a stepped clock to show its whole swing. */
const WINDOW_READINGS = 24;
/** A grain makes the position fall behind and catch up again. A swing that comes back by less than this is a stall or a seek. */
const RETURN_SHARE = 0.25;

/** A few milliseconds: a swing this small is a steady clock's, whichever way it goes. */
const STEADY_FRAMES = 1000;

export interface Grain {
  /** How far a reading may lag behind the truth. */
  frames: number;
  /** What is left of that however many readings there are, and whatever their phase. */
  blurFrames: number;
}

/** When the track began, if this reading is exact. A clock that lags makes it later. */
export const impliedStart = ({ frame, positionFrames }: Reading): number => frame - positionFrames;

/** Undefined if it does not come back. */
function swingOf(window: Reading[]): number | undefined {
  let [lowest, highest, rise, fall] = [Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY, 0, 0];
  for (const start of window.map(impliedStart)) {
    [lowest, highest] = [Math.min(lowest, start), Math.max(highest, start)];
    [rise, fall] = [Math.max(rise, start - lowest), Math.max(fall, highest - start)];
  }
  const [small, large] = [Math.min(rise, fall), Math.max(rise, fall)];
  return small >= RETURN_SHARE * large || large < STEADY_FRAMES ? large : undefined;
}

/** Stretches in which the position only went forward. */
function windowsOfReadings(readings: Reading[]): Reading[][] {
  const windows: Reading[][] = [[]];
  for (const reading of readings) {
    const window = windows[windows.length - 1];
    const goesOn = window.length < WINDOW_READINGS && reading.positionFrames > (window.at(-1)?.positionFrames ?? 0);
    if (goesOn) window.push(reading);
    else windows.push([reading]);
  }
  return windows;
}

export function measureGrain(announcements: Pick<Announcement, "readings">[], rate: number): Grain {
  const all = announcements.flatMap(({ readings }) => windowsOfReadings(readings));
  const longest = all.reduce((most, { length }) => Math.max(most, length), 0);
  const windows = all.filter(({ length }) => length > Math.max(1, longest / 2));
  if (windows.length === 0) return { frames: 0, blurFrames: 0 };
  const swing = median(windows.flatMap((window) => swingOf(window) ?? [])) ?? 0;
  const readings = windows.flat();
  const shareOf = (test: (reading: Reading) => unknown): number => readings.filter(test).length / readings.length;
  if (shareOf(({ positionFrames }) => positionFrames % rate === 0) < 0.9) return { frames: swing, blurFrames: 0 };
  const step = median(windows.map(([first, second]) => second.positionFrames - first.positionFrames));
  // Whole seconds that are refreshed now and then: their ticks are those of the refresh, and they may be rounded up.
  if (step > rate)
    return { frames: Math.max(swing, shareOf(({ isTick }) => isTick) > 0.5 ? rate : step), blurFrames: rate };
  return { frames: shareOf(({ isTick }) => isTick) > 0.5 ? swing : Math.max(swing, rate), blurFrames: 0 };
}
