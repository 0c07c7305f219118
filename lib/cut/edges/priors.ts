// What is expected of players before the audio is heard. Densities are per millisecond.

import { ROUNDING_MS, type Timed } from "../../track/length.ts";
import type { Timing } from "../plays/clock.ts";
import type { Play } from "../plays/plays.ts";
import { type Box, type Curve, flat, product, scale, total } from "./curves.ts";
import type { Range } from "./envelope.ts";

export type TimedPlay = Play & Timed;

/** A play as the alignment sees it. */
export interface Prior {
  anchorMs: number;
  /** Undefined when it cannot be whole, or its length is not known. */
  lengthMs?: number;
  /** The chance that its length, if that is a whole number of seconds, is not the true one. */
  roundedShare: number;
  /** When the player named it, and how long after that the audio usually begins. */
  announced: Hint;
  /** The same by its position, where that was followed. It also rules out most ways of being broken. */
  position?: Hint & { slackMs: number; steadiness?: Timing["steadiness"] | "holed" };
  /** Between record's command to play and the first sound. */
  opening?: Range;
  /** The log names every track that played. */
  isLogged: boolean;
  /** The log shows what may be a dropout, so it may be a little shorter or longer than its length. */
  mayLackSome: boolean;
  /** Its length is exact and record can start tracks, so one more start from rest would place its joins exactly. */
  isHeldStrictly: boolean;
}

export interface Hint {
  ms: number;
  /** Once it is learnt from the neighbours. */
  delay?: { meanMs: number; deviationMs: number };
}

/** Delays run from 0 to 3 s, and the two clocks drift apart by seconds. Now and then an event is far later still. */
const USUAL_DELAY = { minMs: -2500, maxMs: 4500, share: 0.97 };
const STRAY_DELAY_DENSITY = 1.5e-6;
/** A position is usually right but for the player's buffer, and most players allow for that too. */
const POSITION_DELAY = { meanMs: 50, deviationMs: 250, close: { share: 0.6, deviationMs: 70 } };
/** Where the position was followed: the share of starts that keep to the learnt delay, and of those that stray from it altogether. */
const FOLLOWED_DELAY = { learnt: 0.97, stray: 0.01, unlearntStray: 0.2 };
/** What is left of the chance of a break, and of unlogged audio, where the position was followed. */
const FOLLOWED = { nearMiss: { fine: 0.15, coarse: 1, uneven: 30, holed: 300 }, unlogged: 0.01 };
/** A player may drop a track's leading silence, or first play what it still held, so a start outside its opening is possible. */
const OPENING = { slackMs: 10, outsideWeight: 0.001 };
const DEVIATION_OF_ANNOUNCEMENTS_MS = 100;
/** The rest are changes by hand, and late events. */
const LEARNT_DELAY_SHARE = 0.8;
/** Audio that the log does not name (srs omits repeats and known tracks) lasts at least as long as srs waits to skip. */
export const MIN_UNLOGGED_MS = 3000;
const UNLOGGED_DENSITY = 1.5e-6;
/** A play is broken though its span nearly fits its length: a dropout, a short pause, a late skip. */
const NEAR_MISS = { withinMs: 4000, density: 1e-6 };
const SKIP_SHARE = 0.05;
/** A length in milliseconds is right to the millisecond, but for rare ones. */
const SLOPPY = { ms: 25, share: 0.005 };
/** A dropout adds or removes a cycle or two of the sound server. That must not move the neighbours' cuts. */
const DROPOUT = { ms: 60, share: 5 };
/** The chance that a length in whole seconds is rounded: small if the player's other lengths are exact, and large for Spotify. */
export const ROUNDED_SHARE = { unlikely: 0.03, likely: 0.9, shown: 0.99 };
/** The shares of untrue lengths that were rounded to the nearest second, and that were cut down. The rest may be off either way. */
const ROUNDING = { nearest: 0.55, down: 0.3 };

/** A bell with a flat top as wide as the slack, on top of what the curve has. */
function addBell(
  { fromMs, weights }: Curve,
  centreMs: number,
  slackMs: number,
  deviationMs: number,
  share: number,
): void {
  const peak = share / (2 * slackMs + deviationMs * Math.sqrt(2 * Math.PI));
  const reachMs = slackMs + 4 * deviationMs;
  const end = Math.min(weights.length, centreMs + reachMs - fromMs);
  for (let at = Math.max(0, Math.round(centreMs - reachMs - fromMs)); at < end; at++)
    weights[at] += peak * Math.exp(-0.5 * (Math.max(0, Math.abs(fromMs + at - centreMs) - slackMs) / deviationMs) ** 2);
}

/** `share` of the weight lies anywhere that a start might. */
function vagueDelay(ms: number, window: Range, share: number): Curve {
  const curve = flat(window, STRAY_DELAY_DENSITY * Math.min(1, 5 * share));
  const { minMs, maxMs } = USUAL_DELAY;
  addBell(curve, ms + (minMs + maxMs) / 2, (maxMs - minMs) / 2, 1, USUAL_DELAY.share * share);
  return curve;
}

