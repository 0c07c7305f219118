// Follows the player through its own list. It steps in only to skip a known track, or to take a spoiled one again.

import { MAX_DELAY_SEC } from "../../cut/plays/announcements.ts";
import { STALE_SEC } from "../../cut/plays/clock.ts";
import { SPOILING } from "../../cut/plays/irregular.ts";
import type { Play } from "../../cut/plays/plays.ts";
import { describeTrack, type PlayerTrack } from "../../track/announced.ts";
import { trackKeyOf } from "../../track/identity.ts";
import { isMusic, linkOfTrack, refOfPlayerTrack, uriOfLink } from "../../track/ids.ts";
import { spoils, verdictOf } from "../../track/impairments.ts";
import { roundingMsOf, timedOf } from "../../track/length.ts";
import { Interruption, type Stage } from "../capture/stage.ts";
import { play } from "../player/controls.ts";
import { change, isLoaded, isLocal, type Target } from "../player/cue.ts";
import { seek } from "../player/seek.ts";
import { AT_OUTAGE_SEC } from "../take/hearing.ts";
import type { NoSound, Subject } from "../take/starting.ts";
import type { TakeTrack } from "../take/take.ts";
import type { Plan } from "./agenda.ts";
import { startAfresh } from "./lead.ts";
import { type LiveJudge, latestEndOf } from "./live-judge.ts";
import { startWaiting, Unplayable } from "./waiting.ts";

const TICK_MS = 250;
const WAIT_SEC = {
  /** After a track has surely ended, or has begun from rest, before the player is touched. */
  handsOff: 1,
  /** For a first position of the next track, which places the end of the last. */
  position: 2.5,
  /** A player that rests for this long has reached the end of its list. */
  listEnd: 3,
  /** For a skip to take effect. */
  skip: 20,
  /** For a player that was just launched to load a track. */
  launch: 2,
};
/** How often a track is started again because its stream began outside the sink. */
const MAX_RESTARTS = 2;

function subjectOf(shown: PlayerTrack): Subject {
  const link = linkOfTrack(shown);
  // A step to a track is a second way to start it, but Spotify blends the track before into such a start.
  return {
    shown,
    link: link && uriOfLink(link),
    staysInList: true,
    cannotBeOpened: !isLocal(link),
    yieldsToPerson: true,
  };
}

