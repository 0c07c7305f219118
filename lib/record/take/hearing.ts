// Listens to a player that has just been started, and divides what it plays into laps by the signs that it gives.

import { MAX_DELAY_SEC, type Reading } from "../../cut/plays/announcements.ts";
import { STALE_SEC } from "../../cut/plays/clock.ts";
import { impliedStart } from "../../cut/plays/grain.ts";
import type { Fault } from "../../recording/events.ts";
import type { PlayerTrack } from "../../track/announced.ts";
import { isSameTrack } from "../../track/identity.ts";
import { Interruption, type Stage } from "../capture/stage.ts";
import { mayBeLate } from "../player/controls.ts";
import { isLoaded, patienceMs } from "../player/cue.ts";
import { type End, type Lap, type Request, ROUGH_SEC, type Start } from "../proof/laps.ts";
import { NoSound, type Subject, standingFault } from "./starting.ts";

const LOOK_MS = 100;
/** Between two readings of the position that are kept. */
const READING_SEC = 0.4;
/** A lap has at least this much sound. Spotify may begin an opened track again after 0.3 s. */
const SOUND_SEC = 0.7;
/** A position that moves by this much at once has jumped. A coarse one moves by a second. */
const JUMP_SEC = 1.3;
const TREMBLE_SEC = 0.5;
const WAIT_SEC = {
  /** For a sound or a position, before the hearing is broken off. */
  stall: 5,
  /** For a player that has stopped to go on: VLC stops for a moment before a repeat. */
  halt: 0.6,
  /** For a fault that only the user can mend. */
  lasting: 20,
  /** For a person who paused to resume. */
  person: 60,
};
/** A change that comes earlier than this before a track's end is no crossfade, but a person's. */
const MAX_OVERLAP_SEC = 15;
/** A pause this near an outage is the session manager's, which pauses a player whose sink goes. */
export const AT_OUTAGE_SEC = 1.5;
const LASTING: Fault[] = ["starved", "diverted", "unheard"];

export interface Hearing {
  laps: Lap[];
  /** What the player went on to, if it left the track. */
  next?: PlayerTrack;
  isStalled?: boolean;
}

function checkLasting(stage: Stage, isMoving: boolean): void {
  const fault = stage.logger.faultAmong(isMoving ? LASTING : ["diverted"]);
  if (fault && stage.now() - fault.frame > stage.frames(WAIT_SEC.lasting)) stage.shutdown.fail(fault.message);
}

