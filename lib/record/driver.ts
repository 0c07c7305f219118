// Carries out the steering's steps, one at a time.

import { DRAIN_MS, goBackTo, halt, openUri, pause, rewind, waitFor } from "../player/controls.ts";
import type { Player } from "../player/player.ts";
import { LEAD_SEC } from "../plays/announcements.ts";
import type { Play } from "../plays/plays.ts";
import { hasSameSamples } from "../recording/compare.ts";
import { openWav } from "../recording/wav-header.ts";
import type { Routing } from "../sound/routing.ts";
import { formatClock } from "../system/format.ts";
import { log } from "../system/terminal.ts";
import { describeTrack } from "../track/announced.ts";
import { isTrackOfLink } from "../track/identity.ts";
import { linkOfTrack, uriOfLink } from "../track/ids.ts";
import type { EventLogger } from "./event-log.ts";
import type { Shutdown } from "./shutdown.ts";
import { type Memory, nextStep, type Rules, type Step } from "./steering.ts";
import { type Comparison, MAX_VERIFY_TAKES, standingOf } from "./takes.ts";

/** How long the player is held for a fault to pass. */
const FAULT_WAIT_MS = 15_000;
/** A moved stream is linked by then, also where the session manager waits a second after pausing the player. */
const PLACE_MS = 3000;
/** A take is compared but for its ends, whose place only slice knows. */
const TRIM_SEC = 0.4;

export interface Plan extends Rules {
  play: boolean;
  openUri?: string;
  queue?: string[];
  /** The ids of a playlist's tracks, if the Web API gives them. */
  listPlaylist(id: string): Promise<string[] | undefined>;
}

interface Parts {
  player: Player;
  logger: EventLogger;
  routing: Routing;
  shutdown: Shutdown;
  rate: number;
  wavPath: string;
  now(): number;
  /** Whether a play would be spoiled right now. */
  isFaulty(): boolean;
}

export interface Driver {
  /** Does what the flags ask for at the start. Call once, when the player is there. */
  start(): void;
  /** Call a few times a second. */
  tick(): void;
  /** The player has quit, and its list with it. */
  forget(): void;
  isBusy(): boolean;
  /** Lets the step under way end, and puts the player's repeat setting back. */
  finish(): Promise<Pick<Memory, "retakes" | "comparisons">>;
}

