// What a first alignment shows of this player's timing, for the second to use.

import { median, quantile, robustDeviation, sum } from "../../system/statistics.ts";
import type { Placement } from "./align.ts";
import { type Evidence, RATIO_OF_CODE, SILENT_RATIO } from "./evidence.ts";
import { type Hint, type Prior, ROUNDED_SHARE } from "./priors.ts";

/** Only plays that are placed this surely teach anything. */
const SURE = { wholeShare: 0.9, spreadMs: 80 };
/** The delay is taken from the nearest plays, because the clocks drift. */
const TEACHERS = { min: 4, max: 9 };
/** A delay that is learnt from a few plays looks steadier than it is, so its deviation is widened. */
const DEVIATION = { factor: 1.5, minMs: 60 };
/** A position clock is far steadier than announcements, so one sharp start teaches something, and a few teach it all. */
const CLOCK = { minDeviationMs: 5, unprovenMs: 24, shiftMs: 60 };
/** A start teaches if it is this likely, or less likely but borne out by another with the same delay. */
const SHARP = { alone: 0.8, borneOut: 0.2, withinMs: 20 };
/** Two cuts this close are one. */
export const JOIN_MS = 3;
export const USUAL_JOIN_SHARE = 0.7;
/** Fewer gaps show no habit, and the longest ones may be pauses. */
const USUAL_GAP = { minCount: 5, share: 0.75 };

const isSure = ({ wholeShare, span }: Placement): boolean =>
  span !== undefined && wholeShare > SURE.wholeShare && span.start.spreadMs < SURE.spreadMs;

interface Teacher {
  index: number;
  delayMs: number;
  slackMs: number;
}

function nearest(teachers: Teacher[], index: number): Teacher[] {
  const others = teachers.filter((teacher) => teacher.index !== index);
  return others.sort((a, b) => Math.abs(a.index - index) - Math.abs(b.index - index)).slice(0, TEACHERS.max);
}

function announcedDelay(teachers: Teacher[]): Hint["delay"] {
  const delaysMs = teachers.map(({ delayMs }) => delayMs);
  if (delaysMs.length < TEACHERS.min) return undefined;
  return {
    meanMs: median(delaysMs),
    deviationMs: Math.max(DEVIATION.minMs, DEVIATION.factor * robustDeviation(delaysMs)),
  };
}

function positionDelay(teachers: Teacher[]): Hint["delay"] {
  if (teachers.length === 0) return undefined;
  const delaysMs = teachers.map(({ delayMs }) => delayMs);
  const slackMs = median(teachers.map((teacher) => teacher.slackMs));
  const unprovenMs = Math.max(CLOCK.unprovenMs / teachers.length, slackMs / Math.sqrt(teachers.length));
  // A pause or a skip can shift the delay a little, so a few that differ count. One that differs much is a track's own silence.
  const nearMs = delaysMs.map((delayMs) => delayMs - median(delaysMs)).filter((ms) => Math.abs(ms) < CLOCK.shiftMs);
  const scatterMs =
    Math.max(
      DEVIATION.factor * robustDeviation(delaysMs),
      Math.sqrt(sum(nearMs.map((ms) => ms * ms)) / nearMs.length),
    ) - slackMs;
  return { meanMs: median(delaysMs), deviationMs: Math.max(CLOCK.minDeviationMs, unprovenMs, scatterMs) };
}

/** Positions and announcements have different delays, and each is learnt from the plays nearby. */
export function withDelays(priors: Prior[], keys: string[], placements: Placement[], { codes }: Evidence): Prior[] {
  const sure = placements.flatMap((placement, index) =>
    isSure(placement) ? [{ index, delayMs: placement.onset.ms - priors[index].announced.ms, slackMs: 0 }] : [],
  );
  const starts = placements.flatMap(({ wholeShare, onset }, index) => {
    const { position } = priors[index];
    const share = wholeShare * onset.modeShare;
    return position && share > SHARP.borneOut
      ? [
          {
            index,
            delayMs: onset.modeMs - position.ms,
            slackMs: position.slackMs,
            share,
            isHeard: RATIO_OF_CODE[codes[onset.modeMs]] > SILENT_RATIO,
          },
        ]
      : [];
  });
  const sharp = starts.filter(
    (start) =>
      start.share > SHARP.alone ||
      // The joins of a gapless album only repeat what its first start says, and so does a second take.
      (start.isHeard &&
        starts.some(
          (other) =>
            keys[other.index] !== keys[start.index] &&
            other.isHeard &&
            Math.abs(other.delayMs - start.delayMs) < SHARP.withinMs,
        )),
  );
  return priors.map(({ announced, position, ...prior }, index) => ({
    ...prior,
    announced: { ...announced, delay: announcedDelay(nearest(sure, index)) },
    position: position && { ...position, delay: positionDelay(nearest(sharp, index)) },
  }));
}

/** Whether this recording's whole-second lengths are true, by those whose both ends are plain. */
export function withRounding(priors: Prior[], placements: Placement[]): Prior[] {
  const errors = placements.flatMap(({ wholeShare, span }, index) => {
    const { lengthMs = Number.NaN, roundedShare } = priors[index];
    if (!span || wholeShare <= SURE.wholeShare || roundedShare === 0) return [];
    return [
      { ms: span.end.ms - span.start.ms - lengthMs, spreadMs: JOIN_MS + (span.start.spreadMs + span.end.spreadMs) / 2 },
    ];
  });
  const count = (test: (ms: number, spreadMs: number) => boolean): number =>
    errors.filter(({ ms, spreadMs }) => test(ms, spreadMs)).length;
  const wrong = count((ms, spreadMs) => Math.abs(ms) > spreadMs);
  const right = count((ms, spreadMs) => spreadMs < 2 * JOIN_MS && Math.abs(ms) <= spreadMs);
  const share = wrong >= 2 ? ROUNDED_SHARE.shown : wrong === 0 && right >= 2 ? ROUNDED_SHARE.unlikely : undefined;
  return priors.map((prior) => (share && prior.roundedShare > 0 ? { ...prior, roundedShare: share } : prior));
}

function gapsOf(placements: Placement[]): number[] {
  return placements.slice(1).flatMap((next, index) => {
    const { wholeShare, span } = placements[index];
    return span && next.span && Math.min(wholeShare, next.wholeShare) > SURE.wholeShare
      ? [next.span.start.ms - span.end.ms]
      : [];
  });
}

export function usualGapMs(placements: Placement[]): number {
  const gapsMs = gapsOf(placements);
  return gapsMs.length < USUAL_GAP.minCount ? 0 : Math.max(0, quantile(gapsMs, USUAL_GAP.share));
}

/** The share of changes that leave no gap, kept away from 0 and 1. */
export function joinShareOf(placements: Placement[]): number {
  const gapsMs = gapsOf(placements);
  const share = (gapsMs.filter((gapMs) => gapMs <= JOIN_MS).length + 2 * USUAL_JOIN_SHARE) / (gapsMs.length + 2);
  return Math.min(0.9, Math.max(0.1, share));
}
