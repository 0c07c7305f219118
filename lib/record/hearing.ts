// A hearing: the player is started from rest at some place in a track, is listened to, and is put to rest again.

import { MAX_DELAY_SEC, type Reading } from "../infer/plays/announcements.ts";
import type { Fault } from "../recording/events.ts";
import type { Stretch } from "../recording/samples.ts";
import type { PlayerTrack } from "../track/announced.ts";
import { play } from "./player/controls.ts";
import { change, isLoaded, isLocal, patienceMs, type Reached, reach, type Target } from "./player/cue.ts";
import { reload, rewind, seek } from "./player/seek.ts";
import { Interruption, type Stage } from "./stage.ts";
import { followTrail, type Trail } from "./trail.ts";

const WAIT_SEC = {
  /** For a sound or a position, before the hearing is broken off. */
  stall: 5,
  /** For the player to show that it has come to the track's end. */
  end: 2,
  /** For a fault that only the user can mend. */
  lasting: 20,
  /** For a person who paused to resume. */
  person: 60,
};
/** A change that comes earlier than this before a track's end is no crossfade, but a person's. */
const MAX_OVERLAP_SEC = 15;
/** By their positions, two tracks can seem to overlap by this much when they do not. */
const MIN_OVERLAP_SEC = 0.7;
/** A pause this near an outage is the session manager's, which pauses a player whose sink goes. */
export const AT_OUTAGE_SEC = 1.5;
/** While one of these stands, no hearing is of use. */
const PASSING: Fault[] = ["muted", "intruder"];
const LASTING: Fault[] = ["starved", "diverted", "unheard"];

/** The track did not sound. mute: its position ran all the same. stalled: it broke off, and its position stood. */
export class NoSound extends Error {
  constructor(readonly kind: Exclude<Reached, "opened" | "loaded"> | "silent" | "mute" | "stalled") {
    super(kind);
  }
}

/** From the order to play until the order to pause, or until the sound was no longer the track's or its successor's. */
export interface Hearing extends Stretch {
  fromMs: number;
  /** It began by loading the track afresh, not by a seek. */
  isOpened: boolean;
  /** Its first clear sound. */
  onsetFrame: number;
  readings: Reading[];
  slips: Stretch[];
  /** Set if the player came to the track's end: what it named then. */
  next?: PlayerTrack;
  /** When that began, by its position. */
  nextFrame?: number;
  isStalled?: boolean;
  /** What followed began well before the track's length was up. */
  isOverlapped?: boolean;
}

/** With the track's length, once the player has told it. */
export interface Subject extends Target {
  lengthMs?: number;
  roundingMs?: number;
  /** Whether a seek or a change of track that record did not ask for ends the work. */
  yieldsToPerson?: boolean;
}

export interface HearingPlan {
  /** Without it, the track's link is opened. */
  fromMs?: number;
  /** The position at which it ends. Without it, it ends once there has been `soundSec` of sound. */
  untilMs?: number;
  soundSec?: number;
  /** A player that has just sought may need a moment more than it shows. */
  restMs?: number;
  /** Asked once there has been `soundSec` of sound. */
  mayGoOn?(hearing: Hearing): Promise<boolean>;
}

export const standingFault = ({ logger, isCapturing }: Stage): string | undefined =>
  isCapturing() ? logger.faultAmong(PASSING)?.message : "The capture has stopped.";

/** Loads another track, since opening the loaded one only resumes it in Spotify. Resolves to whether that worked. */
async function leave(subject: Subject, stage: Stage): Promise<boolean> {
  const hasLeft = (): boolean => !isLoaded(subject, stage);
  const { ignoredLinks } = stage.habits;
  const orders = stage.links.filter((link) => link !== subject.link).map((uri) => ({ uri }));
  const { likely = [], unlikely = [] } = Object.groupBy(orders, ({ uri }) =>
    ignoredLinks.has(uri) ? "unlikely" : "likely",
  );
  for (const order of [...likely, "Next" as const, ...unlikely]) {
    if (hasLeft()) break;
    // Spotify loads a track that it has played lately at its old position.
    await stage.rest();
    await seek(0, stage);
    const answer = await change(stage, order, hasLeft);
    if (order !== "Next") ignoredLinks[answer === "ignored" ? "add" : "delete"](order.uri);
  }
  return hasLeft();
}

async function load(subject: Subject, stage: Stage, isFresh = false): Promise<"opened" | "loaded"> {
  const reached = await reach(subject, stage, isFresh);
  if (reached !== "opened" && reached !== "loaded") throw new NoSound(reached);
  return reached;
}

