// What the event log says against a play: from the player's signals and position, and from the sound server.

import { FLAWS, type Flaw, type Impairment, impairments } from "../../track/impairments.ts";
import { roundingMsOf, timedOf } from "../../track/length.ts";
import { MAX_DELAY_SEC, type Pause } from "./announcements.ts";
import type { Attempt } from "./attempts.ts";
import {
  EDGE_SEC,
  type Incidents,
  type Irregularity,
  irregularities,
  overlaps,
  type Period,
  reported,
  STOOD_SEC,
} from "./irregular.ts";

/** A player at rest announces at once, so a start that lies further back was not played. */
const FROM_REST_SEC = 0.35;
/** A player that says Stopped or Paused may still have this much sound on its way to the sink. */
const DRAIN_SEC = 0.6;
/** A stream that appears this long into a track follows a pause, not the track's start. */
const OPENING_SEC = 3;
/** A stream that is connected, or told to play, sounds within this time. */
const CONNECT_SEC = 0.12;

export interface LogEvidence {
  impairments: Impairment[];
  /** What is irregular near the play, and not surely inside it. Each counts if it touches the cut. */
  atEdges: Irregularity[];
  flaws: { flaw: Flaw; message: string }[];
  /** The play has holes, which are either dropouts or the music's own. */
  hasHoles: boolean;
  /** Where record started it out of silence: it began between that command and the first sound. */
  opening?: Period;
  /** The player was halted so near its end that only the audio can tell whether it got there. */
  mayBeCutShort: boolean;
}

interface Measured extends Attempt {
  /** Where it ends by its length. */
  nominalEnd: number;
  /** Up to here it was surely still playing, if it was left to play. */
  sureEnd: number;
  roundingFrames: number;
  slackFrames: number;
}

/** The silence out of which the play was started. */
function restBefore({ announcement, isRepeat }: Attempt, { silences }: Incidents): Period | undefined {
  const restFrame = announcement.restartFrame ?? (announcement.isFromRest ? announcement.frame : undefined);
  if (isRepeat || restFrame === undefined) return undefined;
  return silences.find(({ frame, endFrame }) => frame <= restFrame && endFrame >= restFrame);
}

function beganMidway(
  { announcement, timing, isRepeat }: Attempt,
  previous: Attempt | undefined,
  rest: Period | undefined,
  { rate, outages }: Incidents,
): Impairment | undefined {
  if (!timing || isRepeat) return undefined;
  const latestStart = timing.startFrame + timing.slackFrames;
  if (latestStart < 0) return impairments.beganBefore();
  // On a busy machine, Playing is logged well after the sound began.
  const unheardSec = (Math.min(announcement.frame, rest?.endFrame ?? announcement.frame) - latestStart) / rate;
  const hasRoom =
    !announcement.isFromRest &&
    (!previous?.timing || previous.timing.lastReading.frame < timing.startFrame + MAX_DELAY_SEC * rate);
  // A position in whole seconds may also be rounded up.
  if (unheardSec <= FROM_REST_SEC + timing.slackFrames / rate / 2 || hasRoom) return undefined;
  // A person who resumes a track means it. A rewind that failed, or a capture that came back late, is a mishap.
  const isMishap =
    announcement.restartFrame !== undefined ||
    outages.some(({ frame }) => Math.abs(frame - announcement.frame) < MAX_DELAY_SEC * rate);
  return { ...impairments.beganMidway(unheardSec), isMishap };
}

