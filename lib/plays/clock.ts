// Reads the player's positions: where each timing through a track began, and whether it ran steadily.

import { median, robustDeviation } from "../system/statistics.ts";
import type { Announcement, Reading } from "./announcements.ts";

/** Some players round their position to the second. With a `Seeked` signal a smaller jump is believed. */
const JUMP_SEC = 1.25;
const SIGNALLED_JUMP_SEC = 0.3;
/** Positions are read each second, so a restart's beginning is at most about this far before the last reading. */
const RESTART_SEC = 1.5;
/** The smallest lasting slip between position and recording that is told from the jitter of the readings. */
const SLIP = { minSec: 0.12, deviations: 8, readings: 3 };

/** One timing through a track. Repeat-one and a restart make several in one announcement. */
export interface Timing {
  /** When it began, by the player's position. */
  startFrame: number;
  lastReading: Reading;
  /** The last steady reading before a seek, a stall or a pause. */
  jump?: Reading;
  slip?: { frames: number; at: Reading };
}

const impliedStart = ({ frame, positionFrames }: Reading): number => frame - positionFrames;

/** Runs of readings that agree on when the track began. A lone reading among others is noise. */
function steadyRuns({ readings, seeks }: Announcement, rate: number): Reading[][] {
  const runs: Reading[][] = [];
  const join = (run: Reading[]): void => {
    const before = runs.at(-1);
    const last = before?.at(-1);
    const isSignalled = last && seeks.some(({ frame }) => frame >= last.frame && frame <= run[0].frame);
    const limit = (isSignalled ? SIGNALLED_JUMP_SEC : JUMP_SEC) * rate;
    if (before && Math.abs(impliedStart(run[0]) - median(before.slice(-3).map(impliedStart))) <= limit)
      for (const reading of run) before.push(reading);
    else runs.push(run);
  };
  for (const reading of readings) join([reading]);
  for (const run of runs.splice(0)) if (run.length > 1) join(run);
  return runs;
}

function findSlip(run: Reading[], rate: number): Timing["slip"] {
  // The first reading may come while the player still buffers, and the last after it has gone on.
  const starts = run.slice(1, -1).map(impliedStart);
  const jitter = robustDeviation(starts.slice(1).map((start, index) => start - starts[index]));
  for (let index = SLIP.readings; index + SLIP.readings <= starts.length; index++) {
    const frames = Math.abs(
      median(starts.slice(index, index + SLIP.readings)) - median(starts.slice(index - SLIP.readings, index)),
    );
    if (frames > Math.max(SLIP.minSec * rate, SLIP.deviations * jitter)) return { frames, at: run[index + 1] };
  }
  return undefined;
}

/** `previous` is the timing before this announcement: after an early announcement the position may still be that one's. */
export function findTimings(announcement: Announcement, previous: Timing | undefined, rate: number): Timing[] {
  const timings: Timing[] = [];
  for (const [index, run] of steadyRuns(announcement, rate).entries()) {
    const startFrame = Math.round(median(run.slice(0, 7).map(impliedStart)));
    const isPrevious =
      previous &&
      !announcement.isFromRest &&
      Math.abs(startFrame - impliedStart(previous.lastReading)) < JUMP_SEC * rate;
    if (index === 0 && isPrevious) continue;
    const lastReading = run[run.length - 1];
    const current = timings.at(-1);
    const before = current?.lastReading;
    const wentBack = (from: Reading): boolean =>
      run[0].positionFrames < from.positionFrames ||
      announcement.seeks.some(
        (seek) => seek.frame >= from.frame && seek.frame <= run[0].frame && seek.positionFrames < from.positionFrames,
      );
    if (current && before && !(wentBack(before) && startFrame >= before.frame - RESTART_SEC * rate)) {
      current.jump ??= before;
      current.lastReading = lastReading;
    } else {
      timings.push({ startFrame, lastReading, slip: findSlip(run, rate) });
    }
  }
  return timings;
}
