// Where the track begins and ends in each lap. A lap ends where the opening of what follows it is found, or in a pause.

import { CLEAR_LEVEL, type Stretch, silencesIn } from "../../recording/samples.ts";
import {
  type Evidence,
  frameAt,
  type Heard,
  HINT_SEC,
  type Lap,
  PAUSE_SEC,
  positionAt,
  type Request,
  ROUGH_SEC,
  restWays,
  startOf,
  TRIES,
  triesOf,
} from "./laps.ts";
import { firstSoundOf, lateWays, type Opening, openingsOf } from "./openings.ts";
import { LATE_SEC, repeatFrom, type Seam, seamsOf } from "./seams.ts";
import { FADED_FRAMES, type Tape } from "./tape.ts";

/** A lap, with what its samples show. Its `endFrame` is after the last sound that can be the track's. */
export interface Pass extends Stretch {
  lap: Lap;
  /** Its first sound, if it began at the track's opening. */
  opening?: number;
  /**
   * known: what follows begins at `endFrame`. likely: it may begin sooner.
   * open: it was not found. blended: it was found without its opening, as in a crossfade.
   */
  ending: "known" | "likely" | "open" | "blended";
  /** So many of its last frames may be those that a fade of what follows has turned to zero. */
  slackFrames?: number;
  /** A start of what follows, if that could make the end known. */
  wish?: Request;
}

export const hasEnd = ({ ending }: Pass): boolean => ending === "known" || ending === "likely";

/** The pause in which the player came to the track's end, by its position. */
function pauseOf({ wav, tolerance, frames }: Tape, { arrivalFrame = 0, endFrame }: Lap): Stretch | undefined {
  const distanceOf = (one: Stretch): number => Math.max(one.startFrame - arrivalFrame, arrivalFrame - one.endFrame);
  const around = { wav, startFrame: arrivalFrame - frames(LATE_SEC), endFrame };
  const [pause] = silencesIn(around, tolerance, frames(PAUSE_SEC)).sort((a, b) => distanceOf(a) - distanceOf(b));
  return pause && distanceOf(pause) <= frames(2 * HINT_SEC) ? pause : undefined;
}

type Edge = Pick<Pass, "ending" | "slackFrames"> & { frame?: number; isSettled: boolean; isMissed?: boolean };

/** Where the lap comes to what follows it. If `areTried`, no further start of that will have more of its opening. */
function edgeOf(tape: Tape, lap: Lap, openings: Opening[], areTried: boolean, heard: Heard): Edge {
  const [pause, seams] = [pauseOf(tape, lap), seamsOf(tape, lap, openings)];
  const [seam] = seams;
  const arrivalFrame = lap.arrivalFrame ?? 0;
  if (!seam || seam.fit === "blended" || (seam.isGuess && pause)) {
    // If an opening that was heard twice is not in the lap, it is the lap that is spoiled.
    const isSettled = areTried || openings.some(({ starts }) => starts.length > 1);
    // What could not be started, such as an ad, may itself fall silent after its first note.
    const isKnown =
      isSettled && (openings.length > 0 || (pause?.startFrame ?? 0) < arrivalFrame - tape.frames(HINT_SEC));
    if (pause) return { frame: pause.startFrame, ending: isKnown ? "known" : "likely", isSettled };
    return { frame: seam?.frame, ending: seam ? "blended" : "open", isSettled };
  }
  const isSilentBefore = (frame: number, count: number): boolean => tape.isSilent(frame - count, count);
  // What a fade turned to zeros stands alone if there is a silence before it. If not, nothing shows how much that is.
  const fadedFrames = seam.fit === "faded" ? FADED_FRAMES : 0;
  const isAlone = isSilentBefore(seam.frame - fadedFrames, tape.probeFrames);
  const frame = seam.frame - (isAlone ? fadedFrames : 0);
  if (isSilentBefore(frame, tape.frames(PAUSE_SEC))) return { frame, ending: "known", isSettled: true };
  // Between a pause and the seam, a clear scrap or sound that is late by the position is what the starts lack.
  const extraFrames = lap.end === "leave" && pause ? seam.frame - fadedFrames - pause.endFrame : 0;
  if (pause && !tape.isSilent(pause.endFrame, extraFrames, CLEAR_LEVEL)) {
    if (extraFrames < tape.probeFrames) return { frame: pause.startFrame, ending: "known", isSettled: true };
    if (frame > arrivalFrame + tape.frames(HINT_SEC))
      return { frame: pause.startFrame, ending: "likely", isSettled: areTried };
  }
  const isAgreeing = ({ fit, frame: other }: Seam): boolean =>
    fit !== "blended" && other >= seam.frame && other <= seam.frame + (fit === "faded" ? FADED_FRAMES : 0);
  const ways = new Set(seams.filter(isAgreeing).flatMap(({ opening }) => opening.starts));
  const from = lap.end === "repeat" ? repeatFrom(tape, frame, lap, heard, areTried && ways.size < 2) : undefined;
  if (from) return { frame: from, ending: "known", isSettled: true, isMissed: from < frame };
  const slackFrames = isAlone ? 0 : fadedFrames;
  const isKnown = (areTried && seam.opening.starts.length > 1) || (ways.size > 1 && slackFrames === 0);
  return {
    frame,
    ending: isKnown ? "known" : "likely",
    isSettled: isKnown,
    slackFrames: lap.end === "leave" ? slackFrames : 0,
  };
}

