// The alignment hears only the ends of a track. This weighs the silences inside it, and those that its cuts run through.

import { formatClock, formatSpan } from "../../system/format.ts";
import { type Impairment, impairments } from "../../track/impairments.ts";
import type { Period } from "../plays/irregular.ts";
import { ABRUPT, AUDIBLE_DB, amplitude, SHORT_SEC, type Silence } from "../plays/silences.ts";

/** A longer silence between two loud sounds is the music's own, as before a hidden track. srs's files show less of a play. */
const MAX_HOLE_SEC = { logged: 30, unlogged: 1.5 };
/** Nobody can take an srs recording again, so there holes as frequent as this pass for chopped music. */
const CHOPPED = { minCount: 4, perMinute: 6 };
/** A track may open with one short hit, and a rest. */
const HIT_SEC = 0.05;
/** A silence and a gap that agree this well are the same pause. A shorter gap is none. */
const SAME_SEC = 0.04;
/** A gap must stand out by this much from the player's usual ones to be a sign of anything. */
const UNUSUAL_GAP_FACTOR = 2;
/** Silence at an end: less is harmless; more is no dropout, but a player that has stopped. */
const SILENT_END = { harmlessSec: 0.02, abruptSec: 3, anySec: 10 };
/** A player that closes its stream after a track may drop what it still held: loud music, a moment of silence, then a gap. */
const DROPPED_TAIL_DB = -30;

export interface Side {
  /** What lies beyond the gap: the adjacent whole track, only silence that is known, or other sound at once. */
  kind: "track" | "silence" | "sound";
  gapSec: number;
}

/** What the alignment and the log know of a cut. */
export interface Surroundings {
  before: Side;
  after: Side;
  /** The longest gap that this player often leaves. */
  usualGapSec: number;
  isLogged: boolean;
  isFollowed: boolean;
  mayBeCutShort: boolean;
  isNextCertain: boolean;
  /** The player came to it by itself, from the end of the play before. */
  isNatural: boolean;
  /** The position ran on, and the sink was alive: a silent beginning, end or whole is the track's own. */
  ownsSilence: { head: boolean; tail: boolean; all: boolean };
}

const isUsual = ({ gapSec }: Side, { usualGapSec }: Surroundings): boolean =>
  gapSec <= UNUSUAL_GAP_FACTOR * usualGapSec;
const adjoins = (side: Side, around: Surroundings): boolean =>
  side.kind === "track" && (side.gapSec < SAME_SEC || isUsual(side, around));

/** A pause makes a play longer than its track by as much, and that time must be found beside the cut. */
function mayBePause(spanSec: number, around: Surroundings): boolean {
  const { before, after } = around;
  if (before.kind === "sound" || after.kind === "sound") return true;
  const odd = [before, after].filter((side) => !isUsual(side, around));
  const gapsSec = odd.length > 0 ? [...odd.map(({ gapSec }) => gapSec), before.gapSec + after.gapSec] : [];
  if (gapsSec.some((gapSec) => Math.abs(gapSec - spanSec) < SAME_SEC)) return true;
  return odd.some(({ kind, gapSec }) => kind === "track" && gapSec > spanSec);
}

/** A stall just after the change leaves the track's first moments before the silence in which the cut then begins. */
function silentHead({ isHole }: Silence, spanSec: number, around: Surroundings): Impairment | undefined {
  const isSuspect = around.isLogged && around.isNatural && isHole && !adjoins(around.before, around);
  if (isSuspect && spanSec > SILENT_END.harmlessSec) return impairments.hole(spanSec, 0);
  const limitSec = SILENT_END.anySec * (around.before.kind === "track" && around.before.gapSec < SAME_SEC ? 3 : 1);
  return spanSec > limitSec && !around.ownsSilence.head ? impairments.partlySilent("first", spanSec) : undefined;
}

/** Whether a stall may have put this silence in place of the track's last moments, as when loud music ends 0.3 s early. */
function mayBeStall(silence: Silence, spanSec: number, around: Surroundings): boolean {
  const { after, isFollowed } = around;
  if (around.mayBeCutShort) return silence.breaksOff || silence.lastPeak > amplitude(AUDIBLE_DB);
  if (spanSec > SILENT_END.abruptSec || silence.lastPeak <= amplitude(ABRUPT.db)) return false;
  // A silence that lasts exactly until the track's length is up is the track's own.
  const isOwn = after.kind === "sound" || (around.isNextCertain && adjoins(after, around));
  const mayBeDropped =
    isFollowed && silence.lastPeak > amplitude(DROPPED_TAIL_DB) && spanSec < SHORT_SEC && after.gapSec > SAME_SEC;
  return mayBeDropped || !isOwn;
}