function delayByAnnouncement({ ms, delay }: Hint, window: Range): Curve {
  const curve = vagueDelay(ms, window, delay ? 1 - LEARNT_DELAY_SHARE : 1);
  if (delay) addBell(curve, ms + delay.meanMs, 0, delay.deviationMs, LEARNT_DELAY_SHARE);
  return curve;
}

function delayByPosition({ ms, delay, slackMs }: NonNullable<Prior["position"]>, window: Range): Curve {
  const [strayShare, learntShare] = delay
    ? [FOLLOWED_DELAY.stray, FOLLOWED_DELAY.learnt]
    : [FOLLOWED_DELAY.unlearntStray, 0];
  const curve = vagueDelay(ms, window, strayShare);
  if (delay) addBell(curve, ms + delay.meanMs, slackMs, delay.deviationMs, learntShare);
  const unlearntShare = 1 - learntShare - strayShare;
  const { meanMs, deviationMs, close } = POSITION_DELAY;
  addBell(curve, ms + (delay?.meanMs ?? meanMs), slackMs, deviationMs, unlearntShare * (delay ? 1 : 1 - close.share));
  if (!delay) addBell(curve, ms, slackMs, close.deviationMs, unlearntShare * close.share);
  return curve;
}

function delayByHints({ announced, position }: Prior, window: Range): Curve {
  if (!position) return delayByAnnouncement(announced, window);
  const byPosition = delayByPosition(position, window);
  if (position.slackMs < DEVIATION_OF_ANNOUNCEMENTS_MS || !announced.delay) return byPosition;
  // Within what a coarse position leaves open, the announcement has something to add.
  const both = product(byPosition, delayByAnnouncement(announced, window));
  return scale(both, 1 / total(both));
}

export function delayPrior(prior: Prior, window: Range): Curve {
  const curve = delayByHints(prior, window);
  if (!prior.opening) return curve;
  const [from, to] = [prior.opening.fromMs - OPENING.slackMs, prior.opening.toMs + OPENING.slackMs];
  for (let at = 0; at < curve.weights.length; at++)
    if (curve.fromMs + at < from || curve.fromMs + at > to) curve.weights[at] *= OPENING.outsideWeight;
  return curve;
}

/** How far a whole play's end lies from its start on the millisecond grid. */
export function lengthPrior({ lengthMs, roundedShare: rounded, mayLackSome }: Prior): Box[] {
  if (lengthMs === undefined) return [];
  const { nearest, down } = ROUNDING;
  const sloppy = mayLackSome ? DROPOUT : SLOPPY;
  const whole = Math.floor(lengthMs);
  // A length in whole milliseconds has lost its fraction.
  const fraction = lengthMs > whole ? lengthMs - whole : 0.5;
  const box = (minMs: number, maxMs: number, share: number): Box => ({
    minMs: whole + minMs,
    maxMs: whole + maxMs,
    share,
  });
  const exact = [
    box(0, 0, 0.8 * (1 - fraction)),
    box(1, 1, 0.8 * fraction),
    box(-1, 2, 0.2),
    // Spotify's lengths can be a few milliseconds off.
    box(-7, 8, 0.1),
    box(-sloppy.ms, sloppy.ms, sloppy.share),
  ];
  if (rounded === 0) return exact;
  const loose = [
    box(-ROUNDING_MS / 2, ROUNDING_MS / 2, rounded * nearest),
    box(0, ROUNDING_MS, rounded * down),
    box(-ROUNDING_MS, ROUNDING_MS, rounded * (1 - nearest - down)),
  ];
  return [...exact.map((part) => ({ ...part, share: part.share * (1 - rounded) })), ...loose];
}

export const unloggedDensity = ({ position, isLogged }: Prior): number =>
  UNLOGGED_DENSITY * (position ? FOLLOWED.unlogged : isLogged ? Math.sqrt(FOLLOWED.unlogged) : 1);

/** The density of the next play's start, given that this one is broken. */
export function brokenDensity(prior: Prior, next: Prior): number {
  const { anchorMs, lengthMs, position } = prior;
  if (lengthMs === undefined) return 1;
  const excessMs = next.anchorMs - anchorMs - lengthMs;
  if (excessMs < -NEAR_MISS.withinMs) return Math.max(NEAR_MISS.density, SKIP_SHARE / lengthMs);
  if (excessMs > MIN_UNLOGGED_MS) return unloggedDensity(prior) / 5;
  // Before a start by record the player rests, so time that is left over is no sign that a hole was a stall.
  const isRest = position?.steadiness === "holed" && next.opening && excessMs > 0;
  return NEAR_MISS.density * FOLLOWED.nearMiss[isRest ? "coarse" : (position?.steadiness ?? "coarse")];
}
