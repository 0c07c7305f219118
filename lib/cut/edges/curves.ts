// Weights over a range of instants, and the ways they pass from one boundary to the next.
// Offsets get a `| 0` so that the loops index with integers, which is several times faster.
import { AUDIBLE_DB } from "../plays/silences.ts";
import { quietRun, type Range } from "./envelope.ts";
import { type Evidence, RATIO_OF_CODE } from "./evidence.ts";
import { zeros } from "./scratch.ts";

export interface Curve {
  fromMs: number;
  weights: Float64Array;
}

/** 1 carries weight later in time, -1 earlier. */
export type Direction = 1 | -1;

/** A uniform share of weight over the offsets `minMs` to `maxMs`, inclusive. */
export interface Box {
  minMs: number;
  maxMs: number;
  share: number;
}

/** Gaps last a few milliseconds, a fraction of a second, or seconds of buffering: a third of them each. */
const GAP_MEANS_MS = [15, 300, 3000];
/** For each millisecond of a gap that is above the floor though inaudible. */
const MURMUR_FACTOR = 0.9;
/** Weights this small stand for nothing, and would slow the arithmetic as subnormal numbers. */
const NEGLIGIBLE = 1e-200;

export function flat({ fromMs, toMs }: Range, weight = 0): Curve {
  const weights = zeros(Math.max(0, toMs - fromMs));
  return { fromMs: fromMs | 0, weights: weight === 0 ? weights : weights.fill(weight) };
}

export function total({ weights }: Curve): number {
  let sum = 0;
  for (let index = 0; index < weights.length; index++) sum += weights[index];
  return sum;
}

export function scale(curve: Curve, factor: number, offset = 0): Curve {
  const { weights } = curve;
  for (let index = 0; index < weights.length; index++) weights[index] = weights[index] * factor + offset;
  return curve;
}

/** A copy in `store`, out of the scratch space, whose weights add up to one. */
export function normalised(curve: Curve, store: Float64Array): Curve {
  store.set(curve.weights);
  return scale({ fromMs: curve.fromMs, weights: store.subarray(0, curve.weights.length) }, 1 / total(curve));
}

/** Multiplies two curves over the same range. */
export function product(a: Curve, b: Curve): Curve {
  const weights = zeros(a.weights.length);
  for (let index = 0; index < weights.length; index++) weights[index] = a.weights[index] * b.weights[index];
  return { fromMs: a.fromMs, weights };
}

export function timesEvidence({ fromMs, weights }: Curve, { codes }: Evidence): Curve {
  const weighted = zeros(weights.length);
  for (let index = 0; index < weights.length; index++)
    weighted[index] = weights[index] * RATIO_OF_CODE[codes[fromMs + index]];
  return { fromMs, weights: weighted };
}

/** Tracks hold little silence of their own, and less at their start than at their end. By its length, in ms. */
const ownSilence = (meanMs: number): Float64Array =>
  Float64Array.from({ length: 6 * meanMs }, (_, ms) => Math.exp(-ms / meanMs) + 0.01);
const OWN_SILENCE = { start: ownSilence(400), end: ownSilence(1000) };

/** Weighs each instant, in place, by the silence that a track which starts or ends there would hold. */
export function timesOwnSilence(curve: Curve, { levels, floorDb }: Evidence, side: "start" | "end"): Curve {
  const { fromMs, weights } = curve;
  const factors = OWN_SILENCE[side];
  // A fade-out may stay inaudible for seconds.
  const [inward, db] = side === "start" ? ([1, AUDIBLE_DB] as const) : ([-1, floorDb] as const);
  let index = inward > 0 ? weights.length - 1 : 0;
  for (
    let run = quietRun(levels, fromMs + index, inward, db, factors.length);
    index >= 0 && index < weights.length;
    index -= inward
  ) {
    weights[index] *= factors[Math.min(run, factors.length - 1)];
    run = levels[inward > 0 ? fromMs + index - 1 : fromMs + index] <= db ? run + 1 : 0;
  }
  return curve;
}

