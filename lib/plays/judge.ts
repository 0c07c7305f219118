// What the log alone says of an attempt: whether it is broken, whether another take could mend it, whether it is whole.
import type { EventOf, Fault } from "../recording/events.ts";
import { type Problem, problems } from "../track/problems.ts";
import { LEAD_SEC, type Pause } from "./announcements.ts";
import type { Attempt } from "./attempts.ts";
import type { Grain } from "./grain.ts";
import { DROPOUT } from "./silences.ts";

/** What happens this near a track's nominal end is left for the audio to decide. */
const EDGE_SEC = 0.25;
/** A player at rest announces at once, so a start that lies further back was not played. */
const FROM_REST_SEC = 0.35;
/** At the end of its list a player says Stopped while this much is still in its buffer. */
const BUFFER_SEC = 0.6;
/** A stream that appears this long into a track follows a pause, not the track's start. */
const OPENING_SEC = 3;
/** A stream that is linked, or told to play, sounds within this time. */
const LINK_SEC = 0.12;
/** record's own pause on leaving comes this near the recording's end. */
const LEAVING_SEC = 2;
/** Without positions, a play counts as whole if its announcements are this near its length apart. */
const SPAN_SEC = 1.5;
/** Under these faults the samples are not the track's. The others leave it whole, and bring a warning. */
export const SPOILING: Fault[] = ["muted", "intruder", "diverted", "starved", "unheard"];
/** Unless a stray stream caused them, a retake does not mend these. A player heard on another device is somebody's. */
const LASTING: Fault[] = ["starved", "unheard"];

interface Span {
  frame: number;
  endFrame: number;
}

/** What befell the recording, whichever track was playing. */
export interface Incidents {
  rate: number;
  totalFrames: number;
  grain: Grain;
  holes: EventOf<"hole">[];
  strays: EventOf<"stray">[];
  silences: EventOf<"silence">[];
  faults: (Span & { fault: Fault; message: string })[];
  pauses: Pause[];
  besideHoledChanges: Set<Attempt>;
}

export interface Judgement {
  problem?: Problem;
  /** What went wrong, where that was nobody's will and another take could mend it. It errs towards a retake. */
  mishap?: { reason: string; isOpening: boolean; isFromSeek: boolean };
  /** Nothing in the log speaks against it, and it ran to its end. */
  isWhole: boolean;
  /** The player got to its end, whatever befell it on the way. */
  isPlayedOut: boolean;
  /** It has holes of digital silence: dropouts, or the music's own. */
  hasHoles: boolean;
  /** Where record started it out of silence: it began between that command and the first sound. */
  opening?: Span;
  /** The player was halted so near its end that only the audio can tell whether it got there. */
  mayBeCutShort: boolean;
  warnings: string[];
}

interface Place extends Attempt {
  /** Where it ends by its length. */
  nominalEnd: number;
  /** Up to here it was surely still playing, if it was left to play. */
  sureEnd: number;
  slackFrames: number;
}

/** The silence out of which it was started. Its beginning is then known to the frame. */
function restBefore({ announcement, isRepeat }: Attempt, { silences }: Incidents): Span | undefined {
  const restFrame = announcement.restartFrame ?? (announcement.isFromRest ? announcement.frame : undefined);
  if (isRepeat || restFrame === undefined) return undefined;
  return silences.find(({ frame, endFrame }) => frame <= restFrame && endFrame >= restFrame);
}

function beganMidway(
  { announcement, timing, isRepeat }: Attempt,
  previous: Attempt | undefined,
  rest: Span | undefined,
  rate: number,
): Problem | undefined {
  if (!timing || isRepeat) return undefined;
  const latestStart = timing.startFrame + timing.slackFrames;
  if (latestStart < 0) return problems.beganBefore();
  // On a busy machine, Playing is logged well after the sound began.
  const unheardSec = (Math.min(announcement.frame, rest?.endFrame ?? announcement.frame) - latestStart) / rate;
  const hasRoom =
    !announcement.isFromRest &&
    (!previous?.timing || previous.timing.lastReading.frame < timing.startFrame + LEAD_SEC * rate);
  return unheardSec > FROM_REST_SEC && !hasRoom ? problems.beganMidway(unheardSec) : undefined;
}

