// The course of a track's loudness, by which two copies are told to be the same music, whatever their format and level.

import { sum } from "../../system/statistics.ts";

const STEPS_PER_SEC = 100;
/** Below and between these, so that two steady sounds of one loudness still differ. */
const BANDS_HZ = [300, 2500];
/** In steps. A level is taken over a window, and levels are judged a stretch at a time. */
const [WINDOW, STRETCH] = [10, 100];
/** Two copies may differ this much in length and in where they begin, and at their very ends in any way. */
const [SLACK, RIM] = [250, 30];
/** Anything this far below the track's mean counts as silence. */
const FLOOR = 10 ** -3.5;
const SAME_DB = 1.5;

/** For each band, the energy of each step. */
export type Course = number[][];

export function courseMeter(rate: number): { add(sample: number): void; course: Course } {
  const [lowShare, midShare] = BANDS_HZ.map((hz) => 1 - Math.exp((-2 * Math.PI * hz) / rate));
  const course: Course = [[], []];
  const state = new Float64Array(5);
  const [LOW, MID, LOW_ENERGY, MID_ENERGY, COUNT] = [0, 1, 2, 3, 4];
  function add(sample: number): void {
    state[LOW] += lowShare * (sample - state[LOW]) + 1e-20;
    state[MID] += midShare * (sample - state[MID]) + 1e-20;
    state[LOW_ENERGY] += state[LOW] ** 2;
    state[MID_ENERGY] += (state[MID] - state[LOW]) ** 2;
    state[COUNT] += STEPS_PER_SEC;
    if (state[COUNT] < rate) return;
    course[0].push(state[LOW_ENERGY]);
    course[1].push(state[MID_ENERGY]);
    state.fill(0, LOW_ENERGY, COUNT);
    state[COUNT] -= rate;
  }
  return { add, course };
}

/** For each band, the level at each step in dB over the floor, from the first sound to the last. */
function levelsOf([low, mid]: Course): number[][] {
  const total = low.map((energy, step) => energy + mid[step]);
  const rough = (FLOOR * sum(total)) / total.length + 1e-18;
  const [from, to] = [total.findIndex((energy) => energy > rough), total.findLastIndex((energy) => energy > rough) + 1];
  const floor = (FLOOR * WINDOW * sum(total)) / (to - from);
  return [low, mid].map((band) =>
    band
      .slice(from, to)
      .map((_, step) => 10 * Math.log10(1 + sum(band.slice(from + step, from + step + WINDOW)) / floor)),
  );
}

/** The share of the take's stretches that the file has too. It is 0 if their lengths differ. */
export function sharedPart(take: Course, file: Course): number {
  const [own, others] = [levelsOf(take), levelsOf(file)];
  const { length } = own[0];
  if (Math.abs(length - others[0].length) > SLACK) return 0;
  const rim = Math.min(RIM, length >> 2);
  const steps = Array.from({ length: Math.ceil((length - 2 * rim) / WINDOW) }, (_, index) => rim + WINDOW * index);
  const apart = (band: number, step: number, shift: number): number =>
    Math.abs(own[band][step] - (others[band][step + shift] ?? 0));
  const errorsAt = (shift: number): number[] =>
    steps.map((step) => Math.max(apart(0, step, shift), apart(1, step, shift)));
  let errors = errorsAt(0);
  for (let shift = -SLACK; shift <= SLACK; shift++) {
    const shifted = errorsAt(shift);
    if (sum(shifted) < sum(errors)) errors = shifted;
  }
  const stretches = [...Map.groupBy(errors, (_, index) => Math.floor((index * WINDOW) / STRETCH)).values()];
  const agreeing = stretches.filter((stretch) => sum(stretch) / stretch.length <= SAME_DB);
  return length === 0 ? Number(others[0].length === 0) : agreeing.length / stretches.length;
}
