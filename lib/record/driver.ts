// Carries out the steering's actions, one at a time, and tells it what came of them.

import { type Controls, cue, pause, play } from "../player/cue.ts";
import type { Player, Setting, SettingName } from "../player/player.ts";
import type { Play } from "../plays/plays.ts";
import type { Routing } from "../sound/routing.ts";
import { type Clock, waitFor } from "../system/clock.ts";
import { describeTrack } from "../track/announced.ts";
import { isTrackOfLink } from "../track/identity.ts";
import { parseTrackRef } from "../track/ids.ts";
import { verdictOf } from "../track/impairments.ts";
import { type Agenda, agendaOf, type Errand, type Plan } from "./agenda.ts";
import type { EventLogger } from "./event-log.ts";
import type { LiveJudge } from "./live-judge.ts";
import { isLostOpening, MAX_VERIFY_TAKES } from "./retakes.ts";
import type { Shutdown } from "./shutdown.ts";
import type { Action, Snapshot, State } from "./states.ts";
import { steer } from "./steering.ts";

/** A moved stream is linked by then, also where the session manager waits a second after pausing the player. */
const PLACE_MS = 3000;
/** So many tracks running that will not play are the player's fault. */
export const MAX_FAILURES_IN_ROW = 5;
export const PLAYS_NOTHING = "Check that the player is logged in and online, and that it takes these links.";

interface Parts {
  clock: Clock;
  player: Player;
  logger: EventLogger;
  judge: LiveJudge;
  routing: Routing;
  shutdown: Shutdown;
  now(): number;
}

export interface Driver {
  readonly agenda: Agenda;
  readonly state: State;
  /** A person has the player now, so it must be left as it is. */
  readonly isTakenOver: boolean;
  /** Call a few times a second. */
  tick(seen: Omit<Snapshot, "isRepeating">): void;
  isBusy(): boolean;
  /** Lets the action under way end. */
  finish(): Promise<void>;
  /** Puts back the player's settings that record changed. */
  restore(): Promise<void>;
}