/** Adds `from`, moved later by `offsetMs`, to `to`. */
export function addShifted(to: Curve, from: Curve, offsetMs: number, factor: number): void {
  const shift = (to.fromMs - offsetMs - from.fromMs) | 0;
  const [target, source] = [to.weights, from.weights];
  const end = Math.min(target.length, source.length - shift);
  for (let index = Math.max(0, -shift); index < end; index++) target[index] += source[index + shift] * factor;
}

function runningTotals(weights: Float64Array): Float64Array {
  const before = zeros(weights.length + 1);
  for (let index = 0, sum = 0; index < weights.length; index++) {
    sum += weights[index];
    before[index + 1] = sum;
  }
  return before;
}

function addWindowTotals(target: Float64Array, before: Float64Array, low: number, high: number, factor: number): void {
  const last = before.length - 1;
  const end = Math.min(target.length, last - low);
  for (let index = high < 0 ? -high : 0; index < end; index++) {
    target[index] += factor * (before[Math.min(last, index + high)] - before[Math.max(0, index + low)]);
  }
}

/** Adds `from`, smeared over each box, to `to`. */
export function addSmeared(to: Curve, from: Curve, boxes: Box[], direction: Direction): void {
  const before = runningTotals(from.weights);
  for (const box of boxes) {
    const [minMs, maxMs] = direction > 0 ? [box.minMs, box.maxMs] : [-box.maxMs, -box.minMs];
    const density = box.share / (maxMs - minMs + 1);
    const shift = to.fromMs - from.fromMs;
    if (minMs === maxMs) addShifted(to, from, minMs, density);
    else addWindowTotals(to.weights, before, (shift - maxMs) | 0, (shift - minMs + 1) | 0, density);
  }
}

/** Adds to each instant of `to` all the weight of `from` that lies at least `minMs` behind it. */
export function addDistant(to: Curve, from: Curve, minMs: number, density: number, direction: Direction): void {
  const [target, source] = [to.weights, from.weights];
  let next = direction > 0 ? 0 : source.length - 1;
  let behind = 0;
  for (let index = direction > 0 ? 0 : target.length - 1; index >= 0 && index < target.length; index += direction) {
    const reach = to.fromMs + index - direction * minMs - from.fromMs;
    for (; next >= 0 && next < source.length && (reach - next) * direction >= 0; next += direction)
      behind += source[next];
    target[index] += behind * density;
  }
}

/** Adds the weight of `from` to the instants of `to` that it reaches through nothing but silence. */
export function addThroughSilence(
  to: Curve,
  from: Curve,
  { levels, floorDb }: Evidence,
  share: number,
  direction: Direction,
): void {
  const [target, source] = [to.weights, from.weights];
  const [briefKeep, shortKeep, longKeep] = GAP_MEANS_MS.map((mean) => 1 - 1 / mean);
  const [briefShare, shortShare, longShare] = GAP_MEANS_MS.map((mean) => share / GAP_MEANS_MS.length / mean);
  const first = direction > 0 ? from.fromMs : from.fromMs + source.length - 1;
  const last = direction > 0 ? to.fromMs + target.length - 1 : to.fromMs;
  let brief = 0;
  let short = 0;
  let long = 0;
  for (let ms = first; (last - ms) * direction > 0; ms += direction) {
    const level = levels[direction > 0 ? ms : ms - 1];
    const index = ms - from.fromMs;
    const isInside = index >= 0 && index < source.length;
    if (level > AUDIBLE_DB) {
      if (!isInside) return;
      brief = short = long = 0;
      continue;
    }
    const weight = (isInside ? source[index] : 0) + NEGLIGIBLE;
    const pass = level > floorDb ? MURMUR_FACTOR : 1;
    brief = (brief * briefKeep + weight) * pass;
    short = (short * shortKeep + weight) * pass;
    long = (long * longKeep + weight) * pass;
    const at = ms + direction - to.fromMs;
    if (at >= 0 && at < target.length) target[at] += brief * briefShare + short * shortShare + long * longShare;
  }
}