/** Resolves to whether the player has just loaded the subject afresh: by its link, or by steps if it must stay in its list. */
async function open(subject: Subject, stage: Stage): Promise<boolean> {
  if (subject.staysInList) return (await load(subject, stage)) === "opened" || reload(subject, stage);
  const mustLeave = isLoaded(subject, stage) && !isLocal(subject.link);
  return (!mustLeave || (await leave(subject, stage))) && (await load(subject, stage, true)) === "opened";
}

/** Resolves to whether the player is at that position of the subject. */
async function moveTo(fromMs: number, subject: Subject, stage: Stage, restMs: number): Promise<boolean> {
  await load(subject, stage);
  await stage.rest();
  if (!(await (fromMs > 0 ? seek(1000 * fromMs, stage) : rewind(subject, stage)))) return false;
  await stage.until(() => false, restMs);
  if (stage.player.state.status !== "Playing") await stage.beforeStart();
  return true;
}

function checkLasting(stage: Stage, isMoving: boolean): void {
  const fault = stage.logger.faultAmong(isMoving ? LASTING : ["diverted"]);
  if (fault && stage.now() - fault.frame > stage.frames(WAIT_SEC.lasting)) stage.shutdown.fail(fault.message);
}

/** Resolves to the first clear sound. While the position runs, a silence may be the track's own. */
async function awaitOnset(subject: Subject, stage: Stage, fromMs: number): Promise<number> {
  const { player, ear, frames, now } = stage;
  const lengthFrames = (): number =>
    frames((subject.lengthMs ?? (player.state.track?.lengthUs ?? Number.NaN) / 1000) / 1000);
  let [positionUs, movedFrame, endFrame] = [await player.positionUs(), now(), Number.NaN];
  while (!(await stage.until(stage.hasSounded, 500)) && !(now() > endFrame)) {
    const [before, isThere] = [positionUs, isLoaded(subject, stage)];
    positionUs = await player.positionUs();
    const isMoving = isThere && before !== undefined && positionUs !== undefined && positionUs > before;
    if (isMoving) [movedFrame, endFrame] = [now(), now() + lengthFrames() - frames((positionUs ?? 0) / 1e6)];
    checkLasting(stage, isMoving);
    if (standingFault(stage) || now() - movedFrame > frames(patienceMs(subject.link, stage) / 1000))
      throw new NoSound("silent");
    if (player.state.status === "Paused" && isThere) await player.call("Play");
  }
  // A sound at the very end of a track that was silent until then is the next track's.
  if (ear.onsetFrame === undefined || (fromMs === 0 && ear.onsetFrame > endFrame - frames(0.5)))
    throw new NoSound(now() - movedFrame < frames(MAX_DELAY_SEC + 1) ? "mute" : "silent");
  return ear.onsetFrame;
}

/** Whether the player shows that it has come to the track's end. A stall that strikes twice at one sample does not. */
async function hasEnded({ lengthMs = 0 }: Subject, stage: Stage, trail: Trail, fromMs: number): Promise<boolean> {
  const lastMs = (1000 * (trail.readings.at(-1)?.positionFrames ?? 0)) / stage.rate;
  async function isOver(): Promise<boolean> {
    if (trail.leftFrame !== undefined || stage.player.state.status !== "Playing") return true;
    const positionMs = ((await stage.player.positionUs()) ?? 0) / 1000;
    return positionMs >= lengthMs || positionMs === 0 || positionMs < Math.max(fromMs, lastMs) - 1100;
  }
  return stage.until(isOver, 1000 * WAIT_SEC.end);
}