export function startDriver(plan: Plan, { clock, player, logger, judge, routing, shutdown, now }: Parts): Driver {
  const agenda = agendaOf(plan);
  const { signal } = shutdown;
  const leads = plan.mode !== "follow";
  const usual = new Map<SettingName, Setting>();
  let state: State = { name: "waiting", sinceFrame: 0 };
  let running: Promise<void> | undefined;
  let [startFrame, isRepeating, isTakenOver] = [0, false, false];

  const listening = (errand: Errand | undefined): State => ({
    name: "listening",
    sinceFrame: startFrame,
    errand,
    met: [],
  });
  const passOver = (reason: string | undefined): void =>
    void (reason && logger.note({ type: "skip", frame: now(), reason }));
  async function awaitStream(): Promise<void> {
    await routing.sync();
    await waitFor(clock, () => signal.aborted || routing.state.isInPlace, PLACE_MS);
  }
  const controls = (): Controls => ({
    ...{ player, clock, stopped: signal, isFirst: agenda.begun.size + agenda.unplayed.length === 0 },
    async beforeStart() {
      await awaitStream();
      startFrame = now();
      logger.note({ type: "restart", frame: startFrame });
    },
    passOver: () => passOver("it is not the track that was asked for"),
  });

  async function change(name: SettingName, from: Setting | undefined, to: Setting): Promise<void> {
    if (from !== undefined && from !== to && (await player.set(name, to)) && !usual.has(name)) usual.set(name, from);
  }

  async function repeat(isOn: boolean): Promise<void> {
    const { loopStatus } = player.state;
    isRepeating = isOn;
    await change("LoopStatus", loopStatus, isOn ? "Track" : leads ? "None" : (usual.get("LoopStatus") ?? "None"));
  }

  function noteRetake({ frame, track }: Play, reason: string): void {
    logger.note({ type: "retake", frame: now(), playFrame: frame, title: track.title ?? "", reason });
  }

  function noteUnplayed(errand: Errand): void {
    agenda.unplayed.push(errand);
    if (!errand.hasFailedBefore) agenda.failuresInRow.push(errand);
    const name = errand.info?.title ? `${errand.info.title} (${errand.link})` : errand.link;
    if (!leads)
      return void shutdown.fail(
        `The player opened nothing for ${errand.link}. Check the address, or start it by hand and use --play.`,
      );
    logger.say(errand.hasFailedBefore ? "info" : "warn", `${name} would not play, and is passed over.`);
    if (agenda.failuresInRow.length >= MAX_FAILURES_IN_ROW)
      shutdown.fail(`${MAX_FAILURES_IN_ROW} tracks running would not play. ${PLAYS_NOTHING}`);
  }

  async function start({ errand, target }: Extract<Action, { type: "start" }>): Promise<void> {
    await player.refresh();
    const { volume, shuffle, loopStatus, status, track } = player.state;
    if (errand && status === "Playing") passOver("another list was opened");
    if (leads) {
      // A stopped player may say 0 for want of a volume, and that must not be put back.
      await change("Volume", volume, 1);
      if (status === "Stopped" && usual.get("Volume") === 0) usual.delete("Volume");
      await change("Shuffle", shuffle, false);
      if (loopStatus === "Track") await repeat(false);
    }
    const isCued = await cue(errand ? { ...errand, ...target } : { shown: track ?? {} }, controls());
    if (!errand && !isCued) await awaitStream().then(() => play(controls()));
    if (isCued) agenda.failuresInRow = [];
    if (isCued && errand?.isList && leads) agenda.shown.set(errand, { tracks: [], isDone: false });
    if (errand && !isCued && !player.state.owner) agenda.errands.unshift(errand);
    else if (errand && !isCued && !signal.aborted) noteUnplayed(errand);
    if (isCued || !leads) state = listening(leads ? errand : undefined);
    else await pause(controls());
  }

  async function retake({
    play: taken,
    why,
    reason,
    target,
    isAfterList,
  }: Extract<Action, { type: "retake" }>): Promise<void> {
    const name = describeTrack(taken.track);
    const wasPlaying = player.state.status === "Playing";
    if (why) agenda.retakes.set(taken.key, [...(agenda.retakes.get(taken.key) ?? []), why]);
    noteRetake(taken, reason);
    // Going back takes the faulty tracks on the way again too.
    for (const later of target.stepsBack
      ? logger.plays().filter(({ frame, key }) => frame > taken.frame && key !== taken.key)
      : []) {
      const fault = verdictOf(judge.takes.find(({ frame }) => frame === later.frame) ?? later).why;
      if (fault?.isMendable) noteRetake(later, fault.reason);
    }
    const isStray = why && isLostOpening(why) && !why.isFromSeek;
    logger.say(
      "info",
      isStray
        ? "The track began before its stream was in the sink; starting it again."
        : `Taking ${name} again. ${reason}`,
    );
    const isCued = await cue(target, controls());
    const errand = { link: target.link ?? "", ...agenda.begun.get(taken.key), isList: false, members: undefined };
    // Once the list is over, the player must not play on from this track.
    if (state.name === "listening" && !isAfterList) {
      const reachFrame = target.stepsBack === 0 ? (state.reachFrame ?? state.sinceFrame) : undefined;
      state = { ...state, sinceFrame: startFrame, reachFrame, skipFrame: undefined, isCatchingUp: true };
    } else if (isCued) state = listening(errand);
    if (isCued || signal.aborted || !player.state.owner) return;
    if (!leads || !why) {
      agenda.givenUp.add(taken.key);
      agenda.retakes.delete(taken.key);
      logger.say("warn", `The player cannot rewind to ${name}, so it is left for another night.`);
    }
    if (state.name === "listening" && state.errand && !state.errand.isList)
      state = { name: "choosing", sinceFrame: now() };
    if (state.name === "choosing") await pause(controls());
    // The track that was broken off for this is played from its beginning, if that can be done.
    else if (wasPlaying && !(target.stepsBack && (await cue({ shown: player.state.track }, controls()))))
      await play(controls());
  }

  async function carryOut(action: Action): Promise<void> {
    switch (action.type) {
      case "start":
        return start(action);
      case "retake":
        return retake(action);
      case "give-up":
        return void agenda.givenUp.add(action.debt.take.key);
      case "relink": {
        const { artUrl: _, ...track } = player.state.track ?? {};
        const listedId = parseTrackRef(action.errand.link).id;
        if (listedId && !isTrackOfLink(track, action.errand.link))
          logger.note({ type: "metadata", frame: now(), track: { ...track, listedId } });
        return;
      }
      case "repeat":
        await repeat(action.wish !== undefined);
        if (action.wish?.reason && usual.has("LoopStatus")) noteRetake(action.play, action.wish.reason);
        return;
      case "skip":
        passOver(action.reason);
        logger.say("info", `Skipping ${describeTrack(action.play.track)}: ${action.reason}.`);
        return void (await player.call("Next"));
      case "halt":
        passOver(action.passOver);
        if (isRepeating) await repeat(false);
        return void (await pause(controls()));
      case "resume":
        await awaitStream();
        logger.say("info", "The player was paused when its sink went away; resuming it.");
        logger.marks.holeFrame = undefined;
        return void (await play(controls()));
      case "end":
        passOver(action.passOver);
        isTakenOver = action.isTakenOver === true;
        return action.isFailure ? shutdown.fail(action.reason) : shutdown.stop(action.reason);
    }
  }

  function dropUselessVerify(): void {
    const whole = judge.takes.filter((take) => verdictOf(take).kind === "whole");
    const isHopeless = whole.filter(({ key }) => key === whole.at(-1)?.key).length >= MAX_VERIFY_TAKES;
    if (!isHopeless || whole.some(({ isProved }) => isProved)) return;
    agenda.verify = false;
    logger.say(
      "warn",
      "The player never gives the same samples twice, so nothing can be verified. Turn off its dither and effects. Each track is now taken once.",
    );
  }

  return {
    agenda,
    get state() {
      return state;
    },
    get isTakenOver() {
      return isTakenOver;
    },
    tick(seen) {
      if (running || signal.aborted) return;
      if (agenda.verify) dropUselessVerify();
      const [next, action] = steer(state, { ...seen, isRepeating, agenda, plan });
      state = next;
      running = action && carryOut(action).finally(() => (running = undefined));
    },
    isBusy: () => running !== undefined,
    finish: async () => running,
    async restore() {
      for (const [name, value] of usual) await player.set(name, value);
    },
  };
}
