import { sum } from "../../system/statistics.ts";
import { AUDIBLE_DB } from "../plays/silences.ts";
import { type Curve, total } from "./curves.ts";
import type { Levels } from "./envelope.ts";
import type { Prior } from "./priors.ts";

/** A cut that loses or gains at most this much audible sound is harmless. An exact length makes both of a track's cuts err together. */
const HARMLESS_MS = { usual: 20, strict: 12 };
/** The spread leaves out this share of the weight on each side. */
const TAIL_SHARE = 0.05;

const MODE_MS = 4;

export interface Estimate {
  /** The median. */
  ms: number;
  spreadMs: number;
  /** The likeliest instant, and the probability that the truth is that one or next to it. */
  modeMs: number;
  modeShare: number;
  /** The probability that the truth lies an audible distance from `ms`. */
  risk: number;
}

/** Where the running total of the weights reaches each of these rising shares of `all`. */
function quantiles(weights: Float64Array, all: number, shares: number[]): number[] {
  const places: number[] = [];
  let index = 0;
  let passed = weights[0];
  for (const share of shares) {
    while (passed < share * all && index < weights.length - 1) passed += weights[++index];
    places.push(index);
  }
  return places;
}

export function estimate(curve: Curve, levels: Levels, { isHeldStrictly }: Prior): Estimate {
  const harmlessMs = HARMLESS_MS[isHeldStrictly ? "strict" : "usual"];
  const { fromMs, weights } = curve;
  const all = total(curve);
  const [low, middle, high] = quantiles(weights, all, [TAIL_SHARE, 0.5, 1 - TAIL_SHARE]);
  let harmless = weights[middle];
  for (const direction of [1, -1]) {
    for (let at = middle + direction, audibleMs = 0; at >= 0 && at < weights.length; at += direction) {
      if (levels[fromMs + (direction > 0 ? at - 1 : at)] > AUDIBLE_DB && ++audibleMs > harmlessMs) break;
      harmless += weights[at];
    }
  }
  let mode = 0;
  for (let at = 1; at < weights.length; at++) if (weights[at] > weights[mode]) mode = at;
  const modeShare = sum([...weights.subarray(Math.max(0, mode - MODE_MS), mode + MODE_MS + 1)]) / all;
  return {
    ms: fromMs + middle,
    modeMs: fromMs + mode,
    modeShare,
    spreadMs: high - low,
    risk: Math.max(0, 1 - harmless / all),
  };
}