/** A pause or an early end, as far as the log shows one. */
function interruption(place: Place, { rate, totalFrames, pauses }: Incidents): Problem | undefined {
  const { announcement, timing, anchorFrame, endFrame, nominalEnd, sureEnd, slackFrames } = place;
  const elapsedSec = (frame: number): number => (frame - anchorFrame) / rate;
  const isLeftEarly = endFrame < nominalEnd - LEAD_SEC * rate - slackFrames;
  // After an early announcement, a pause in the last seconds is logged under the next track.
  const lastFrame =
    timing && !isLeftEarly && !announcement.end && !place.isRepeated ? sureEnd : Math.min(endFrame, sureEnd);
  const pause = pauses.find(
    ({ frame, endFrame: resumed }) =>
      frame >= announcement.frame && frame < lastFrame && (resumed ?? endFrame) >= anchorFrame + EDGE_SEC * rate,
  );
  const isStartedAgain = place.isRepeated ? (pause?.endFrame ?? 0) > endFrame - rate : announcement.end === "restart";
  if (pause?.endFrame && !(isStartedAgain && place.isRepeated)) return problems.paused(elapsedSec(pause.frame));
  if (isStartedAgain && (pause || endFrame < sureEnd)) return problems.startedAgain();
  // A seek forward also ends a play early.
  if (!pause && timing?.seek) return undefined;
  const leftAt = pause?.frame ?? (timing && isLeftEarly ? endFrame : undefined);
  if (leftAt === undefined) return undefined;
  return leftAt > totalFrames - LEAD_SEC * rate
    ? problems.cutOff()
    : problems.skipped(elapsedSec(leftAt), elapsedSec(nominalEnd));
}

/** What holes, faults and the position say against the frames of a range. */
function disturbance({ timing }: Place, range: Span, { holes, faults, rate }: Incidents): Problem | undefined {
  const overlaps = ({ frame, endFrame }: Span): boolean => frame < range.endFrame && endFrame >= range.frame;
  const hole = holes.find(overlaps);
  if (hole) return problems.hole(hole.cause);
  const spoiler = faults.find((span) => SPOILING.includes(span.fault) && overlaps(span));
  if (spoiler) return problems.fault(spoiler.message);
  if (timing?.seek) return problems.sought(timing.seek.positionFrames / rate);
  if (timing?.stall) return problems.stalled(timing.stall.positionFrames / rate);
  return timing?.slip && problems.slipped(timing.slip.frames / rate, timing.slip.at.positionFrames / rate);
}

/** Its stream was elsewhere when it began, or the player dropped its first moments after a seek. */
function lostOpening(
  { announcement, timing, isRepeat, anchorFrame, endFrame, sureEnd, slackFrames }: Place,
  { strays, silences, rate }: Incidents,
): Problem | undefined {
  const isAhead = timing !== undefined && anchorFrame + slackFrames < announcement.frame - LINK_SEC * rate;
  if (announcement.isSeekLate && isAhead && !isRepeat) return problems.droppedOpening();
  // A stream that was running before the recording took nothing from a track that was under way by then.
  const mayPrecede = timing === undefined || anchorFrame + slackFrames < 0;
  // It was still silent once it was in the sink, and by its position the track had hardly begun.
  const lostNothing = ({ endFrame: arrival }: Span): boolean =>
    (timing === undefined || anchorFrame + slackFrames > arrival - EDGE_SEC * rate) &&
    silences.some(
      (silence) => silence.frame < arrival + (LINK_SEC / 2) * rate && silence.endFrame > arrival + LINK_SEC * rate,
    );
  const hasStrayed = strays.some(
    (stray) =>
      !(stray.frame === 0 && mayPrecede) &&
      anchorFrame - slackFrames < stray.endFrame &&
      stray.frame < Math.min(anchorFrame + OPENING_SEC * rate, endFrame, sureEnd) &&
      stray.endFrame >= (announcement.restartFrame ?? 0) &&
      !lostNothing(stray),
  );
  return hasStrayed ? problems.strayed() : undefined;
}