/** `atSound` is called once the track sounds, and ends the hearing by resolving to false. Throws NoSound if nothing sounds. */
export async function listen(
  subject: Subject,
  stage: Stage,
  request: Request,
  atSound: () => Promise<boolean>,
): Promise<Hearing> {
  const { player, ear, logger, frames, now, rate } = stage;
  const startFrame = ear.markFrame;
  const lapOf = (frame: number, start: Start, end: End): Lap => ({
    ...{ startFrame: frame, endFrame: frame },
    ...{ start, asked: end, end, readings: [] },
  });
  const first = lapOf(startFrame, request.start, request.isRepeated ? "repeat" : request.end);
  const laps = [first];
  let lap = first;
  /** When the position last moved, and to where. */
  let last: Reading = { frame: startFrame, positionFrames: request.fromFrames };
  let [shownUs, seenSeek] = [await player.positionUs(), player.state.lastSeek];
  /** The other track that the player names, since when, and when that began by its position. */
  let next: { track: PlayerTrack; frame: number; originFrame?: number } | undefined;
  /** When the position went back, if no repeat came of that. */
  let wrapFrame: number | undefined;
  /** The hearing's first sound. */
  let onsetFrame: number | undefined;
  /** When the player last named the track. */
  let namedFrame = startFrame;
  let isUnderWay = request.start === "seek";

  const lengthFrames = (): number => frames((subject.lengthMs ?? Number.POSITIVE_INFINITY) / 1000);
  /** When the lap was at position 0. Until the position moves, its first sound tells. */
  const originFrame = (): number =>
    lap.readings.length > 0
      ? impliedStart(lap.readings[lap.readings.length - 1])
      : lap === first
        ? (onsetFrame ?? now()) - request.fromFrames
        : lap.startFrame;
  const isNearEnd = (frame: number): boolean =>
    originFrame() + lengthFrames() - frame <
    Math.min(frames(MAX_OVERLAP_SEC), Math.max(frames(MAX_DELAY_SEC + ROUGH_SEC), lengthFrames() / 2));
  const aliveFrame = (): number => Math.max(ear.soundFrame, last.frame);
  /** A player that has lost its network may skip or pause by itself, but not out of running sound. */
  const isPersons = (frame: number): boolean => frame - aliveFrame() < frames(JUMP_SEC) && !mayBeLate(stage);

  function closeLap(): void {
    if (lap.readings.length === 0) lap.readings.push({ frame: originFrame(), positionFrames: 0 });
  }

  function beginRepeat(frame: number): void {
    closeLap();
    Object.assign(lap, { end: "repeat", arrivalFrame: frame });
    lap = lapOf(frame, "repeat", request.end);
    laps.push(lap);
    last = { ...last, positionFrames: 0 };
    ear.mark(frame);
  }

  /** What looked like a repeat was the beginning of something else, or of nothing. */
  function undoRepeat(): void {
    laps.pop();
    lap = laps[laps.length - 1];
    wrapFrame = lap.arrivalFrame;
    Object.assign(lap, { end: lap.asked, arrivalFrame: undefined });
  }

  function note(reading: Reading): void {
    const { frame, positionFrames } = reading;
    const jumpFrames = originFrame() - impliedStart(reading);
    // A position that stands may still tremble.
    if (
      positionFrames <= last.positionFrames &&
      last.positionFrames - positionFrames < frames(TREMBLE_SEC) &&
      last.frame > startFrame &&
      !next
    )
      return;
    const isAnew = positionFrames < frames(ROUGH_SEC) && jumpFrames < -Math.min(frames(JUMP_SEC), lengthFrames() / 2);
    // A repeat that lacks its opening goes back to a later position.
    const hasWrapped =
      !next && jumpFrames < -frames(ROUGH_SEC) && frame > originFrame() + lengthFrames() - frames(JUMP_SEC);
    const isStale =
      lap.readings.length === 0 &&
      Math.abs(jumpFrames) > frames(ROUGH_SEC) &&
      frame - (onsetFrame ?? frame) < frames(STALE_SEC);
    if (next && isAnew && positionFrames > 0)
      next.originFrame ??= Math.max(lap.readings.at(-1)?.frame ?? 0, impliedStart(reading));
    else if (next && isAnew) return;
    else if ((isAnew || hasWrapped) && isUnderWay && isNearEnd(frame))
      beginRepeat(Math.max(last.frame, impliedStart(reading)));
    else if (isStale && (lap !== first || positionFrames > request.fromFrames)) return;
    else if (
      subject.yieldsToPerson &&
      player.state.lastSeek !== seenSeek &&
      // The seek that was to start the hearing may take effect only once it sounds.
      frame - (onsetFrame ?? frame) > frames(ROUGH_SEC) &&
      lap.readings.length > 0 &&
      Math.abs(jumpFrames) > frames(JUMP_SEC) &&
      isPersons(frame)
    )
      throw new Interruption("person", "took over");
    [last, seenSeek] = [reading, player.state.lastSeek];
    const isDue = !(frame - (lap.readings.at(-1)?.frame ?? Number.NaN) < frames(READING_SEC));
    if (isDue && positionFrames > 0 && !next?.originFrame) lap.readings.push(reading);
  }

  async function look(): Promise<void> {
    await stage.until(() => false, LOOK_MS);
    onsetFrame ??= ear.onsetFrame;
    const [positionUs, { track }] = [await player.positionUs(), player.state];
    if (track && subject.shown && isUnderWay && !isSameTrack(subject.shown, track)) {
      const isEcho = !next && lap !== first && now() - lap.startFrame < Math.min(frames(STALE_SEC), lengthFrames() / 2);
      const originFrame = isEcho && lap.readings.length > 0 ? impliedStart(lap.readings[0]) : undefined;
      if (isEcho) undoRepeat();
      next = { frame: now(), originFrame, ...next, track };
    }
    if (!next) namedFrame = now();
    // A length may be corrected in a track's first seconds. Near its end, a player may send the next one's.
    const runningFrame = Math.min(onsetFrame ?? now(), first.readings[0]?.frame ?? now());
    const isSettled = now() - runningFrame > frames(STALE_SEC) && now() - originFrame() < lengthFrames() / 2;
    if (isSettled && !next && track?.lengthUs && track.lengthUs !== subject.settledLengthUs)
      Object.assign(subject, { settledLengthUs: track.lengthUs, lengthMs: track.lengthUs / 1000 });
    if (positionUs !== undefined && positionUs !== shownUs)
      note({ frame: now(), positionFrames: frames(positionUs / 1e6) });
    shownUs = positionUs;
    checkLasting(stage, now() - last.frame < frames(WAIT_SEC.stall) && last.frame > startFrame);
  }

  /** While the position runs, a silence may be the track's own. */
  async function awaitSound(): Promise<void> {
    while (onsetFrame === undefined) {
      // A seek may land in the silence at a track's end.
      if (request.start === "seek" && (last.frame > startFrame || !isLoaded(subject, stage))) return;
      if (lap.readings.length > 0 && (now() > originFrame() + lengthFrames() || !isLoaded(subject, stage)))
        throw new NoSound(now() - last.frame < frames(MAX_DELAY_SEC + 1) ? "mute" : "silent");
      if (standingFault(stage) || now() - last.frame > frames(patienceMs(subject.link, stage) / 1000))
        throw new NoSound("silent");
      if (player.state.status === "Paused" && isLoaded(subject, stage) && now() - startFrame > rate)
        await player.call("Play");
      subject.lengthMs ??=
        isLoaded(subject, stage) && player.state.track?.lengthUs ? player.state.track.lengthUs / 1000 : undefined;
      await look();
    }
  }

  /** Resolves to whether a person paused the player, and has resumed it. */
  async function isResumed(): Promise<boolean> {
    const { statusFrame, outageFrame = Number.NaN } = logger.marks;
    if (
      player.state.status !== "Paused" ||
      !isPersons(statusFrame) ||
      Math.abs(statusFrame - outageFrame) < frames(AT_OUTAGE_SEC)
    )
      return false;
    if (!(await stage.until(() => player.state.status !== "Paused", 1000 * WAIT_SEC.person)))
      throw new Interruption("person", "paused");
    last = { ...last, frame: now() };
    return true;
  }

  function finish(more: Partial<Hearing> = {}, endFrame = now()): Hearing {
    closeLap();
    for (const one of laps) one.endFrame = endFrame;
    // A repeat's own position says best when it began, after any pause.
    for (const [index, { readings }] of laps.slice(1).entries())
      laps[index].arrivalFrame = Math.max(laps[index].readings.at(-1)?.frame ?? 0, impliedStart(readings[0]));
    return { laps, ...more };
  }

  function leave(arrivalFrame: number): Hearing {
    Object.assign(lap, { end: "leave", arrivalFrame });
    return finish({ next: next?.track });
  }

  /** Resolves to the hearing once it is over. */
  async function outcome(): Promise<Hearing | undefined> {
    const { statusFrame } = logger.marks;
    const isHalted = player.state.status !== "Playing" && statusFrame > (onsetFrame ?? startFrame) - rate / 2;
    const isAtEnd = (frame: number): boolean => originFrame() + lengthFrames() - frame < frames(ROUGH_SEC + 1);
    const isStanding = now() - aliveFrame() > frames(WAIT_SEC.stall);
    if (standingFault(stage) && stage.isCapturing()) return finish();
    if (next && !isNearEnd(next.frame)) {
      // The order that was to start the track has started another.
      if (namedFrame - startFrame < frames(request.start === "link" || mayBeLate(stage) ? ROUGH_SEC : STALE_SEC))
        return { laps: [] };
      if (subject.yieldsToPerson && isPersons(next.frame)) throw new Interruption("person", "took over");
      return finish({}, next.frame - frames(0.5));
    }
    if (
      lap !== first &&
      (isHalted || isStanding) &&
      lap.readings.length === 0 &&
      ear.soundFrame < lap.startFrame + rate / 2
    )
      undoRepeat();
    const isQuiet =
      ear.heardFrame - Math.max(ear.soundFrame, isHalted ? statusFrame - rate / 4 : 0) > frames(WAIT_SEC.halt);
    if (isHalted && player.state.status === "Paused" && !isAtEnd(statusFrame) && !next)
      return (await isResumed()) || !isQuiet ? undefined : finish();
    if (isHalted) return isQuiet ? leave(statusFrame) : undefined;
    if (isStanding && !next && (wrapFrame || (shownUs !== undefined && frames(shownUs / 1e6) >= lengthFrames())))
      return leave(wrapFrame ?? last.frame);
    if (isStanding && (last.frame > startFrame || !onsetFrame)) return finish({ isStalled: true }, aliveFrame());
    if (next) {
      // Without its position, the other track has begun by the latest time that its announcement allows.
      const latest = next.frame + frames(MAX_DELAY_SEC);
      const isHeard =
        now() > (next.originFrame ?? latest + frames(STALE_SEC)) + request.afterFrames &&
        (next.originFrame || !isQuiet);
      return isHeard || isStanding
        ? leave(next.originFrame ?? Math.max(next.frame, Math.min(latest, originFrame() + lengthFrames())))
        : undefined;
    }
    const position = now() - originFrame();
    // A player with no position shows a repeat only by playing on.
    if (last.frame === startFrame && position > lengthFrames() + frames(ROUGH_SEC))
      beginRepeat(originFrame() + lengthFrames());
    const lapsBeyond = laps.length - 1 - Number(request.isRepeated);
    if (lap !== first && lapsBeyond === 0 && position > rate / 2) await setEnd(stage, request.end);
    const soundFrames = now() - (ear.onsetFrame ?? now());
    const isFarEnough =
      lapsBeyond > 0 ? position > request.afterFrames : lapsBeyond === 0 && position > request.untilFrames;
    return isFarEnough && soundFrames > frames(SOUND_SEC) ? finish() : undefined;
  }

  await awaitSound();
  isUnderWay = true;
  stage.trouble = undefined;
  if (!(await atSound())) return finish();
  await setEnd(stage, first.asked);
  for (; ; await look()) {
    const hearing = await outcome();
    if (hearing) return hearing;
  }
}

export const setEnd = (stage: Stage, end: End): Promise<void> =>
  stage.set("LoopStatus", end === "repeat" ? "Track" : "None");
