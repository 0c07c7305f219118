// One recording, from its first frame to its last. The clock, the player and the sound server are given to it.

import type { Scan } from "../../cut/scan.ts";
import { recordingFiles } from "../../recording/layout.ts";
import { UserError } from "../../system/errors.ts";
import { log } from "../../system/terminal.ts";
import { FLAWS } from "../../track/impairments.ts";
import { openEar } from "../capture/ear.ts";
import { openEventLogger } from "../capture/event-log.ts";
import type { Shutdown, Stop } from "../capture/shutdown.ts";
import { Interruption, openStage, type Parts } from "../capture/stage.ts";
import { startWatchdog } from "../capture/watchdog.ts";
import type { RecordingWriter } from "../capture/writer.ts";
import { type Clock, waitFor } from "../player/clock.ts";
import { pause } from "../player/controls.ts";
import { otherPlayersText, programOf } from "../player/names.ts";
import type { Player, PlayerChange, PlayerState } from "../player/player.ts";
import { watchPosition } from "../player/position.ts";
import type { Capture, CaptureListener } from "../sound/capture.ts";
import { PATH_FAULTS } from "../sound/path-faults.ts";
import type { RoutedPlayer, Routing, RoutingListener } from "../sound/routing.ts";
import { startTaking } from "../take/take.ts";
import { type Agenda, agendaOf, type Plan } from "./agenda.ts";
import { follow } from "./follow.ts";
import { lead } from "./lead.ts";
import { type Judging, startLiveJudge } from "./live-judge.ts";

const ELSEWHERE = "The player plays on another device. Choose this computer as its playback device.";
const TICK_MS = 250;
/** The stream is given back only after this much silence, for which record waits so long. */
const QUIET = { sec: 0.3, waitMs: 2500 };

export interface SoundServer {
  sinkName: string;
  rate: number;
  capture(listener: CaptureListener): Promise<Capture>;
  route(player: () => RoutedPlayer, listener: RoutingListener): Routing;
}

export interface World extends Judging {
  clock: Clock;
  player: Player;
  sound: SoundServer;
  writer: RecordingWriter;
  shutdown: Shutdown;
  found: Parts["found"];
  /** Infinite for a night without a limit. */
  secondsLeft(): number;
  /** Whether a local file is there. */
  exists(path: string): boolean;
  /** Called a few times a second, for the status line. */
  show?(elapsedSec: number, peak: number): void;
}

export interface LoopOptions extends Plan {
  playerName: string;
  idleSec?: number;
}

export interface LoopResult extends Stop {
  frames: number;
  trackCount: number;
  hasSounded: boolean;
  agenda: Agenda;
  scan: Scan;
  /** The player could not be paused, and would sound from the speakers if the sink went. */
  isStillSounding: boolean;
}