/** The next start from rest, unless each way has been tried enough. */
function nextStartOf(tape: Tape, heard: Heard): Request | undefined {
  const countOf = (way: Request["start"]): number => triesOf(heard.laps, "start", way, 0);
  const [way] = restWays(heard).sort((a, b) => countOf(a) - countOf(b));
  return way && countOf(way) < TRIES ? startOf(way, countOf(way) * tape.frames(2 * HINT_SEC)) : undefined;
}

/** How long before its stated length the player came to the track's end. */
export const earlinessOf = (lap: Lap, { lengthFrames }: Evidence): number =>
  lap.arrivalFrame === undefined ? Number.NaN : lengthFrames - positionAt(lap, lap.arrivalFrame);

/** That of each lap which came to the end. */
export const earlinessesOf = (evidence: Evidence): number[] =>
  evidence.laps.flatMap((lap) => (lap.arrivalFrame ? earlinessOf(lap, evidence) : []));

/** Up to here the lap cannot have come to the track's end. */
export const safeEndOf = (tape: Tape, { lap, endFrame }: Pass, { lengthFrames }: Evidence): number =>
  Math.min(endFrame, (lap.arrivalFrame ?? frameAt(lap, lengthFrames)) - tape.frames(ROUGH_SEC));

/** With its opening if it began from rest. Its end is still to be found. */
function uncutPass(tape: Tape, lap: Lap): Pass {
  const opening = firstSoundOf(tape, lap);
  const endFrame = lap.end === "repeat" ? (lap.arrivalFrame ?? lap.endFrame) : lap.endFrame;
  return { lap, opening, startFrame: opening ?? lap.startFrame, endFrame, ending: "open" };
}

export function passesOf(tape: Tape, evidence: Evidence): Pass[] {
  const passes = evidence.laps.map((lap) => uncutPass(tape, lap));
  const soundEndOf = ({ lap }: Pass, frame: number): number => frame - tape.silentBefore(frame, frame - lap.startFrame);

  function cut(pass: Pass, openings: Opening[], start?: Request): Edge {
    const edge = edgeOf(tape, pass.lap, openings, !start, evidence);
    const { frame, ending, slackFrames, isSettled } = edge;
    const endFrame = frame === undefined ? pass.endFrame : soundEndOf(pass, frame);
    Object.assign(pass, { endFrame, ending, slackFrames, wish: isSettled ? undefined : start });
    return edge;
  }

  const [own, ownStart] = [openingsOf(tape, passes), nextStartOf(tape, evidence)];
  const missed: number[] = [];
  for (const [index, pass] of passes.entries()) {
    if (pass.lap.end !== "repeat" || !pass.lap.arrivalFrame) continue;
    const { frame, ending, isMissed } = cut(pass, own, ownStart);
    if (frame === undefined || ending !== "known") continue;
    const opening = tape.nextSound(frame, pass.lap.endFrame);
    Object.assign(passes[index + 1], { startFrame: frame }, opening < pass.lap.endFrame && { opening });
    if (isMissed) missed.push(opening);
  }
  const late = lateWays(tape, own, missed);
  const left = passes.filter(({ lap }) => lap.end === "leave" && lap.arrivalFrame);
  for (const pass of left.filter(({ lap }) => !lap.follower))
    Object.assign(pass, { endFrame: soundEndOf(pass, pass.endFrame), ending: "known" });
  for (const [follower, { laps, closed }] of Object.entries(evidence.followers)) {
    const starts = laps.filter(({ start }) => !late.includes(start));
    const openings = openingsOf(
      tape,
      starts.map((lap) => uncutPass(tape, lap)),
    );
    const start = nextStartOf(tape, { laps: starts, closed: [...closed, ...late] });
    for (const pass of left.filter(({ lap }) => lap.follower === follower))
      cut(pass, openings, start && { ...start, follower });
  }
  return passes;
}
