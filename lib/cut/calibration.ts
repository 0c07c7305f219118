// What a first alignment shows of this player's timing, for the second to use.

import { median, quantile, robustDeviation } from "../system/statistics.ts";
import type { Placement } from "./align.ts";
import { type Link, ROUNDED_SHARE } from "./priors.ts";

/** Only plays that are placed this surely teach anything. */
const SURE = { wholeShare: 0.9, spreadMs: 80 };
/** The lead is taken from the nearest plays, because the clocks drift. */
const TEACHERS = { min: 4, max: 9 };
/** So few teachers understate the scatter, and an error in their mean is shared by a whole run. */
const DEVIATION = { factor: 1.5, minMs: 60 };
/** Two cuts this close are one. */
export const JOIN_MS = 3;
export const USUAL_JOIN_SHARE = 0.7;
/** Fewer gaps show no habit, and the longest ones may be pauses. */
const USUAL_GAP = { minCount: 5, share: 0.75 };

const isSure = ({ wholeShare, span }: Placement): boolean =>
  span !== undefined && wholeShare > SURE.wholeShare && span.start.spreadMs < SURE.spreadMs;

/** Positions and announcements have different leads, so each learns from its own kind. */
export function withLeads(links: Link[], placements: Placement[]): Link[] {
  const sure = placements.flatMap((placement, index) =>
    isSure(placement) ? [{ index, leadMs: placement.onset.ms - links[index].anchorMs }] : [],
  );
  let next = 0;
  return links.map((link, index) => {
    while (sure[next]?.index < index) next++;
    const leadsMs = sure
      .slice(Math.max(0, next - TEACHERS.max), next + TEACHERS.max + 1)
      .filter((teacher) => teacher.index !== index && links[teacher.index].isFollowed === link.isFollowed)
      .sort((a, b) => Math.abs(a.index - index) - Math.abs(b.index - index))
      .slice(0, TEACHERS.max)
      .map(({ leadMs }) => leadMs);
    if (leadsMs.length < TEACHERS.min) return link;
    return {
      ...link,
      lead: {
        meanMs: median(leadsMs),
        deviationMs: Math.max(DEVIATION.minMs, DEVIATION.factor * robustDeviation(leadsMs)),
      },
    };
  });
}

/** Once two whole-second lengths have proved wrong, the others are not believed to the millisecond either. */
export function withRounding(links: Link[], placements: Placement[]): Link[] {
  const wrong = placements.filter(({ wholeShare, span }, index) => {
    const { lengthMs = Number.NaN } = links[index];
    if (!span || wholeShare <= SURE.wholeShare || lengthMs % 1000 !== 0) return false;
    const errorMs = Math.abs(span.end.ms - span.start.ms - lengthMs);
    return errorMs > JOIN_MS + (span.start.spreadMs + span.end.spreadMs) / 2;
  });
  return wrong.length < 2 ? links : links.map((link) => ({ ...link, roundedShare: ROUNDED_SHARE.shown }));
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
