// What a first alignment shows of this player's timing, for the second to use.

import { median, quantile, robustDeviation } from "../system/statistics.ts";
import type { Placement } from "./align.ts";
import { type Link, ROUNDED_SHARE, ROUNDING_MS, USUAL_ROUNDING } from "./priors.ts";

/** Only plays that are placed this surely teach anything. */
const SURE = { wholeShare: 0.9, spreadMs: 80 };
/** The lead is taken from the nearest plays, because the clocks drift. */
const TEACHERS = { min: 4, max: 9 };
/** So few teachers understate the scatter, and an error in their mean is shared by a whole run. */
const DEVIATION = { factor: 1.5, minMs: 60 };
/** A position clock is far steadier than announcements, so one sharp start teaches something, and a few teach it all. */
const CLOCK = { spreadMs: 25, minDeviationMs: 5, unprovenMs: 24 };
/** Two cuts this close are one. */
export const JOIN_MS = 3;
export const USUAL_JOIN_SHARE = 0.7;
/** Fewer gaps show no habit, and the longest ones may be pauses. */
const USUAL_GAP = { minCount: 5, share: 0.75 };

const isSure = ({ wholeShare, span }: Placement): boolean =>
  span !== undefined && wholeShare > SURE.wholeShare && span.start.spreadMs < SURE.spreadMs;

interface Teacher {
  index: number;
  leadMs: number;
  slackMs: number;
}

function learnLead(teachers: Teacher[], isFollowed: boolean): Link["lead"] {
  if (teachers.length < (isFollowed ? 1 : TEACHERS.min)) return undefined;
  const leadsMs = teachers.map(({ leadMs }) => leadMs);
  const scatterMs = DEVIATION.factor * robustDeviation(leadsMs);
  if (!isFollowed) return { meanMs: median(leadsMs), deviationMs: Math.max(DEVIATION.minMs, scatterMs) };
  const slackMs = median(teachers.map((teacher) => teacher.slackMs));
  const unprovenMs = Math.max(CLOCK.unprovenMs / teachers.length, slackMs / Math.sqrt(teachers.length));
  return { meanMs: median(leadsMs), deviationMs: Math.max(CLOCK.minDeviationMs, unprovenMs, scatterMs - slackMs) };
}

/** Positions and announcements have different leads, so each learns from its own kind. */
export function withLeads(links: Link[], placements: Placement[]): Link[] {
  const sure = placements.flatMap((placement, index): Teacher[] => {
    const { anchorMs, slackMs, isFollowed } = links[index];
    const isSharp = isSure(placement) && (!isFollowed || placement.onset.spreadMs < CLOCK.spreadMs);
    return isSharp ? [{ index, leadMs: placement.onset.ms - anchorMs, slackMs }] : [];
  });
  return links.map((link, index) => {
    const teachers = sure
      .filter((teacher) => teacher.index !== index && links[teacher.index].isFollowed === link.isFollowed)
      .sort((a, b) => Math.abs(a.index - index) - Math.abs(b.index - index));
    return { ...link, lead: learnLead(teachers.slice(0, TEACHERS.max), link.isFollowed) };
  });
}

/** Whether this recording's whole-second lengths are true, rounded or cut down, by those whose both ends are plain. */
export function withRounding(links: Link[], placements: Placement[]): Link[] {
  const errors = placements.flatMap(({ wholeShare, span }, index) => {
    const { lengthMs = Number.NaN, rounding } = links[index];
    if (!span || wholeShare <= SURE.wholeShare || lengthMs % 1000 !== 0 || rounding.share === 0) return [];
    return [
      { ms: span.end.ms - span.start.ms - lengthMs, spreadMs: JOIN_MS + (span.start.spreadMs + span.end.spreadMs) / 2 },
    ];
  });
  const count = (test: (ms: number, spreadMs: number) => boolean): number =>
    errors.filter(({ ms, spreadMs }) => test(ms, spreadMs)).length;
  const wrong = count((ms, spreadMs) => Math.abs(ms) > spreadMs);
  const right = count((ms, spreadMs) => spreadMs < 2 * JOIN_MS && Math.abs(ms) <= spreadMs);
  // Only rounding makes a length too long, and only cutting down makes one over half a second too short.
  const [long, short] = [
    count((ms, spreadMs) => ms < -spreadMs),
    count((ms, spreadMs) => ms > ROUNDING_MS / 2 + spreadMs),
  ];
  const style =
    Math.max(long, short) < 2 || Math.min(long, short) > 0
      ? USUAL_ROUNDING
      : long > 0
        ? { nearest: 0.9, down: 0.05 }
        : { nearest: 0.05, down: 0.9 };
  const share = wrong >= 2 ? ROUNDED_SHARE.shown : wrong === 0 && right >= 2 ? ROUNDED_SHARE.unlikely : undefined;
  return links.map((link) =>
    link.rounding.share === 0 ? link : { ...link, rounding: { ...style, share: share ?? link.rounding.share } },
  );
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
