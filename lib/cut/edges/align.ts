// Places all the plays of a recording together: forward-backward over the millisecond at which each begins.
import { ROUNDING_MS } from "../../track/length.ts";
import {
  addDistant,
  addShifted,
  addSmeared,
  addThroughSilence,
  type Curve,
  type Direction,
  flat,
  normalised,
  product,
  scale,
  timesEvidence,
  timesOwnSilence,
  total,
} from "./curves.ts";
import { quietRun, type Range } from "./envelope.ts";
import { type Evidence, SILENT_RATIO } from "./evidence.ts";
import { type Estimate, estimate } from "./posterior.ts";
import { brokenDensity, delayPrior, lengthPrior, MIN_UNLOGGED_MS, type Prior, unloggedDensity } from "./priors.ts";
import { withScratch } from "./scratch.ts";

/** Before the first play and after the last, this much silence is expected; sound there has the lesser weight. */
const OUTSIDE = { silenceMs: 1500, soundWeight: 0.05 };
/** The last play is broken although the recording has room for it. */
const LAST_BROKEN_SHARE = 0.02;

export interface Placement {
  /** The probability that the play is whole. */
  wholeShare: number;
  /** Where it begins, whole or not. */
  onset: Estimate;
  /** Where it lies if it is whole; undefined if it cannot be. */
  span?: { start: Estimate; end: Estimate };
}

export interface Model {
  evidence: Evidence;
  radiusMs: number;
  /** The share of changes that leave no gap. */
  joinShare: number;
}

/** Where a play's start and end are sought. */
export function windowsOf(
  { anchorMs, lengthMs }: Prior,
  radiusMs: number,
  totalMs: number,
): { start: Range; end: Range } {
  const around = (centreMs: number, reachMs: number): Range => {
    const fromMs = Math.min(totalMs, Math.max(0, centreMs - reachMs));
    return { fromMs, toMs: Math.max(fromMs, Math.min(totalMs, centreMs + reachMs)) + 1 };
  };
  const end =
    lengthMs === undefined ? { fromMs: 0, toMs: 0 } : around(anchorMs + Math.floor(lengthMs), radiusMs + ROUNDING_MS);
  return { start: around(anchorMs, radiusMs), end };
}

/** Weighs each instant by whether silence lies beyond it. */
function outsideWeights(window: Range, { levels, floorDb }: Evidence, direction: Direction): Curve {
  const curve = flat(window);
  let run = quietRun(levels, direction > 0 ? window.toMs - 1 : window.fromMs, direction, floorDb, OUTSIDE.silenceMs);
  for (
    let ms = direction > 0 ? window.toMs - 1 : window.fromMs;
    ms >= window.fromMs && ms < window.toMs;
    ms -= direction
  ) {
    const roomMs = direction > 0 ? levels.length - ms : ms;
    curve.weights[ms - window.fromMs] = run >= Math.min(roomMs, OUTSIDE.silenceMs) ? 1 : OUTSIDE.soundWeight;
    run = levels[direction > 0 ? ms - 1 : ms] <= floorDb ? run + 1 : 0;
  }
  return curve;
}

/** From the ends of one play to the starts of the next, or back: joined, across a gap, or across unlogged audio. */
function crossBoundary(
  from: Curve,
  window: Range,
  earlier: Prior,
  { evidence, joinShare }: Model,
  direction: Direction,
): Curve {
  // A join is one boundary, whose evidence the start has. Apart, the end has evidence of its own.
  const apart = flat(window);
  const source = direction > 0 ? timesEvidence(from, evidence) : from;
  // The silence of a gap is no further sign of a boundary.
  addThroughSilence(apart, source, evidence, (1 - joinShare) / SILENT_RATIO, direction);
  addDistant(apart, source, MIN_UNLOGGED_MS, unloggedDensity(earlier), direction);
  const to = direction > 0 ? apart : timesEvidence(apart, evidence);
  addShifted(to, from, 0, joinShare);
  return to;
}

export function align(priors: Prior[], model: Model): Placement[] {
  const { evidence } = model;
  const totalMs = evidence.levels.length;
  const windows = priors.map((prior) => windowsOf(prior, model.radiusMs, totalMs));

  const newStore = (): Float64Array => new Float64Array(2 * model.radiusMs + 1);
  const backwardStore = newStore();
  const ownWeights = (index: number): Curve =>
    timesOwnSilence(timesEvidence(delayPrior(priors[index], windows[index].start), evidence), evidence, "start");

  /** The weight of each start of the next play, if this one is broken. */
  const brokenEnds = (index: number): Curve =>
    timesOwnSilence(flat(windows[index + 1].start, brokenDensity(priors[index], priors[index + 1])), evidence, "end");

  function crossTrack(from: Curve, index: number, direction: Direction): Curve {
    const to = flat(direction > 0 ? windows[index].end : windows[index].start);
    addSmeared(to, from, lengthPrior(priors[index]), direction);
    return to;
  }

  /** The weight of each start of play `index`, by all that comes before it; `starts` is that of the play before. */
  function forward(starts: Curve | undefined, index: number): Curve {
    const window = windows[index].start;
    const arriving = starts
      ? crossBoundary(
          timesOwnSilence(crossTrack(starts, index - 1, 1), evidence, "end"),
          window,
          priors[index - 1],
          model,
          1,
        )
      : outsideWeights(window, evidence, -1);
    if (starts) addShifted(arriving, brokenEnds(index - 1), 0, 1);
    return normalised(product(arriving, ownWeights(index)), newStore());
  }

  /** `later` is the weight of each start of the next play, by all that comes after it. */
  function backward(starts: Curve, later: Curve | undefined, index: number): { placement: Placement; earlier: Curve } {
    const { anchorMs, lengthMs = Number.POSITIVE_INFINITY } = priors[index];
    const window = windows[index].end;
    const ends = later
      ? crossBoundary(later, window, priors[index], model, -1)
      : timesEvidence(outsideWeights(window, evidence, 1), evidence);
    timesOwnSilence(ends, evidence, "end");
    const broken = later
      ? total(product(later, brokenEnds(index)))
      : anchorMs + lengthMs > totalMs
        ? 1
        : LAST_BROKEN_SHARE;
    const onward = crossTrack(ends, index, -1);
    const wholeStarts = product(starts, onward);
    const whole = total(wholeStarts);
    const estimateOf = (curve: Curve): Estimate => estimate(curve, evidence.levels, priors[index]);
    const span =
      whole > 0
        ? { start: estimateOf(wholeStarts), end: estimateOf(product(crossTrack(starts, index, 1), ends)) }
        : undefined;
    scale(onward, 1, broken);
    const placement = {
      wholeShare: whole / (whole + broken),
      onset: estimateOf(product(starts, onward)),
      span,
    };
    return { placement, earlier: normalised(product(onward, ownWeights(index)), backwardStore) };
  }

  const forwards: Curve[] = [];
  for (const index of priors.keys()) forwards.push(withScratch(() => forward(forwards.at(-1), index)));
  const placements: Placement[] = [];
  let later: Curve | undefined;
  for (const [index, starts] of [...forwards.entries()].reverse()) {
    const step = withScratch(() => backward(starts, later, index));
    placements.push(step.placement);
    later = step.earlier;
  }
  return placements.reverse();
}
