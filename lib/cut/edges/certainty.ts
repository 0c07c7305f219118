// Says of each aligned play whether its cuts are certain, and if not, why.

import { type Impairment, impairments } from "../../track/impairments.ts";
import { AUDIBLE_DB } from "../plays/silences.ts";
import type { Placement } from "./align.ts";
import { type Levels, quietRun } from "./envelope.ts";
import { isLikeOverlap } from "./overlaps.ts";
import type { Prior } from "./priors.ts";

/** A cut is certain when the play is whole, and nothing audible is lost or gained, with this probability. */
const CERTAIN = 0.9;
/** The most risk for a cut through music, in a play that is held strictly. */
const BLIND_RISK = 0.02;
/** Under this probability of being whole, a play is not even worth hearing. */
export const HOPELESS = 0.1;
/** Up to this, what is missing from a play is called a dropout. */
const MAX_DROPOUT_MS = 700;
/** A play that is named this soon may have begun before the recording, unless its position says otherwise. */
const AT_START_MS = 1500;
/** A cut with this much inaudible sound on a side does not run through music. */
const QUIET_SIDE_MS = 10;
/** A player's buffer puts its position off by less than this, unless it does so for every track. */
const MAX_OFF_POSITION_MS = 700;

export interface Aligned {
  prior: Prior;
  placement: Placement;
  /** The play's length, also where it is known not to be whole. */
  lengthMs?: number;
  /** The log says why it is not whole. */
  isExplained: boolean;
}

const isInMusic = (levels: Levels, ms: number): boolean =>
  ([-1, 1] as const).every((direction) => quietRun(levels, ms, direction, AUDIBLE_DB, QUIET_SIDE_MS) < QUIET_SIDE_MS);

export function confidenceOf({ wholeShare, span }: Placement): number {
  return span ? wholeShare * (1 - Math.max(span.start.risk, span.end.risk)) : 0;
}

/** How much shorter than its length a play is, up to the next one's start. NaN where that is not known. */
function shortfallMs(plays: Aligned[], index: number): number {
  return (
    (plays[index]?.lengthMs ?? Number.NaN) - (plays[index + 1]?.placement.onset.ms - plays[index]?.placement.onset.ms)
  );
}

function whyBroken(plays: Aligned[], index: number, totalMs: number): Impairment {
  const { prior, placement, lengthMs = 0 } = plays[index];
  const shortMs = shortfallMs(plays, index);
  if (!prior.position && prior.anchorMs < AT_START_MS && shortMs > 0) return impairments.beganBefore();
  if (Number.isNaN(shortMs))
    return placement.onset.ms + lengthMs > totalMs ? impairments.cutOff() : impairments.unproven();
  if (shortMs < 0) return impairments.tooLong(-shortMs / 1000);
  if (shortMs <= MAX_DROPOUT_MS) return impairments.missing(shortMs / 1000);
  return impairments.skipped((lengthMs - shortMs) / 1000, lengthMs / 1000);
}

/** Where two tracks overlap, the alignment can keep one whole and blame the other. That cut runs through music. */
function mayOverlap(plays: Aligned[], index: number, levels: Levels): boolean {
  const { span } = plays[index].placement;
  return ([-1, 1] as const).some((direction) => {
    const neighbour = plays[index + direction];
    if (!span || !neighbour || neighbour.isExplained || neighbour.placement.wholeShare >= CERTAIN) return false;
    const { ms } = direction > 0 ? span.end : span.start;
    const shortMs = shortfallMs(plays, index + direction);
    return (
      isInMusic(levels, ms) &&
      isLikeOverlap(shortMs) &&
      shortMs < (neighbour.lengthMs ?? 0) / 3 &&
      neighbour.prior.anchorMs >= AT_START_MS
    );
  });
}

/** The lengths can be made to fit by moving a start into a silence, but the player's position then contradicts that start. */
function isOffPosition(play: Aligned | undefined): boolean {
  const { position } = play?.prior ?? {};
  const { span, wholeShare = 0 } = play?.placement ?? {};
  if (!position || !span || wholeShare < HOPELESS) return false;
  const isFarFrom = (delayMs: number): boolean =>
    Math.abs(span.start.ms - position.ms - delayMs) > position.slackMs + MAX_OFF_POSITION_MS;
  return [0, position.delay?.meanMs ?? 0].every(isFarFrom);
}

export function impairmentOfPlacement(plays: Aligned[], index: number, levels: Levels): Impairment | undefined {
  const { placement, prior } = plays[index];
  const { span, wholeShare } = placement;
  if (!span || wholeShare < HOPELESS) return whyBroken(plays, index, levels.length);
  if (mayOverlap(plays, index, levels)) return impairments.mayOverlap();
  const isEndOff = isOffPosition(plays[index + 1]) && isInMusic(levels, span.end.ms);
  if (isOffPosition(plays[index]) || isEndOff) return impairments.unproven();
  const isBlind =
    prior.isHeldStrictly && [span.start, span.end].some(({ ms, risk }) => risk > BLIND_RISK && isInMusic(levels, ms));
  if (confidenceOf(placement) >= CERTAIN && !isBlind) return undefined;
  if (wholeShare < 0.5) return { ...whyBroken(plays, index, levels.length), weight: "doubt", isMishap: true };
  if (wholeShare < CERTAIN) return impairments.unproven();
  return impairments.ambiguous(Math.max(span.start.spreadMs, span.end.spreadMs, 50) / 1000);
}