export function startDriver(
  plan: Plan,
  { player, logger, routing, shutdown, rate, wavPath, now, isFaulty }: Parts,
): Driver {
  const rules: Rules = { ...plan };
  const memory: Memory = {
    sinceFrame: 0,
    retakes: [],
    givenUp: [],
    comparisons: [],
    canRewind: true,
    canGoBack: true,
    isLooping: undefined,
    isFaultLasting: false,
  };
  const links = [...(plan.queue ?? [])];
  const { signal } = shutdown;
  let usualLoop = "None";
  /** The player drops a track's opening after a seek, so it is stopped instead. Not all players outlast that. */
  let restartsByStop = false;
  let running: Promise<void> | undefined;

  const say = (level: "info" | "warn", message: string): void => log[level](`${formatClock(now() / rate)}  ${message}`);
  const run = (action: () => Promise<void>): void => {
    const started = (running ?? Promise.resolve()).then(() => (signal.aborted ? undefined : action()));
    const mine: Promise<void> = started.finally(() => {
      if (running === mine) running = undefined;
    });
    running = mine;
  };
  function noteRestart(): void {
    memory.sinceFrame = now();
    logger.note({ type: "restart", frame: memory.sinceFrame });
  }
  function noteRetake(play: Play, reason: string): void {
    logger.note({ type: "retake", frame: now(), playFrame: play.frame, title: play.track.title ?? "", reason });
  }
  async function awaitStream(): Promise<void> {
    await routing.sync();
    await waitFor(() => signal.aborted || routing.state.isInPlace, PLACE_MS);
  }
  async function playOn(): Promise<void> {
    if (!signal.aborted) await player.call("Play");
    await waitFor(() => signal.aborted || player.state.status === "Playing", 2 * DRAIN_MS);
  }
  async function setLoop(isOn: boolean): Promise<void> {
    if (isOn) usualLoop = player.state.loopStatus ?? usualLoop;
    const isSet = await player.setLoopStatus(isOn ? "Track" : usualLoop);
    memory.isLooping = isSet && isOn;
    if (!isSet) player.state.loopStatus = undefined;
  }

  /** Whether the player went back to the beginning. It plays on either way. */
  async function playFromStart(): Promise<boolean> {
    await pause(player);
    const isBack = restartsByStop ? await halt(player) : await rewind(player);
    // A player that was only just launched may have started by itself meanwhile.
    if (isBack && player.state.status === "Playing" && (await pause(player))) await rewind(player);
    await awaitStream();
    if (isBack) noteRestart();
    await playOn();
    return isBack;
  }

  async function open(link: string): Promise<boolean> {
    await awaitStream();
    const current = logger.plays().at(-1);
    if (current && !current.isPlayedOut && !current.isSkippedByRecord && player.state.status === "Playing")
      logger.note({ type: "skip", frame: now(), reason: "another list was opened" });
    const openedFrame = now();
    if (await openUri(player, link, signal, noteRestart)) return true;
    if (isTrackOfLink(player.state.track, uriOfLink(link)) && (logger.plays().at(-1)?.frame ?? 0) > openedFrame)
      logger.note({ type: "skip", frame: now(), reason: "it would not play" });
    return false;
  }

  async function openNextLink(): Promise<void> {
    for (let link = links.shift(); link && !signal.aborted; link = links.shift()) {
      const playlist = /^spotify:playlist:(\w+)$/.exec(uriOfLink(link))?.[1];
      const ids = playlist === undefined ? undefined : await plan.listPlaylist(playlist);
      if (playlist && !ids)
        say("info", `The tracks of ${link} are not known, so the player's autoplay must be off for it to end.`);
      if (await open(link))
        return void Object.assign(memory, { link: { link, frame: memory.sinceFrame, ids: ids && new Set(ids) } });
      if (!signal.aborted) say("warn", `${link} would not play, and is passed over.`);
    }
    if (memory.link) shutdown.stop("the queue is done");
    else shutdown.fail("No link of the queue would play. Check the links, and that the player takes them.");
  }

  function cannotRewind(): void {
    memory.canRewind = false;
    say("warn", "The player cannot rewind, so no track is taken again. slice lists what is missing.");
  }

  async function retake({ kind, play, reason, stepsBack }: Extract<Step, { type: "retake" }>): Promise<void> {
    const name = describeTrack(play.track);
    if (player.state.canSeek === false && player.state.status === "Playing") return cannotRewind();
    // The pause of the last restart closed the stream, and the new one strayed in turn: a seek keeps it open.
    restartsByStop ||= play.mishap?.isFromSeek === true;
    const isSeekOnly =
      !restartsByStop &&
      kind === "opening" &&
      stepsBack === 0 &&
      memory.retakes.some((earlier) => earlier.key === play.key && earlier.kind === kind);
    const isOver = player.state.status !== "Playing";
    if (!isSeekOnly) await pause(player);
    if (!(await waitFor(() => signal.aborted || !isFaulty(), FAULT_WAIT_MS))) {
      memory.isFaultLasting = true;
      say("warn", `The fault lasts, so ${name} is not taken again for now, and the player plays on.`);
      return isOver ? undefined : playOn();
    }
    if (signal.aborted) return;
    memory.retakes.push({ key: play.key, kind });
    noteRetake(play, reason);
    // Going back takes the spoiled tracks on the way again too.
    for (const later of logger.plays()) {
      if (later.frame <= play.frame || later.key === play.key || !later.mishap || later.mishap.isOpening) continue;
      memory.retakes.push({ key: later.key, kind: "mishap" });
      noteRetake(later, later.mishap.reason);
    }
    say(
      "info",
      kind === "opening" && !play.mishap?.isFromSeek
        ? "The track began before its stream was in the sink; starting it again."
        : `Taking ${name} again. ${reason}`,
    );
    if (isSeekOnly) {
      noteRestart();
      return void (await rewind(player));
    }
    if (await goBackTo(player, play.track, 2 * stepsBack + 2))
      return (await playFromStart()) ? undefined : cannotRewind();
    // Opening the track alone would end the list, unless that has ended or is this one track.
    const link = linkOfTrack(play.track);
    if (link && (isOver || isTrackOfLink(play.track, uriOfLink(memory.link?.link ?? ""))) && (await open(link))) return;
    memory.canGoBack = false;
    memory.givenUp.push(play.key);
    say("warn", `The player would not go back to ${name}, so only a track that is still playing is taken again.`);
    if (!isOver) await playFromStart();
  }

  async function compare([a, b]: [Play, Play]): Promise<void> {
    const wav = openWav(wavPath);
    const lengthUs = a.track.lengthUs ?? 0;
    const trim = Math.round((a.isFollowed ? TRIM_SEC : LEAD_SEC) * rate + a.slackFrames);
    const endFrame = a.anchorFrame + Math.round((lengthUs / 1e6 - (lengthUs % 1e6 === 0 ? 1 : 0)) * rate) - trim;
    const isSame = await hasSameSamples(
      { wav, startFrame: a.anchorFrame + trim, endFrame },
      wav,
      b.anchorFrame + trim,
      2 * trim,
    );
    const comparison = { playFrames: [a.frame, b.frame], isSame } satisfies Comparison;
    memory.comparisons.push(comparison);
    logger.note({ type: "comparison", frame: now(), ...comparison });
    const { takes, uncompared } = standingOf(a.key, logger.plays(), memory.comparisons);
    if (!rules.verify || uncompared || takes.length < MAX_VERIFY_TAKES || memory.comparisons.some((one) => one.isSame))
      return;
    rules.verify = false;
    say(
      "warn",
      "The player never gives the same samples twice, so nothing can be verified. Turn off its dither and effects. Each track is now taken once.",
    );
  }

  async function carryOut(step: Step): Promise<void> {
    if (step.type === "retake") await retake(step);
    if (step.type === "compare") await compare(step.takes);
    if (step.type === "give-up") {
      memory.givenUp.push(step.play.key);
      say(
        "warn",
        `${describeTrack(step.play.track)} is left for another night: its retakes are used up. ${step.reason}`,
      );
    }
    if (step.type === "loop") {
      await setLoop(step.reason !== undefined);
      if (step.reason && memory.isLooping) noteRetake(step.play, step.reason);
    }
    if (step.type === "skip") {
      logger.note({ type: "skip", frame: now(), reason: step.reason });
      log.info(`Skipping ${describeTrack(step.play.track)}: ${step.reason}.`);
      await player.call("Next");
    }
    if (step.type === "resume") {
      await waitFor(() => signal.aborted || !isFaulty(), FAULT_WAIT_MS);
      await awaitStream();
      say("info", "The player was paused when its sink went away; resuming it.");
      logger.marks.holeFrame = undefined;
      await playOn();
    }
    if (step.type === "list-end") {
      if (step.autoplayed) logger.note({ type: "skip", frame: now(), reason: "it is not in the queue" });
      if (plan.queue) await openNextLink();
      else shutdown.stop("every track left in the playlist is known");
    }
  }

  return {
    start: () =>
      run(async () => {
        await player.refresh();
        if (plan.queue) await openNextLink();
        else if (!plan.openUri) await playFromStart();
        else if (!(await open(plan.openUri)))
          shutdown.fail(
            `The player opened nothing for ${plan.openUri}. Check the address, or start it by hand and use --play.`,
          );
      }),
    tick() {
      const { owner, status, loopStatus } = player.state;
      if (running) return;
      memory.isFaultLasting &&= isFaulty();
      memory.isLooping = loopStatus === undefined ? undefined : (memory.isLooping ?? false);
      const step = nextStep({ plays: logger.plays(), frame: now(), rate, status, ...logger.marks }, memory, rules);
      if (step && (owner || step.type === "compare")) run(() => carryOut(step));
    },
    forget() {
      Object.assign(memory, { sinceFrame: now(), isLooping: undefined });
      if (memory.link && links.length === 0) shutdown.stop("the queue is done");
    },
    isBusy: () => running !== undefined,
    async finish() {
      await running;
      if (memory.isLooping) await setLoop(false);
      return memory;
    },
  };
}
