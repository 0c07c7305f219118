// The level of the recording, one value a millisecond. An index into it is a time in milliseconds.

import { quantile } from "../../system/statistics.ts";
import { AUDIBLE_DB } from "../plays/silences.ts";

export const DIGITAL_SILENCE_DB = -128;

/** The floor is the quietest stretch of this length, plus a margin for the scatter of dither. */
const FLOOR = { stretchMs: 20, marginDb: 3 };

/** RMS in whole dBFS, at most -1. Zero stands where it was not measured, and so counts as loud. */
export type Levels = Int8Array;

/** From `fromMs` up to, not including, `toMs`. */
export interface Range {
  fromMs: number;
  toMs: number;
}

export const frameAtMs = (ms: number, rate: number): number => Math.ceil((ms * rate) / 1000);
export const msAtFrame = (frame: number, rate: number): number => Math.floor((frame * 1000) / rate);

export interface Envelopes {
  levels: Levels;
  /** The level of the second difference. A join between unrelated sounds clicks here, however loud both are. */
  treble: Levels;
}

function levelOf(energy: number, count: number): number {
  const db = Math.ceil(10 * Math.log10(energy / count));
  return energy === 0 ? DIGITAL_SILENCE_DB : db < 0 ? Math.max(db, DIGITAL_SILENCE_DB + 1) : -1;
}

/** What the measuring of one millisecond has come to, and the last two frames. */
const [ENERGY, TREBLE, LAST, BEFORE_LAST] = [0, 1, 2, 3];

function addFrames(samples: Float32Array, from: number, to: number, channels: number, state: Float64Array): void {
  let energy = state[ENERGY];
  let treble = state[TREBLE];
  let last = state[LAST];
  let beforeLast = state[BEFORE_LAST];
  for (let index = from; index < to; index += channels) {
    const left = samples[index];
    const right = samples[index + channels - 1];
    const bend = left + right - 2 * last + beforeLast;
    energy += left * left + right * right;
    treble += bend * bend;
    beforeLast = last;
    last = left + right;
  }
  state[ENERGY] = energy;
  state[TREBLE] = treble;
  state[LAST] = last;
  state[BEFORE_LAST] = beforeLast;
}

/**
 * Fills the envelopes, whose first entry is that of `fromMs`. The interleaved samples come in blocks of any size, and begin a millisecond
 * earlier where the recording has one: the treble needs a run-up.
 */
export function measureEnvelopes(
  blocks: Iterable<{ samples: Float32Array }>,
  { rate, channels }: { rate: number; channels: number },
  fromMs: number,
  { levels, treble }: Envelopes,
): void {
  const framesOf = (ms: number): number => frameAtMs(ms + 1, rate) - frameAtMs(ms, rate);
  const state = new Float64Array(4);
  let ms = Math.max(0, fromMs - 1);
  let missing = framesOf(ms) * channels;
  for (const { samples } of blocks) {
    for (let at = 0; at < samples.length; ) {
      const end = Math.min(samples.length, at + missing);
      addFrames(samples, at, end, channels, state);
      missing -= end - at;
      at = end;
      if (missing > 0) break;
      if (ms >= fromMs) {
        levels[ms - fromMs] = levelOf(state[ENERGY], 2 * framesOf(ms));
        // Two channels and a second difference gain a factor of 8 at most.
        treble[ms - fromMs] = levelOf(state[TREBLE], 8 * 8 * framesOf(ms));
      }
      missing = framesOf(++ms) * channels;
      state[ENERGY] = state[TREBLE] = 0;
    }
  }
}

function quietestStretch(levels: Levels): number {
  let lowest = 0;
  for (let from = 0; from + FLOOR.stretchMs <= levels.length; from += FLOOR.stretchMs) {
    let highest = DIGITAL_SILENCE_DB;
    for (let ms = from; ms < from + FLOOR.stretchMs; ms++) if (levels[ms] > highest) highest = levels[ms];
    if (highest < lowest) lowest = highest;
  }
  return lowest;
}

/** The level up to which the recording holds no music: digital silence, or the dither that stands in for it. */
export function measureFloor(levels: Levels, ranges: Range[]): number {
  const quietest = ranges.map(({ fromMs, toMs }) => quietestStretch(levels.subarray(fromMs, toMs)));
  const inaudible = quietest.filter((db) => db <= AUDIBLE_DB);
  // Not the very lowest: before the player's stream begins there may be no dither yet.
  return inaudible.length === 0 ? DIGITAL_SILENCE_DB : Math.min(AUDIBLE_DB, quantile(inaudible, 0.25) + FLOOR.marginDb);
}

/** How many milliseconds stay at or under `db`, going from the instant `ms` in a direction, up to a limit. */
export function quietRun(
  levels: Levels,
  ms: number,
  direction: 1 | -1,
  db: number,
  limitMs = Number.POSITIVE_INFINITY,
): number {
  let count = 0;
  for (let at = direction > 0 ? ms : ms - 1; count < limitMs && levels[at] <= db; at += direction) count++;
  return count;
}