/** The longest silence that may end a track. After a longer one, the player has probably stopped. */
function longestTailSec({ breaksOff }: Silence, around: Surroundings): number {
  const { after, isFollowed, mayBeCutShort } = around;
  // Music that has died away was not broken off, whatever follows.
  if (around.ownsSilence.tail || (isFollowed && !breaksOff)) return Number.POSITIVE_INFINITY;
  if (after.kind === "track" && after.gapSec < SAME_SEC) return 3 * SILENT_END.anySec;
  return breaksOff && (mayBeCutShort || !isFollowed) ? SILENT_END.abruptSec : SILENT_END.anySec;
}

function silentTail(silence: Silence, spanSec: number, atSec: number, around: Surroundings): Impairment | undefined {
  if (around.isLogged && spanSec > SILENT_END.harmlessSec && mayBeStall(silence, spanSec, around))
    return impairments.hole(spanSec, atSec);
  return spanSec > longestTailSec(silence, around) ? impairments.partlySilent("last", spanSec) : undefined;
}

/** `silences` are the recording's. Warnings are about what may be the music's own, and is let pass. */
export function inspect(
  cut: Period,
  silences: Silence[],
  rate: number,
  around: Surroundings,
): { impairments: Impairment[]; warnings: string[] } {
  const own = silences.filter(({ frame, endFrame }) => frame < cut.endFrame && endFrame > cut.frame);
  const atSec = ({ frame }: Period): number => Math.max(0, frame - cut.frame) / rate;
  const spanSec = (silence: Period): number =>
    (Math.min(silence.endFrame, cut.endFrame) - cut.frame) / rate - atSec(silence);
  // A cut inside a silence, or a step beside its edge, is at that silence.
  const rimFrames = 0.004 * rate;
  const head = own[0]?.frame < cut.frame + rimFrames ? own.shift() : undefined;
  const tail = own[own.length - 1]?.endFrame > cut.endFrame - rimFrames ? own.pop() : undefined;

  const maxHoleSec = MAX_HOLE_SEC[around.isLogged ? "logged" : "unlogged"];
  const isAfterHit = (silence: Silence): boolean => atSec(silence) < HIT_SEC && spanSec(silence) > SHORT_SEC;
  // A long dropout may last until the track has all but faded out.
  const isHole = (silence: Silence): boolean => silence.isHole || (silence.isSudden && spanSec(silence) > SHORT_SEC);
  const holes = own.filter((silence) => isHole(silence) && !isAfterHit(silence) && spanSec(silence) <= maxHoleSec);
  const minutes = (cut.endFrame - cut.frame) / rate / 60;
  const isChopped = !around.isLogged && holes.length >= CHOPPED.minCount && holes.length > CHOPPED.perMinute * minutes;
  const stops = around.isFollowed ? [] : own.filter((silence) => silence.breaksOff && spanSec(silence) >= SHORT_SEC);
  const pause = stops.find((stop) => mayBePause(spanSec(stop), around));
  const found = [
    pause && impairments.mayBePaused(spanSec(pause), atSec(pause)),
    holes.length > 0 && !isChopped
      ? { ...impairments.hole(spanSec(holes[0]), atSec(holes[0])), marksSec: holes.map(atSec) }
      : undefined,
    head && silentHead(head, spanSec(head), around),
    tail && silentTail(tail, spanSec(tail), atSec(tail), around),
  ].filter((one) => one !== undefined);
  // A hole beside an edge, or across it, may have taken the change of track with it.
  const isStraddling = (silence: Silence, side: Side): boolean =>
    side.kind === "track" &&
    Math.min(spanSec(silence), (silence.endFrame - silence.frame) / rate - spanSec(silence) - side.gapSec) > SHORT_SEC;
  const isBeside = ({ frame, endFrame }: Silence): boolean =>
    (endFrame < cut.frame - rimFrames && endFrame > cut.frame - SHORT_SEC * rate) ||
    (frame > cut.endFrame + rimFrames && frame < cut.endFrame + SHORT_SEC * rate);
  const atEdge = [
    ...(head && isStraddling(head, around.before) ? [head] : []),
    ...(tail && isStraddling(tail, around.after) ? [tail] : []),
    ...silences.filter(isBeside),
  ].find(({ isHole, isSudden }) => around.isLogged && isHole && isSudden);
  if (atEdge && found.length === 0)
    found.push(impairments.hole((atEdge.endFrame - atEdge.frame) / rate, atSec(atEdge)));
  const passed = found.length > 0 ? undefined : (stops.find(({ isHole }) => isHole) ?? holes.at(0));
  const warning =
    passed &&
    `The sound breaks off for ${formatSpan(spanSec(passed))} at ${formatClock(atSec(passed))}; that may be the music's own.`;
  return { impairments: found, warnings: warning ? [warning] : [] };
}