/** A pause or an early end, as far as the log shows one. */
function interruption(play: Measured, { rate, totalFrames, pauses }: Incidents): Impairment | undefined {
  const { announcement, timing, anchorFrame, endFrame, nominalEnd, sureEnd, slackFrames } = play;
  const elapsedSec = (frame: number): number => (frame - anchorFrame) / rate;
  const isLeftEarly = endFrame < nominalEnd - MAX_DELAY_SEC * rate - slackFrames;
  // After an early announcement, a pause in the last seconds is logged under the next track.
  const lastFrame =
    timing && !isLeftEarly && !announcement.end && !play.isRepeated ? sureEnd : Math.min(endFrame, sureEnd);
  const pause = pauses.find(
    ({ frame, endFrame: resumed }) =>
      frame >= announcement.frame && frame < lastFrame && (resumed ?? endFrame) >= anchorFrame + EDGE_SEC * rate,
  );
  const isStartedAgain = play.isRepeated ? (pause?.endFrame ?? 0) > endFrame - rate : announcement.end === "restart";
  if (pause?.endFrame && !(isStartedAgain && play.isRepeated)) return impairments.paused(elapsedSec(pause.frame));
  if (isStartedAgain && (pause || endFrame < sureEnd)) return impairments.startedAgain();
  // A seek forward also ends a play early.
  if (!pause && timing?.seek) return undefined;
  const leftAt = pause?.frame ?? ((timing || announcement.end === "halt") && isLeftEarly ? endFrame : undefined);
  if (leftAt === undefined) return undefined;
  return leftAt > totalFrames - MAX_DELAY_SEC * rate
    ? impairments.cutOff()
    : impairments.skipped(elapsedSec(leftAt), elapsedSec(nominalEnd));
}

/** Whether the player was halted before the play had surely ended. */
function mayBeCutShort(play: Measured, next: Attempt | undefined, { rate, pauses }: Incidents): boolean {
  const { announcement, timing, endFrame, nominalEnd, roundingFrames, slackFrames } = play;
  const drainFrames = DRAIN_SEC * rate;
  const latestEnd = nominalEnd + (roundingFrames > 0 ? roundingFrames + slackFrames : MAX_DELAY_SEC * rate);
  const isHalt = ({ frame, endFrame: resumed }: Pause): boolean =>
    resumed === undefined &&
    frame > nominalEnd - MAX_DELAY_SEC * rate &&
    frame < latestEnd &&
    // A player that rests for a moment between two tracks has played to the end.
    !(next && next.announcement.frame > frame && next.announcement.frame - frame <= drainFrames);
  const stoppedEarly = announcement.end === "halt" && endFrame < nominalEnd - drainFrames - slackFrames;
  // A player that has named the next track and then stops was not at its list's end.
  const stoppedInChange =
    next?.announcement.end === "halt" &&
    next.endFrame < latestEnd &&
    (next.announcement.hasQuit || next.endFrame > endFrame + drainFrames);
  const quitInLastSecond = roundingFrames > 0 && announcement.hasQuit && announcement.endFrame < latestEnd;
  return (timing !== undefined && (stoppedEarly || stoppedInChange || quitInLastSecond)) || pauses.some(isHalt);
}

/** The position ran, and then stood short of the track's end while the player went on saying Playing, as when the network goes. */
function stoodBeforeEnd(
  { announcement, timing, track, endFrame, roundingFrames, slackFrames }: Measured,
  rate: number,
): boolean {
  if (!timing || !track.lengthUs || !announcement.isLogged) return false;
  const { frame, positionFrames } = timing.lastReading;
  const stepFrames = positionFrames - (announcement.readings.findLast((one) => one.frame < frame)?.positionFrames ?? 0);
  const leftFrames = (track.lengthUs * rate) / 1e6 - roundingFrames - positionFrames;
  const untilFrame = Math.min(endFrame, announcement.pauses.find((pause) => pause.frame > frame)?.frame ?? endFrame);
  return leftFrames > 1.5 * stepFrames + slackFrames && untilFrame - frame > STOOD_SEC * rate + 2 * stepFrames;
}

function unsteadiness(play: Measured, rate: number): Impairment | undefined {
  const { timing } = play;
  if (timing && stoodBeforeEnd(play, rate)) return impairments.stalled(timing.lastReading.positionFrames / rate);
  if (timing?.seek) return impairments.sought(timing.seek.positionFrames / rate);
  if (timing?.stall) return impairments.stalled(timing.stall.positionFrames / rate);
  return timing?.slip && impairments.slipped(timing.slip.frames / rate, timing.slip.at.positionFrames / rate);
}

