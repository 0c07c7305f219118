// The alignment hears only the ends of a track. This looks at the silences inside it.
import { AUDIBLE_DB, amplitude, DROPOUT, ZEROS_DB } from "../plays/silences.ts";
import { formatClock, formatSpan } from "../system/format.ts";
import { type Problem, problems } from "../track/problems.ts";

/** The peaks of noise stand this far above its RMS. */
const CREST_DB = 9;
/** A silence is abrupt if the music is this loud this near it: players fade a pause within 50 ms. */
const ABRUPT = { db: -50, withinSec: 0.06 };

/** Nobody pauses for less. */
const MIN_PAUSE_SEC = 0.25;
/** A silence and a gap that agree this well are the same pause. */
const SAME_SEC = 0.04;
/** A gap must stand out by this much from the player's usual ones to be a sign of anything. */
const UNUSUAL_GAP_FACTOR = 2;
/** Silence at an end that no neighbour confirms: after music that breaks off, and after any. */
const SILENT_END = { afterHaltSec: 0.05, abruptSec: 3, anySec: 10 };

/** A player that closes its stream after a track may drop what it had buffered: loud music, then this much silence. */
const DROPPED_TAIL = { db: -30, minSec: 0.02, maxSec: 0.3 };

/** Music that is chopped on purpose has holes throughout. */
const areDropouts = (holeCount: number, lengthSec: number): boolean =>
  holeCount > 0 && holeCount <= Math.max(3, (DROPOUT.maxPerMinute * lengthSec) / 60);

interface Side {
  /** What lies beyond the gap: the adjacent whole track, only silence that is known, or other sound at once. */
  kind: "track" | "silence" | "sound";
  gapSec: number;
}

/** What the alignment and the log know of a cut. */
export interface Surroundings {
  before: Side;
  after: Side;
  floorDb: number;
  /** The longest gap that this player often leaves. */
  usualGapSec: number;
  isFollowed: boolean;
  mayBeCutShort: boolean;
  /** The position was followed, and the length is not rounded. */
  isTimed: boolean;
  /** The position ran on, and the sink was alive: a silent beginning, end or whole is the track's own. */
  ownsSilence: { head: boolean; tail: boolean; all: boolean };
  /** Another play has the same samples, so the holes and rests inside it are its own. */
  isProved?: boolean;
}

export interface Inspection {
  problem?: Problem;
  warnings: string[];
}

interface Silence {
  atSec: number;
  spanSec: number;
  breaksOff: boolean;
  /** The level just before it. */
  lastPeak: number;
  resumes: boolean;
  isHole: boolean;
  isZeros: boolean;
}

function findSilences(peaks: Float32Array, stepSec: number, floorDb: number): Silence[] {
  const floor = amplitude(Math.min(AUDIBLE_DB, floorDb + CREST_DB));
  const loudest = (from: number, to: number): number =>
    peaks.subarray(Math.max(0, from), to).reduce((highest, peak) => Math.max(highest, peak), 0);
  const near = Math.ceil(ABRUPT.withinSec / stepSec);
  const silences: Silence[] = [];
  for (let from = 0; from < peaks.length; from++) {
    let to = from;
    while (to < peaks.length && peaks[to] <= floor) to++;
    const isZeros = to > from && loudest(from, to) === 0;
    if (isZeros || (to - from) * stepSec >= DROPOUT.minSec) {
      const breaksOff = loudest(from - near, from) > amplitude(ABRUPT.db);
      const isHole =
        Math.min(loudest(from - 2, from), loudest(to, to + 2)) > amplitude(isZeros ? ZEROS_DB : DROPOUT.db);
      silences.push({
        atSec: from * stepSec,
        spanSec: (to - from) * stepSec,
        breaksOff,
        lastPeak: loudest(from - 2, from),
        resumes: loudest(to, to + near) > amplitude(AUDIBLE_DB),
        isHole,
        isZeros,
      });
    }
    from = to;
  }
  return silences;
}