/**
 * Too late for the position to show: the sound stops, goes on, and the next track is late by as much. Right at the
 * change, a long hole in loud sound may lie in either track, unless the player left the same gap at the change before.
 */
function lateStall(
  { announcement, anchorFrame, nominalEnd }: Place,
  previous: Attempt | undefined,
  next: Attempt | undefined,
  { silences, rate }: Incidents,
): Problem | undefined {
  if (!next?.timing) return undefined;
  const nextFrame = next.anchorFrame - next.timing.slackFrames;
  const isLateBy = (frames: number): boolean => Math.abs(nextFrame - nominalEnd - frames) < 2 * EDGE_SEC * rate;
  const gapBefore = previous ? anchorFrame - previous.anchorFrame - ((previous.track.lengthUs ?? 0) * rate) / 1e6 : 0;
  const isOddGap = !announcement.end && !next.announcement.isFromRest && !isLateBy(gapBefore);
  const silence = silences.find(
    ({ frame, endFrame, isHole }) =>
      frame > Math.max(anchorFrame, nominalEnd - LEAD_SEC * rate) &&
      endFrame - frame > DROPOUT.maxSec * rate &&
      isLateBy(endFrame - frame) &&
      (endFrame < nextFrame - 0.1 * rate ||
        (isOddGap && isHole && endFrame - frame > BUFFER_SEC * rate && frame < nominalEnd + BUFFER_SEC * rate)),
  );
  return silence && problems.stalled((silence.frame - anchorFrame) / rate);
}

/** How much of the track was left when the player moved on or came to rest. Holes and pauses do not count. */
function framesLeft(
  { announcement, timing, track, anchorFrame, endFrame }: Attempt,
  { rate, grain }: Incidents,
): number {
  const last = timing?.lastReading ?? { frame: anchorFrame, positionFrames: 0 };
  const restFrame = announcement.pauses.find((pause) => pause.endFrame === undefined)?.frame ?? endFrame;
  const playedFrames = last.positionFrames + Math.max(0, Math.min(restFrame, endFrame) - last.frame);
  return ((track.lengthUs ?? 0) * rate) / 1e6 - playedFrames - grain.frames;
}

function reachesEnd(place: Place, next: Attempt | undefined, { rate, totalFrames }: Incidents): boolean {
  const { announcement, timing, endFrame, nominalEnd, sureEnd } = place;
  if (totalFrames < nominalEnd) return false;
  if (!timing) return Math.abs(endFrame - nominalEnd) < SPAN_SEC * rate || (!next && endFrame > nominalEnd);
  if (announcement.end === "halt" && !place.isRepeated) return endFrame >= sureEnd - BUFFER_SEC * rate;
  return !next?.timing || next.anchorFrame + next.timing.slackFrames >= sureEnd;
}