export async function follow(stage: Stage, plan: Plan, judge: LiveJudge, takeTrack: TakeTrack): Promise<void> {
  const { player, logger, shutdown, now, rate } = stage;
  const since = (frame: number): number => (now() - frame) / rate;
  const waiting = startWaiting(stage, () => []);
  const ignored = new WeakSet<object>();
  async function outlast(target: Target, silence: NoSound): Promise<void> {
    if (silence.kind === "silent" || silence.kind === "stalled") return waiting(target, silence);
    // A player now and then ignores an order.
    if (ignored.has(target) || target.isBehind) throw new Unplayable();
    ignored.add(target);
  }
  /** By the track's key: those that record has taken itself, or has given up, and how often each was started again. */
  const [closed, restarts] = [new Set<string>(), new Map<string, number>()];
  /** The plays since the last one that was needed. */
  let needless: Play[] = [];
  /** After a retake, nothing that is needed is left of the list. */
  let isRestKnown = false;
  let [skipFrame, verify] = [Number.NEGATIVE_INFINITY, plan.verify];

  const isTaken = (key: string, beforeFrame = now()): boolean =>
    closed.has(key) ||
    judge.takes.some((take) => take.key === key && take.frame < beforeFrame && verdictOf(take).kind === "whole");

  /** Goes on to the next track that the night lacks. Resolves to it, or to undefined at the list's end. */
  async function stepOn(): Promise<PlayerTrack | undefined> {
    const seen = new Set([trackKeyOf(player.state.track ?? {})]);
    while (["changed", "after-ad"].includes(await change(stage, "Next"))) {
      await stage.until(() => player.state.track?.lengthUs !== undefined, 1000);
      const track = player.state.track ?? {};
      if (seen.has(trackKeyOf(track))) break;
      if (!isTaken(trackKeyOf(track)) && !(await plan.whyKnown?.(track))) return track;
      seen.add(trackKeyOf(track));
    }
    isRestKnown = seen.size > 1;
    return undefined;
  }

  /** Leads the player through this track, and through those that it runs into without a gap. Then it follows again. Without a `fault`, it is only to be verified. */
  async function retake(first: Play, fault?: string): Promise<void> {
    const reason = fault ?? "It is to be verified.";
    logger.note({ type: "retake", frame: now(), playFrame: first.frame, title: first.track.title ?? "", reason });
    if (fault) logger.say("info", `Taking ${describeTrack(first.track)} again. ${reason}`);
    logger.lead();
    stage.habits.hasOpened = false;
    stage.habits.hasPlayed = true;
    const playing = player.state.status === "Playing" ? player.state.track : undefined;
    const isBehind = playing && !judge.takes.some(({ key }) => key === trackKeyOf(playing));
    for (let track: PlayerTrack | undefined = first.track; track; ) {
      const subject: Subject = { ...subjectOf(track), isBehind: track === first.track && isBehind };
      closed.add(trackKeyOf(track));
      const rules = { retakes: Math.max(0, plan.retakes - 1), verify, outlast };
      const outcome = await takeTrack(subject, rules).catch((error) =>
        error instanceof Unplayable ? undefined : Promise.reject(error),
      );
      await stage.restore();
      if (!outcome) {
        logger.abandon("skipped", "Its retake was broken off.");
        logger.say("warn", `The player cannot go back to ${describeTrack(track)}, so it is left for another night.`);
        return void (playing && (await startAfresh(subjectOf(player.state.track ?? {}), stage)));
      }
      if (outcome.kind !== "proved") logger.abandon("ambiguous", outcome.reason);
      verify &&= outcome.kind !== "unprovable";
      if (outcome.kind !== "proved") {
        if (!(await startAfresh(subject, stage)))
          logger.say("warn", `The player cannot rewind to ${describeTrack(track)}, so it is left for another night.`);
        return;
      }
      // The list had ended, and a link had to be opened. What the player would go on to is not the user's.
      isRestKnown = stage.habits.hasOpened;
      if (stage.habits.hasOpened) break;
      const isOnNext =
        !isLoaded(subject, stage) &&
        player.state.status !== "Stopped" &&
        !isTaken(trackKeyOf(player.state.track ?? {}));
      track = isOnNext ? player.state.track : await stepOn();
      if (track && !verify && !outcome.endsInSound) return void (await startAfresh(subjectOf(track), stage));
    }
    // A player that is to quit at its list's end must come to it.
    const lengthUs = player.state.track?.lengthUs ?? 0;
    await stage.rest();
    if (player.state.status === "Paused" && (await seek(Math.max(0, lengthUs - 1.1e6), stage)) && (await play(stage)))
      await stage.until(() => player.state.status !== "Playing", 3000);
    await stage.rest();
  }

  /** The first finished play that was spoiled by nobody's will, and whose track has no whole play. */
  async function owedPlay(unjudged: Play[]): Promise<[Play, string] | undefined> {
    for (const take of plan.retakes > 0 ? judge.takes : []) {
      const { why } = verdictOf(take);
      if (!why || take.isSkippedByRecord || !take.impairments.every(({ isMishap }) => isMishap)) continue;
      const isLast = ![...unjudged, ...judge.takes].some(({ key, frame }) => key === take.key && frame > take.frame);
      // The end of the next track may yet fix a gapless join that a rounded length leaves open.
      const mayResolve =
        why.cause === "ambiguous" &&
        roundingMsOf(timedOf(take.track)) > 0 &&
        judge.takes.find(({ key }) => key === take.key) === judge.takes.at(-1) &&
        unjudged.length > 0;
      if (
        isLast &&
        !mayResolve &&
        !isTaken(take.key) &&
        isMusic(refOfPlayerTrack(take.track)) &&
        !(await plan.whyKnown?.(take.track))
      )
        return [take, why.reason];
    }
    return undefined;
  }

  /** A play that is spoiled already is not played to its end. */
  async function watch(current: Play): Promise<void> {
    const { key, impairments, hasHoles } = current;
    const why = impairments.find(({ isMishap }) => isMishap);
    const isWilled = impairments.some(({ cause, isMishap }) => !isMishap && cause !== "cut-off");
    const mayBeStale = why?.cause === "began-midway" && spoils(why) && since(current.frame) < 2 * STALE_SEC;
    if (isWilled || mayBeStale || closed.has(key)) return;
    if (why?.isMendedByRestart && (restarts.get(key) ?? 0) < MAX_RESTARTS && !verify) {
      restarts.set(key, (restarts.get(key) ?? 0) + 1);
      logger.note({
        type: "retake",
        frame: now(),
        playFrame: current.frame,
        title: current.track.title ?? "",
        reason: why.reason,
      });
      logger.say("info", "The track began before its stream was in the sink; starting it again.");
      return void (await startAfresh(subjectOf(current.track), stage));
    }
    if (verify && !isTaken(key)) return retake(current);
    if (plan.retakes > 0 && (why || hasHoles) && !isTaken(key, current.frame))
      await retake(current, why?.reason ?? "It may have a dropout.");
  }

  async function skip(current: Play, reason: string): Promise<void> {
    if (needless.at(-1)?.frame !== current.frame)
      [needless, skipFrame] = [[...needless, current], Number.NEGATIVE_INFINITY];
    // Twice each, because a shuffled list may repeat a track before it has shown them all.
    if ([...Map.groupBy(needless, ({ key }) => key).values()].every(({ length }) => length >= 2)) {
      logger.skip(reason);
      return shutdown.stop("every track left in the playlist is known");
    }
    // Near a track's end, Next might hit the track after.
    const isNearEnd = current.track.lengthUs && -since(latestEndOf(current, rate)) < MAX_DELAY_SEC + WAIT_SEC.handsOff;
    if (isNearEnd || since(skipFrame) < WAIT_SEC.skip) return;
    skipFrame = now();
    logger.skip(reason, `Skipping ${describeTrack(current.track)}: ${reason}.`);
    await player.call("Next");
  }

  async function atRest(current: Play, unjudged: Play[]): Promise<void> {
    const { statusFrame, outageFrame = Number.NaN } = logger.marks;
    if (player.state.status === "Paused" && Math.abs(statusFrame - outageFrame) < AT_OUTAGE_SEC * rate) {
      await stage.beforeStart();
      logger.say("info", "The player was paused when its sink went away; resuming it.");
      logger.marks.outageFrame = undefined;
      return void (await play(stage));
    }
    // At the end of a list, Spotify names its first track and pauses.
    const isParked =
      !current.isFromRest &&
      statusFrame - current.frame < MAX_DELAY_SEC * rate &&
      judge.takes.some(({ key, frame }) => key === current.key && frame < current.frame);
    const isPlayedOut = latestEndOf(current, rate) - statusFrame < (MAX_DELAY_SEC + WAIT_SEC.handsOff) * rate;
    if (
      !(isParked || isPlayedOut || isRestKnown || current.isSkippedByRecord) ||
      since(statusFrame) < WAIT_SEC.listEnd ||
      unjudged.length > 0
    )
      return;
    const owed = await owedPlay([]);
    if (owed) await retake(...owed);
    else if (plan.whyKnown && (needless.length > 0 || isRestKnown))
      shutdown.stop("every track left in the playlist is known");
  }

  async function look(): Promise<void> {
    const plays = logger.plays();
    const restFrame = player.state.status === "Playing" ? undefined : logger.marks.statusFrame;
    await judge.judge(plays, now(), restFrame);
    const [previous, current, unjudged] = [plays.at(-2), plays.at(-1), judge.unjudged(plays, restFrame)];
    if (!current || !player.state.owner || !stage.isCapturing() || logger.faultAmong(SPOILING)) return;
    if (player.state.status !== "Playing") return atRest(current, unjudged);
    // A change is announced before the last track has ended, so the player is left alone until it surely has.
    const isChange = previous && !previous.isSkippedByRecord && !current.isFromRest;
    const isAlone =
      !isChange || since(latestEndOf(previous, rate)) > (current.isFollowed ? WAIT_SEC.handsOff : WAIT_SEC.position);
    // An ad can be neither skipped nor left.
    if (
      since(current.frame) < (isAlone ? WAIT_SEC.handsOff : MAX_DELAY_SEC) ||
      !isMusic(refOfPlayerTrack(current.track))
    )
      return;
    const owed = await owedPlay(unjudged);
    if (owed) return retake(...owed);
    if (unjudged.some(({ key }) => key !== current.key)) return;
    const isRepeat = plan.whyKnown && isTaken(current.key, current.frame) && !current.isFromRest;
    const reason = (await plan.whyKnown?.(current.track)) ?? (isRepeat ? "it is already in this recording" : undefined);
    if (reason) return skip(current, reason);
    [needless, isRestKnown] = [[], false];
    await watch(current);
  }

  async function begin(): Promise<void> {
    await stage.until(() => player.state.track !== undefined, 1000 * WAIT_SEC.launch);
    const isThere = player.state.track !== undefined && player.state.status !== "Stopped";
    if (isThere && (await startAfresh(subjectOf(player.state.track ?? {}), stage))) return;
    await stage.beforeStart();
    await play(stage);
  }

  for (let mustBegin = plan.play; ; await stage.until(() => false, TICK_MS)) {
    try {
      stage.owner = player.state.owner;
      if (stage.owner && mustBegin) await begin().finally(() => (mustBegin = false));
      else if (stage.owner) await look();
    } catch (error) {
      if (error instanceof Interruption ? error.kind === "over" : !(error instanceof Unplayable)) throw error;
      logger.abandon("skipped", "Its retake was broken off.");
      if (error instanceof Interruption && error.kind === "quit") closed.delete([...closed].at(-1) ?? "");
    }
    await stage.restore();
    Object.assign(stage, { owner: undefined, trouble: undefined, isBusy: false });
    if (player.state.status === "Playing") logger.follow();
  }
}
