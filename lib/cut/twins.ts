// Places a play by another play of the same track, its twin, which has the same samples.

import { AUDIBLE_DB } from "../plays/silences.ts";
import type { Placement } from "./align.ts";
import { frameAtMs, msAtFrame, quietRun } from "./envelope.ts";
import type { Evidence } from "./evidence.ts";
import type { Prior, TimedPlay } from "./priors.ts";
import type { Audio } from "./refine.ts";

/** Where in a track its samples are sought in another play: early, before whatever broke that one. */
const PROBES_MS = [100, 500, 1500];
const REACH_MS = 2000;
/** A start may lie this far outside of what the alignment allowed. */
const MARGIN_MS = 50;
/** The previous track is heard this far before a join, as the join's own millisecond has some of both. */
const BEFORE_JOIN_MS = 2;
const WHOLE_SHARE = 0.5;

interface Heard {
  audio: Audio;
  evidence: Evidence;
}

/** How much later than in the twin the same samples come in a play that begins near `nearMs`. */
function offsetMsOf(twinMs: number, nearMs: number, { rate, findSame }: Audio): number | undefined {
  for (const intoMs of PROBES_MS) {
    const frame = frameAtMs(twinMs + intoMs, rate);
    const found = findSame(frame, frameAtMs(nearMs + intoMs, rate), frameAtMs(REACH_MS, rate));
    if (found !== undefined) return msAtFrame(found, rate) - twinMs - intoMs;
  }
  return undefined;
}

/**
 * Where two plays begin, if the twin came out of silence, and the other has music just before the same first sound.
 * That music is the previous track's, so the track has no silence of its own at its start.
 */
function provedStarts(own: Placement, twin: Placement, { audio, evidence }: Heard): [number, number] | undefined {
  const { levels, floorDb } = evidence;
  const beforeMs = twin.onset.ms - MARGIN_MS;
  const restMs = quietRun(levels, beforeMs, 1, floorDb, REACH_MS);
  const offsetMs = restMs > 0 ? offsetMsOf(beforeMs + restMs, own.onset.ms, audio) : undefined;
  if (offsetMs === undefined) return undefined;
  const ms = beforeMs + restMs + offsetMs;
  const isJoin =
    levels[ms - BEFORE_JOIN_MS] > AUDIBLE_DB && Math.abs(ms - own.onset.ms) <= own.onset.spreadMs + MARGIN_MS;
  return isJoin ? [ms, beforeMs + restMs] : undefined;
}

/** Pins the starts that two plays prove. A broken play also begins where a whole twin says, which places the track before it. */
export function withTwins(priors: Prior[], plays: TimedPlay[], placements: Placement[], heard: Heard): Prior[] {
  const pinned = [...priors];
  const pin = (index: number, ms: number, spreadMs = 0): void => {
    pinned[index] = { ...priors[index], pin: { ms, deviationMs: Math.max(1, spreadMs / 2) } };
  };
  const hasItsOpening = (index: number): boolean =>
    plays[index].impairments.every(({ cause }) => cause === "skipped" || cause === "cut-off");
  for (const indexes of Map.groupBy(plays.keys(), (index) => plays[index].key).values()) {
    const twins = indexes.filter(hasItsOpening);
    const rested = twins.findLast((index) => plays[index].isFromRest);
    const whole = twins.findLast((index) => placements[index].wholeShare > WHOLE_SHARE);
    for (const index of indexes.filter((one) => placements[one - 1]?.span)) {
      const proved =
        rested !== undefined && rested !== index && provedStarts(placements[index], placements[rested], heard);
      if (proved) {
        pin(index, proved[0]);
        pin(rested, proved[1]);
      } else if (whole !== undefined && priors[index].lengthMs === undefined) {
        const { ms, spreadMs } = placements[whole].onset;
        const offsetMs = offsetMsOf(ms, priors[index].anchorMs, heard.audio);
        if (offsetMs !== undefined) pin(index, ms + offsetMs, spreadMs);
      }
    }
  }
  return pinned;
}
