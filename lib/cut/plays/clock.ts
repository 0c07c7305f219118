// Reads the player's positions: where each play of an announcement began, and whether it ran steadily.

import { median, quantile, robustDeviation } from "../../system/statistics.ts";
import type { Announcement, Reading } from "./announcements.ts";
import { type Grain, impliedStart } from "./grain.ts";

/** Beyond the grain, a change in the position of this size is a jump. With a `Seeked` signal a smaller one is believed. */
const JUMP = { sec: 0.75, signalledSec: 0.3 };
/** Positions are read at least each second, so a repeat's beginning is at most about this far before the last reading. */
const RESTART_SEC = 1.5;
/** The smallest lasting slip that is believed, to which a share of the grain is added, since that is only measured. */
const SLIP = { minSec: 0.12, grainShare: 0.3, readings: 3, maxReadings: 12 };
/** A track that Spotify has just opened can show the last one's position for 1.5 s. */
export const STALE_SEC = 2;
/** A play is placed by its first readings, before a player's own clock can drift. */
const PLACING_READINGS = 40;

/** On a grain over this, a short dropout does not show as a slip. Readings that span this much more than the grain hint at one. */
const COARSE = { grainSec: 0.15, excessSec: 0.07 };

/** One run through a track. Repeat-one makes several in one announcement. */
export interface Timing {
  /** When it began, by the player's position. */
  startFrame: number;
  /** The readings allow any start this near. */
  slackFrames: number;
  /** Whether a short dropout would have shown (fine), would not (coarse), may have (uneven), or was heard (holed). */
  steadiness: "fine" | "coarse" | "uneven" | "holed";
  lastReading: Reading;
  /** The last steady reading before the position stood still, by a pause or a stall. */
  stall?: Reading;
  /** The same before it jumped. */
  seek?: Reading;
  slip?: { frames: number; at: Reading };
}

/** Each reading puts the start within one grain before its own. The range that all of them allow, but for a late one. */
function startRange(readings: Reading[], grain: Grain): { earliest: number; latest: number } {
  const starts = readings.map(impliedStart).sort((a, b) => a - b);
  const [lowest, highest] = starts.length > 2 ? [starts[0], starts[starts.length - 2]] : [starts[0], starts[0]];
  if (highest - lowest <= grain.frames) return { earliest: highest - grain.frames, latest: lowest };
  const middle = median(starts) - grain.frames / 2;
  return { earliest: middle, latest: middle };
}

/** Runs of readings that agree on when the track began. A lone reading among others is noise. */
function steadyRuns({ readings, seeks }: Announcement, grain: Grain, rate: number): Reading[][] {
  const runs: Reading[][] = [];
  const join = (run: Reading[]): void => {
    const before = runs.at(-1);
    const last = before?.at(-1);
    const isSignalled = last && seeks.some(({ frame }) => frame >= last.frame && frame <= run[0].frame);
    const limit = grain.frames + (isSignalled ? JUMP.signalledSec : JUMP.sec) * rate;
    if (before && Math.abs(impliedStart(run[0]) - median(before.slice(-3).map(impliedStart))) <= limit)
      for (const reading of run) before.push(reading);
    else runs.push(run);
  };
  for (const reading of readings) join([reading]);
  for (const run of runs.splice(0)) if (run.length > 1) join(run);
  return runs;
}

function findSlip(run: Reading[], grain: Grain, rate: number): Timing["slip"] {
  // The first reading may come while the player still buffers, and the last after it has gone on.
  const inner = run.slice(1, -1);
  // A player that estimates its position can wander, a little at each reading, and then catch up.
  const moves = inner.slice(1).map((reading, at) => Math.abs(impliedStart(reading) - impliedStart(inner[at])));
  const wanderFrames = Math.max(0, (median(moves) ?? 0) - grain.frames);
  const limit = SLIP.minSec * rate + SLIP.grainShare * grain.frames + SLIP.readings * wanderFrames;
  for (let index = SLIP.readings; index + SLIP.readings <= inner.length; index++) {
    const first = Math.max(0, index - SLIP.maxReadings);
    const before = startRange(inner.slice(first, index), grain);
    const after = startRange(inner.slice(index, index + SLIP.maxReadings), grain);
    const frames = Math.max(after.earliest - before.latest, before.earliest - after.latest);
    if (frames <= limit) continue;
    // A dropout is a step.
    const starts = inner.slice(first, index + SLIP.maxReadings).map(impliedStart);
    const direction = Math.sign(after.latest - before.latest);
    const step = Math.max(...starts.slice(1).map((start, at) => direction * (start - starts[at])));
    if (step >= frames / 2) return { frames, at: inner[index] };
  }
  return undefined;
}

function timingOf(run: Reading[], outageFrame: number, grain: Grain, rate: number): Timing {
  const slip = findSlip(run, grain, rate);
  const sound = run.filter(({ frame }) => frame < Math.min(slip?.at.frame ?? outageFrame, outageFrame));
  const placing = (sound.length > 0 ? sound : run).slice(sound.length > 3 ? 1 : 0, PLACING_READINGS);
  const { earliest, latest } = startRange(placing, grain);
  // A play whose readings scatter more than the others', as on a busy machine, is placed less surely.
  const unusualFrames = robustDeviation(placing.map(impliedStart)) - grain.frames / 2;
  const starts = run.slice(1, -1).map(impliedStart);
  const excessFrames = quantile(starts, 0.99) - quantile(starts, 0.01) - grain.frames;
  const steadiness =
    grain.frames < COARSE.grainSec * rate ? "fine" : excessFrames > COARSE.excessSec * rate ? "uneven" : "coarse";
  return {
    startFrame: Math.round((earliest + latest) / 2),
    slackFrames: Math.max(
      (latest - earliest) / 2,
      grain.blurFrames,
      unusualFrames,
      steadiness === "uneven" ? excessFrames : 0,
    ),
    steadiness,
    lastReading: run[run.length - 1],
    slip,
  };
}

/** `previous` is the timing before this announcement: after an early one the position may still be that one's. */
export function findTimings(
  announcement: Announcement,
  previous: Timing | undefined,
  grain: Grain,
  rate: number,
): Timing[] {
  const timings: Timing[] = [];
  const runs = steadyRuns(announcement, grain, rate);
  for (const [index, run] of runs.entries()) {
    const [first] = run;
    const isPrevious =
      previous &&
      !announcement.isFromRest &&
      first.positionFrames >= previous.lastReading.positionFrames &&
      Math.abs(impliedStart(first) - impliedStart(previous.lastReading)) < grain.frames + JUMP.sec * rate;
    if (index === 0 && isPrevious) continue;
    const timing = timingOf(run, announcement.outageFrame ?? Number.POSITIVE_INFINITY, grain, rate);
    const current = timings.at(-1);
    if (!current) {
      timings.push(timing);
      continue;
    }
    const before = current.lastReading;
    const movedFrames = first.positionFrames - before.positionFrames;
    const wentBack =
      movedFrames < 0 ||
      announcement.seeks.some(
        (seek) =>
          seek.frame >= before.frame &&
          seek.frame <= first.frame &&
          seek.positionFrames < before.positionFrames - JUMP.sec * rate,
      );
    if (wentBack && timing.startFrame >= before.frame - RESTART_SEC * rate - grain.frames) {
      timings.push(timing);
    } else {
      current[!wentBack && movedFrames < first.frame - before.frame ? "stall" : "seek"] ??= before;
      current.lastReading = timing.lastReading;
    }
  }
  return timings;
}