export async function runLoop(options: LoopOptions, world: World): Promise<LoopResult> {
  const { clock, player, sound, writer, shutdown } = world;
  const { rate, sinkName } = sound;
  const { playerName, idleSec } = options;
  let capture: Capture | undefined;
  const now = (): number => capture?.now() ?? 0;
  const frameAgo = (agoSec: number): number => Math.max(0, now() - Math.round(agoSec * rate));
  const ear = openEar();
  const logger = openEventLogger(writer, player, rate, now);
  const watchdog = startWatchdog(player, logger, rate, now, () => routing.state.isRunning);
  const judge = startLiveJudge(recordingFiles(writer.folder).recording, rate, world);

  function outage(frame: number, endFrame: number, cause: string): void {
    logger.note({ type: "hole", frame, endFrame, cause });
    logger.say("warn", `Audio is missing from the recording: ${cause}.`, frame);
  }

  capture = await sound.capture({
    audio(frames) {
      writer.audio(frames);
      watchdog.hear(frames);
      ear.hear(frames);
    },
    outage,
    recovered() {
      log.info("Capture is running again.");
      void routing.sync();
    },
    failed: shutdown.fail,
  });
  const { startUnixSec, isRunning } = capture;
  writer.begin({ startUnixSec, rate, player: playerName, sink: sinkName });
  for (const flaw of options.clientFlaws ?? []) logger.fault(flaw, `While it was recorded, ${FLAWS[flaw]}.`);
  log.info(`Recording ${sinkName} at ${rate} Hz into ${writer.folder}`);

  const routing = sound.route(() => ({ ...routedPlayer(playerName, player.state), isLed: logger.isLed }), {
    met: (type, agoSec, untilAgoSec) => logger.note({ type, frame: frameAgo(agoSec), endFrame: frameAgo(untilAgoSec) }),
    faults(faults, agoSec) {
      const told = stage.awaitsVolume ? { ...faults, volume: undefined } : faults;
      for (const fault of PATH_FAULTS) logger.fault(fault, told[fault], agoSec);
    },
  });
  const stage = openStage({ ...world, logger, routing, ear, rate, now, isCapturing: isRunning });
  const agenda = agendaOf(options);

  let hasAppeared = false;
  function onChange(change: PlayerChange): void {
    const { type } = change;
    if (type === "bus-lost") outage(now(), now(), "the session bus went away");
    if (type === "bus-gone") shutdown.fail("The session bus went away and did not come back. Was the user logged out?");
    hasAppeared ||= type === "appeared";
    logger.playerChanged(change);
    if (type === "vanished") logger.say("info", "The player has quit.");
    if (type === "appeared" || type === "volume" || type === "status") void routing.sync();
    if (type === "status") watchdog.tick();
  }

  function tick(count: number): void {
    if (world.secondsLeft() <= 0) return void shutdown.stop("the duration is over");
    if (count % 4 === 0) watchdog.tick();
    if (options.mode !== "follow" && routing.state.isInPlace && isRunning() && watchdog.isElsewhere()) {
      // What record did not start there, someone is listening to.
      agenda.isTakenOver = !stage.habits.hasOpened;
      shutdown.fail(ELSEWHERE);
    }
    logger.tick();
    world.show?.(now() / rate, watchdog.takePeak());
    if (stage.isBusy && !stage.trouble) watchdog.resetIdle();
    if (idleSec && watchdog.isIdleFor(idleSec)) shutdown.stop("the player was idle");
  }

  await player.follow(onChange).catch((error: Error) => shutdown.fail(`Cannot follow the player: ${error.message}`));
  void routing.sync();
  void watchPosition(player, clock, shutdown.signal, watchdog.notePosition);
  const others = otherPlayersText(await player.listPlayers());
  if (!player.state.owner) log.info(`Waiting for the player ${playerName} to appear.${others}`);
  const absence = `The player ${playerName} is not running. Start it before record.${others}`;
  const fail = (error: unknown): void =>
    void (
      error instanceof Interruption ||
      shutdown.fail(error instanceof UserError ? error.message : `An unexpected fault: ${error}`)
    );
  const takeTrack = startTaking(stage, (evidence) => world.pool.run("decide", evidence));
  const working = (
    options.mode === "follow"
      ? follow(stage, options, judge, takeTrack)
      : lead(stage, options, agenda, absence, takeTrack)
  ).catch(fail);
  try {
    for (let count = 0; !shutdown.signal.aborted; count++) {
      tick(count);
      await clock.sleep(TICK_MS);
    }
  } catch (error) {
    fail(error);
  }

  await working;
  logger.flush();
  // A player may take the call, even say Paused, and play on.
  const isQuiet = (): boolean => !isRunning() || !routing.state.isRunning || watchdog.silentSec() >= QUIET.sec;
  const mayLeave = agenda.isTakenOver || ((await pause(stage)) && (await waitFor(clock, isQuiet, QUIET.waitMs)));
  await stage.restore();
  await routing.stop();
  const isStillSounding = routing.state.isRunning && !mayLeave && isRunning();
  const frames = await capture.stop();

  /** A run that was told to play has failed if it could not, however it ended. */
  function failure(): string | undefined {
    const { trouble } = stage;
    const [unplayed] = agenda.unplayed.filter(({ hasFailedBefore }) => !hasFailedBefore);
    if (trouble && (trouble.isFailure || (agenda.proved.length === 0 && options.mode !== "follow")))
      return trouble.reason;
    if (logger.trackCount > 0) return undefined;
    if (unplayed)
      return `The player opened nothing for ${unplayed.link}. Check the address, or start it by hand and use --play.`;
    if (options.mode !== "follow" || !options.play) return undefined;
    return hasAppeared ? `Nothing played. Give ${playerName} something to play.` : absence;
  }
  const stopped = await shutdown.stopped;
  const reason = stopped.failed ? undefined : failure();
  const ending = reason ? { reason, failed: true } : stopped;
  logger.note({ type: "end", frame: frames, ...ending });
  return {
    ...ending,
    frames,
    isStillSounding,
    trackCount: logger.trackCount,
    hasSounded: watchdog.hasSounded(),
    agenda,
    scan: judge.scan,
  };
}

export function routedPlayer(name: string, { pid, status, volume }: PlayerState): RoutedPlayer {
  return { program: programOf(name), pid, volume: status === "Playing" ? volume : undefined };
}