/** A pause makes a play longer than its track by as much, and that time must be found beside the cut. */
function mayBePause({ spanSec }: Silence, { before, after, usualGapSec, isFollowed }: Surroundings): boolean {
  if (isFollowed) return false;
  if (before.kind === "sound" || after.kind === "sound") return true;
  const odd = [before, after].filter(({ gapSec }) => gapSec > UNUSUAL_GAP_FACTOR * usualGapSec);
  const gapsSec = odd.length > 0 ? [...odd.map(({ gapSec }) => gapSec), before.gapSec + after.gapSec] : [];
  if (gapsSec.some((gapSec) => Math.abs(gapSec - spanSec) < SAME_SEC)) return true;
  return odd.some(({ kind, gapSec }) => kind === "track" && gapSec > spanSec);
}

function silentEnd(silence: Silence, isLast: boolean, around: Surroundings): Problem | undefined {
  const side = isLast ? around.after : around.before;
  const { head, tail } = around.ownsSilence;
  const isDropped =
    silence.lastPeak > amplitude(DROPPED_TAIL.db) &&
    silence.spanSec > DROPPED_TAIL.minSec &&
    silence.spanSec < DROPPED_TAIL.maxSec;
  if (isLast && isDropped && around.isTimed && side.gapSec > SAME_SEC && !around.isProved)
    return problems.partlySilent("last", silence.spanSec);
  // Music that has died away was not broken off, whatever follows.
  if (
    isLast
      ? (tail || (around.isFollowed && !silence.breaksOff)) &&
        (!around.mayBeCutShort || silence.spanSec > SILENT_END.abruptSec)
      : head
  )
    return undefined;
  if (side.kind === "track" && side.gapSec < SAME_SEC && silence.spanSec < 3 * SILENT_END.anySec) return undefined;
  const abruptLimitSec = around.mayBeCutShort
    ? SILENT_END.afterHaltSec
    : around.isFollowed
      ? SILENT_END.anySec
      : SILENT_END.abruptSec;
  const limitSec = isLast && silence.breaksOff ? abruptLimitSec : SILENT_END.anySec;
  return silence.spanSec > limitSec ? problems.partlySilent(isLast ? "last" : "first", silence.spanSec) : undefined;
}

/** `peaks` holds the highest sample of each `stepSec` of the cut. */
export function inspect(peaks: Float32Array, stepSec: number, around: Surroundings): Inspection {
  if (!peaks.some((peak) => peak > amplitude(AUDIBLE_DB)))
    return { problem: around.ownsSilence.all ? undefined : problems.silent(), warnings: [] };
  const lengthSec = peaks.length * stepSec;
  const inner = findSilences(peaks, stepSec, around.floorDb);
  const head = inner[0]?.atSec === 0 ? inner.shift() : undefined;
  const last = inner.at(-1);
  const tail = last && last.atSec + last.spanSec > lengthSec - stepSec / 2 ? inner.pop() : undefined;

  if (around.isProved) inner.length = 0;
  const holes = inner.filter(({ isHole, spanSec }) => isHole && spanSec <= DROPOUT.maxSec);
  // A busy machine leaves many holes too. Where record can take the track again, only that proves zeros to be its own.
  const dropout = areDropouts(holes.length, lengthSec)
    ? holes.at(0)
    : holes.find(({ isZeros }) => isZeros && around.isFollowed);
  const stops = inner.filter(({ breaksOff, resumes, spanSec }) => breaksOff && resumes && spanSec >= MIN_PAUSE_SEC);
  const pause = stops.find((stop) => mayBePause(stop, around));
  const problem =
    (dropout && problems.gapInside(dropout.spanSec, dropout.atSec)) ??
    (pause && problems.mayBePaused(pause.spanSec, pause.atSec)) ??
    (head && silentEnd(head, false, around)) ??
    (tail && silentEnd(tail, true, around));
  const notable = problem ? undefined : (stops.find(({ isHole }) => isHole && !around.isFollowed) ?? holes.at(0));
  return {
    problem,
    warnings: notable
      ? [
          `The sound breaks off for ${formatSpan(notable.spanSec)} at ${formatClock(notable.atSec)}; that may be the music's own.`,
        ]
      : [],
  };
}