export function judgeAttempt(
  attempt: Attempt,
  previous: Attempt | undefined,
  next: Attempt | undefined,
  incidents: Incidents,
): Judgement {
  const { announcement, timing, track, anchorFrame, endFrame } = attempt;
  const { rate } = incidents;
  const { lengthUs } = track;
  const slackFrames = timing?.slackFrames ?? 0;
  const nominalEnd = lengthUs ? anchorFrame + (lengthUs * rate) / 1e6 : endFrame;
  // A whole-second length may be up to a second too long, or too short.
  const roundingFrames = (lengthUs ?? 1) % 1e6 === 0 ? rate : 0;
  const sureEnd = nominalEnd - EDGE_SEC * rate - roundingFrames - slackFrames;
  const place = { ...attempt, nominalEnd, sureEnd, slackFrames };
  const lastFrame = Math.min(nominalEnd, endFrame + (announcement.end ? BUFFER_SEC : LEAD_SEC) * rate);
  const inside = { frame: anchorFrame + EDGE_SEC * rate, endFrame: lastFrame - EDGE_SEC * rate };
  const around = {
    frame: announcement.isFromRest ? Math.max(anchorFrame, announcement.frame) : anchorFrame,
    endFrame: lastFrame,
  };

  const rest = restBefore(attempt, incidents);
  const midway = beganMidway(attempt, previous, rest, rate);
  const interrupted = interruption(place, incidents);
  const disturbed = disturbance(place, inside, incidents);
  const strayed = lostOpening(place, incidents);
  const hole = incidents.holes.some(({ frame, endFrame: until }) => frame < inside.endFrame && until >= inside.frame);
  const skipReason = attempt.isRepeated ? undefined : announcement.skipReason;
  const problem = skipReason
    ? problems.skippedByRecord(skipReason)
    : hole
      ? disturbed
      : (midway ?? interrupted ?? disturbed ?? strayed);

  const leftFrames = framesLeft(attempt, incidents);
  const isLeftEarly = endFrame < incidents.totalFrames && leftFrames > LEAD_SEC * rate;
  const isWilled = skipReason !== undefined || (timing?.seek !== undefined && !hole) || isLeftEarly;
  const wasUnderWay =
    midway !== undefined &&
    !strayed &&
    !incidents.holes.some(({ frame }) => Math.abs(frame - announcement.frame) < LEAD_SEC * rate);
  const faults = incidents.faults.filter((span) => span.frame < inside.endFrame && span.endFrame >= inside.frame);
  const isLasting = !strayed && faults.some(({ fault }) => LASTING.includes(fault));
  const isMendable = !isWilled && !wasUnderWay && !isLasting;
  const paused = interrupted?.cause === "paused" ? interrupted : undefined;
  const trouble =
    paused ?? disturbance(place, around, incidents) ?? lateStall(place, previous, next, incidents) ?? strayed;
  const mishap =
    trouble && isMendable
      ? {
          reason: trouble.reason,
          isOpening: trouble === strayed,
          isFromSeek: trouble.reason === problems.droppedOpening().reason,
        }
      : undefined;

  // Where the player stopped after it, no change of track explains a hole at its very end.
  const endsAlone = (until: number): boolean =>
    announcement.end === "halt" && (!next || next.anchorFrame > until + BUFFER_SEC * rate);
  const holes = incidents.silences.filter(
    ({ frame, endFrame: until, isHole }) =>
      isHole &&
      until - frame <= BUFFER_SEC * rate &&
      frame > Math.min(inside.frame + slackFrames, rest?.endFrame ?? Number.POSITIVE_INFINITY) &&
      (until < Math.min(sureEnd, inside.endFrame) || (frame < lastFrame && endsAlone(until))),
  );
  // A player that rests for a moment between tracks has played to the end.
  const mayCutShort = ({ frame, endFrame: resumed = Number.POSITIVE_INFINITY }: Pause): boolean =>
    Math.abs(frame - nominalEnd) < LEAD_SEC * rate &&
    Math.min(resumed, next?.announcement.frame ?? resumed) - frame > BUFFER_SEC * rate &&
    (roundingFrames === 0 || announcement.isGivenUp === true || incidents.totalFrames - frame < LEAVING_SEC * rate);
  const stoppedEarly =
    timing !== undefined && announcement.end === "halt" && endFrame < nominalEnd - BUFFER_SEC * rate - slackFrames;
  return {
    problem,
    mishap,
    isWhole: !problem && !mishap && lengthUs !== undefined && reachesEnd(place, next, incidents),
    isPlayedOut: leftFrames < BUFFER_SEC * rate + roundingFrames,
    hasHoles: holes.length > 0 || incidents.besideHoledChanges.has(attempt),
    opening:
      rest && announcement.restartFrame ? { frame: announcement.restartFrame, endFrame: rest.endFrame } : undefined,
    mayBeCutShort: stoppedEarly || incidents.pauses.some(mayCutShort),
    // Whether a silence is a fault or the music's own is for the audio around it to tell.
    warnings: [
      ...new Set(
        faults.filter(({ fault }) => fault === "volume" || fault === "resampled").map(({ message }) => message),
      ),
    ],
  };
}