/** The player's stream was outside the sink when the track began, or the player dropped its first moments after a seek. */
function lostOpening(
  { announcement, timing, isRepeat, anchorFrame, endFrame, sureEnd, slackFrames }: Measured,
  { strays, silences, rate }: Incidents,
): Impairment | undefined {
  const isAhead = timing !== undefined && anchorFrame + slackFrames < announcement.frame - CONNECT_SEC * rate;
  if (announcement.isSeekLate && isAhead && !isRepeat) return impairments.droppedOpening();
  // A track that was under way before the recording is named as that, and its stray stream adds nothing.
  const mayPrecede = timing === undefined || anchorFrame + slackFrames < 0;
  // No sound was lost if the track had hardly begun when the stream arrived, and the sink then stayed silent for a moment.
  const lostNothing = ({ endFrame: arrival }: Period): boolean =>
    (timing === undefined || anchorFrame + slackFrames > arrival - EDGE_SEC * rate) &&
    silences.some(
      ({ frame, endFrame: until }) =>
        frame < arrival + (CONNECT_SEC / 2) * rate && until > arrival + CONNECT_SEC * rate,
    );
  const hasStrayed = strays.some(
    (stray) =>
      !(stray.frame === 0 && mayPrecede) &&
      anchorFrame - slackFrames < stray.endFrame &&
      stray.frame < Math.min(anchorFrame + OPENING_SEC * rate, endFrame, sureEnd) &&
      stray.endFrame >= (announcement.restartFrame ?? 0) &&
      !lostNothing(stray),
  );
  return hasStrayed ? impairments.strayed() : undefined;
}

export function logEvidence(
  attempt: Attempt,
  previous: Attempt | undefined,
  next: Attempt | undefined,
  incidents: Incidents,
): LogEvidence {
  const { announcement, timing, track, anchorFrame, endFrame } = attempt;
  const { rate } = incidents;
  const slackFrames = timing?.slackFrames ?? 0;
  const nominalEnd = track.lengthUs ? anchorFrame + (track.lengthUs * rate) / 1e6 : endFrame;
  const roundingFrames = (roundingMsOf(timedOf(track)) * rate) / 1000;
  const sureEnd = nominalEnd - EDGE_SEC * rate - roundingFrames - slackFrames;
  const measured = { ...attempt, nominalEnd, sureEnd, roundingFrames, slackFrames };
  const lastFrame = Math.min(sureEnd, endFrame + (announcement.end ? DRAIN_SEC : MAX_DELAY_SEC) * rate);
  const inside = {
    frame: anchorFrame + (timing ? EDGE_SEC * rate + slackFrames : MAX_DELAY_SEC * rate),
    endFrame: lastFrame,
  };
  const around = { frame: anchorFrame - MAX_DELAY_SEC * rate, endFrame: nominalEnd + 2 * MAX_DELAY_SEC * rate };
  const reports = reported(attempt, incidents);
  const certain = reports.flatMap((one) => (overlaps(one, inside) ? one.impairment : []));
  // An outage shifts the position against the recording, which must not be taken for a seek or a skip.
  const outage = certain.find(({ weight }) => weight === "spoiled");
  const rest = restBefore(attempt, incidents);
  const skipReason = attempt.isRepeated ? undefined : announcement.skipReason;
  const found = [
    skipReason === undefined ? undefined : impairments.skippedByRecord(skipReason),
    ...(outage
      ? [outage]
      : [beganMidway(attempt, previous, rest, incidents), interruption(measured, incidents), ...certain]),
    outage ? undefined : unsteadiness(measured, rate),
    lostOpening(measured, incidents),
  ];

  return {
    impairments: found.filter((one) => one !== undefined),
    atEdges: [...reports, ...irregularities(attempt, next, incidents)].filter(
      (one) => overlaps(one, around) && !certain.some(({ frame }) => frame === one.frame),
    ),
    flaws: incidents.faults
      .filter(
        (span) => span.fault in FLAWS && overlaps(span, { frame: anchorFrame + EDGE_SEC * rate, endFrame: lastFrame }),
      )
      .map(({ fault, message }) => ({ flaw: fault as Flaw, message })),
    hasHoles: incidents.silences.some(
      (silence) => silence.isHole && silence.frame > inside.frame && silence.endFrame < inside.endFrame,
    ),
    opening:
      rest && announcement.restartFrame ? { frame: announcement.restartFrame, endFrame: rest.endFrame } : undefined,
    mayBeCutShort: mayBeCutShort(measured, next, incidents),
  };
}
