// Says of each aligned play whether its cuts are certain, and if not, why.

import { type Impairment, impairments } from "../../track/impairments.ts";
import { roundingMsOf } from "../../track/length.ts";
import { AUDIBLE_DB } from "../plays/silences.ts";
import type { Placement } from "./align.ts";
import { DIGITAL_SILENCE_DB, type Levels, quietRun } from "./envelope.ts";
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
/** A silence this near to a play's excess in length is the stall that caused it. */
const STALL_FIT_MS = 60;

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

/**
 * A stall just after a change leaves a play's first moments before a silence. The alignment can keep that play whole,
 * by beginning it in the silence, and blame the one before, which is then too long by just that silence.
 */
function mayOpenEarlier(plays: Aligned[], index: number, levels: Levels): boolean {
  const { span } = plays[index].placement;
  if (!span || !(plays[index - 1]?.placement.wholeShare < CERTAIN)) return false;
  const [before, after] = ([-1, 1] as const).map((direction) =>
    quietRun(levels, span.start.ms, direction, DIGITAL_SILENCE_DB),
  );
  return (
    after > QUIET_SIDE_MS &&
    before > STALL_FIT_MS &&
    Math.abs(before + after + shortfallMs(plays, index - 1)) < STALL_FIT_MS
  );
}

export function impairmentOfPlacement(plays: Aligned[], index: number, levels: Levels): Impairment | undefined {
  const { placement, prior } = plays[index];
  const { span, wholeShare } = placement;
  if (!span || wholeShare < HOPELESS) return whyBroken(plays, index, levels.length);
  if (mayOverlap(plays, index, levels)) return impairments.mayOverlap();
  if (mayOpenEarlier(plays, index, levels)) return impairments.unproven();
  const isBlind =
    prior.isHeldStrictly && [span.start, span.end].some(({ ms, risk }) => risk > BLIND_RISK && isInMusic(levels, ms));
  if (confidenceOf(placement) >= CERTAIN && !isBlind) return undefined;
  // Where only a stall is in question, two takes with the same samples rule it out.
  const weight =
    !isBlind &&
    Math.max(span.start.risk, span.end.risk) < 1 - CERTAIN &&
    !(shortfallMs(plays, index) > STALL_FIT_MS + roundingMsOf(plays[index]))
      ? "suspicion"
      : "doubt";
  if (wholeShare < CERTAIN)
    return {
      ...(wholeShare < 0.5 ? whyBroken(plays, index, levels.length) : impairments.unproven()),
      weight,
      isMishap: true,
    };
  return impairments.ambiguous(Math.max(span.start.spreadMs, span.end.spreadMs, 50) / 1000);
}