/** Listens until the position is reached, or until nothing more can be gained. Resolves to what became of the hearing. */
async function listenUntil(
  untilMs: number,
  subject: Subject,
  stage: Stage,
  trail: Trail,
  fromMs: number,
): Promise<Pick<Hearing, "endFrame" | "next" | "nextFrame" | "isStalled" | "isOverlapped">> {
  const { player, logger, ear, frames, now } = stage;
  const { lengthMs = 0, roundingMs = 0, yieldsToPerson } = subject;
  const aliveFrame = (): number => Math.max(ear.soundFrame, trail.readings.at(-1)?.frame ?? 0);
  const secondsLeftAt = (frame: number): number =>
    (trail.originFrame() - frame) / stage.rate + (lengthMs - roundingMs) / 1000;
  const personSec = Math.min(MAX_OVERLAP_SEC, Math.max(MAX_DELAY_SEC + 1, lengthMs / 2000));
  let resumedFrame = 0;
  for (; ; await stage.until(() => false, 50)) {
    const { leftFrame = Number.POSITIVE_INFINITY } = trail;
    const { statusFrame, outageFrame = Number.NaN } = logger.marks;
    const isHalted = player.state.status !== "Playing" && secondsLeftAt(statusFrame) > MAX_DELAY_SEC;
    // A player that has lost its network may skip or pause by itself, but not out of running sound.
    const isWilled = (frame: number): boolean => frame - aliveFrame() < frames(1.5);
    const isSkipped = secondsLeftAt(leftFrame) > personSec;
    if (yieldsToPerson && (trail.wasSought || (isSkipped && isWilled(leftFrame))))
      throw new Interruption("person", "took over");
    if (isSkipped) return { endFrame: leftFrame - frames(0.5) };
    if (
      isHalted &&
      isWilled(statusFrame) &&
      !(Math.abs(statusFrame - outageFrame) < frames(AT_OUTAGE_SEC)) &&
      player.state.status === "Paused"
    ) {
      if (!(await stage.until(() => player.state.status !== "Paused", 1000 * WAIT_SEC.person)))
        throw new Interruption("person", "paused");
      // The next reading says where the track is now.
      resumedFrame = now();
      await stage.until(() => (trail.readings.at(-1)?.frame ?? 0) > resumedFrame, 1000 * WAIT_SEC.end);
      continue;
    }
    if (isHalted || (standingFault(stage) && stage.isCapturing())) return { endFrame: now() };
    checkLasting(stage, now() - (trail.readings.at(-1)?.frame ?? 0) < frames(WAIT_SEC.stall));
    const isStanding =
      trail.readings.length > 0 && now() - Math.max(aliveFrame(), resumedFrame) > frames(WAIT_SEC.stall);
    if (isStanding && leftFrame > now() && player.state.status === "Playing")
      return { endFrame: aliveFrame(), isStalled: true };
    if (now() < trail.originFrame() + frames(untilMs / 1000)) continue;
    if (untilMs < lengthMs) return { endFrame: now() };
    if (!(await hasEnded(subject, stage, trail, fromMs))) return { endFrame: aliveFrame(), isStalled: true };
    const isOverlapped = secondsLeftAt(trail.nextFrame ?? Number.NaN) > MIN_OVERLAP_SEC;
    const isEarly = secondsLeftAt(leftFrame) > MAX_DELAY_SEC + 1;
    return isEarly
      ? { endFrame: leftFrame - frames(0.5), isOverlapped }
      : { endFrame: now(), next: player.state.track, nextFrame: trail.nextFrame, isOverlapped };
  }
}

/** Resolves to undefined if the player cannot start the subject that way. Throws NoSound if it does not sound. */
export async function hear(subject: Subject, stage: Stage, request: HearingPlan): Promise<Hearing | undefined> {
  const { fromMs = 0, untilMs, soundSec = 0, restMs = 0, mayGoOn } = request;
  const { ear, frames } = stage;
  try {
    if (standingFault(stage)) throw new NoSound("silent");
    await stage.rest();
    const isOpened = request.fromMs === undefined;
    if (!(await (isOpened ? open(subject, stage) : moveTo(fromMs, subject, stage, restMs)))) return undefined;
    using trail = followTrail(stage, subject, frames(fromMs / 1000), frames((subject.lengthMs ?? Number.NaN) / 1000));
    if (!stage.mayPlayUnsaid || stage.player.state.status === "Paused") await play(stage);
    const [startFrame, onsetFrame] = [ear.markFrame, await awaitOnset(subject, stage, fromMs)];
    stage.trouble = undefined;
    // Sound that lasts is judged by the clock, which is ahead of the ear. After a mere click, more is waited for.
    const hasLasted = (): boolean =>
      ear.clearFrame > onsetFrame + frames(0.03) && stage.now() > onsetFrame + frames(soundSec);
    if (soundSec > 0) await stage.until(hasLasted, 1000 * (soundSec + WAIT_SEC.stall));
    const { readings, slips } = trail;
    const hearing = {
      startFrame,
      endFrame: stage.now(),
      fromMs,
      isOpened,
      onsetFrame,
      readings,
      slips,
    };
    if (untilMs === undefined || (mayGoOn && !(await mayGoOn(hearing)))) return hearing;
    return { ...hearing, ...(await listenUntil(untilMs, subject, stage, trail, fromMs)) };
  } catch (error) {
    if (error instanceof NoSound) await stage.rest();
    throw error;
  }
}
