// One recording, from its first frame to its last: wires the player, the routing, the watchers and the steering together.

import { pause, waitFor } from "../player/controls.ts";
import { otherPlayersText, programOf } from "../player/names.ts";
import type { Player, PlayerChange, PlayerState } from "../player/player.ts";
import { watchPosition } from "../player/position.ts";
import { SPOILING } from "../plays/judge.ts";
import { roomIn } from "../recording/disk.ts";
import { recordingFiles } from "../recording/layout.ts";
import type { RecordingWriter } from "../recording/writer.ts";
import { type Capture, startCapture } from "../sound/capture.ts";
import { PATH_FAULTS } from "../sound/path-faults.ts";
import { type RoutedPlayer, startRouting } from "../sound/routing.ts";
import type { SinkSpec } from "../sound/sink.ts";
import { formatClock } from "../system/format.ts";
import { isInteractive, log, showStatus } from "../system/terminal.ts";
import { startDeadline } from "./deadline.ts";
import { type Plan, startDriver } from "./driver.ts";
import { openEventLogger } from "./event-log.ts";
import type { Shutdown } from "./shutdown.ts";
import { statusLine } from "./status-line.ts";
import { type Counts, tally } from "./takes.ts";
import { startWatchdog } from "./watchdog.ts";

/** A player that has just been launched has no track yet. One that is stopped may never name one. */
const LAUNCH_MS = 2000;
/** The stream is given back only after this much silence, for which record waits so long. */
const QUIET = { sec: 0.3, waitMs: 2500 };

export interface LoopOptions extends Plan {
  playerName: string;
  durationSec?: number;
  idleSec?: number;
}

export interface LoopResult {
  frames: number;
  trackCount: number;
  hasSounded: boolean;
  counts: Counts;
  /** The player could not be paused, and would sound from the speakers if the sink went. */
  isStillSounding: boolean;
}

export async function runLoop(
  options: LoopOptions,
  spec: SinkSpec,
  player: Player,
  writer: RecordingWriter,
  shutdown: Shutdown,
): Promise<LoopResult> {
  const { rate } = spec;
  const { playerName, durationSec, idleSec } = options;
  let capture: Capture | undefined;
  const now = (): number => capture?.now() ?? 0;
  const logger = openEventLogger(writer, player, rate, now);
  const watchdog = startWatchdog(player, logger, rate, now, () => routing.state.isRunning);
  let room = await roomIn(writer.folder, rate);

  function hole(frame: number, endFrame: number, cause: string): void {
    logger.note({ type: "hole", frame, endFrame, cause });
    log.warn(`${formatClock(frame / rate)}  A hole in the recording: ${cause}.`);
  }

  capture = await startCapture(spec, {
    audio(frames) {
      writer.audio(frames);
      watchdog.hear(frames);
    },
    hole,
    recovered() {
      log.info("Capture is running again.");
      void routing.sync();
    },
    failed: shutdown.fail,
  });
  const { startUnixSec, isRunning } = capture;
  writer.begin({ startUnixSec, rate, player: playerName, sink: spec.name });
  log.info(`Recording ${spec.name} at ${rate} Hz into ${writer.folder}`);

  const routing = startRouting(spec, () => routedPlayer(playerName, player.state), {
    strayed(...agoSecs) {
      const [frame, endFrame] = agoSecs.map((agoSec) => Math.max(0, now() - Math.round(agoSec * rate)));
      logger.note({ type: "stray", frame, endFrame });
    },
    faults(faults, agoSec) {
      for (const fault of PATH_FAULTS) logger.fault(fault, faults[fault], agoSec);
    },
  });
  const isFaulty = (): boolean => !isRunning() || logger.hasFault(SPOILING);
  const wavPath = recordingFiles(writer.folder).recording;
  const driver = startDriver(options, { player, logger, routing, shutdown, rate, wavPath, now, isFaulty });

  let mustStart = options.play || options.openUri !== undefined || options.queue !== undefined;
  function start(): void {
    if (mustStart && player.state.owner) driver.start();
    mustStart &&= !player.state.owner;
  }
  function onChange(change: PlayerChange): void {
    const { type } = change;
    if (type === "bus-lost") hole(now(), now(), "the session bus went away");
    if (type === "bus-gone") shutdown.fail("The session bus went away and did not come back. Was the user logged out?");
    logger.playerChanged(change);
    if (type === "vanished") {
      log.info(`${formatClock(now() / rate)}  The player has quit.`);
      mustStart ||= options.queue !== undefined;
      driver.forget();
    }
    if (type === "appeared" || type === "volume" || type === "status") void routing.sync();
    if (type === "status") watchdog.tick();
    if (type === "appeared") setTimeout(start, LAUNCH_MS);
    if (type === "metadata") start();
  }

  const isOverdue = startDeadline(durationSec ?? Number.POSITIVE_INFINITY);
  const timers = [
    setInterval(async () => {
      watchdog.tick();
      room = await roomIn(writer.folder, rate).catch(() => room);
      if (room.seconds === 0)
        shutdown.fail(
          `The disk of ${writer.folder} is nearly full. The recording so far is complete; free some space.`,
        );
    }, 1000),
    setInterval(() => {
      if (durationSec && isOverdue()) return shutdown.stop("the duration is over");
      driver.tick();
      if (isInteractive(2)) showStatus(statusLine(now() / rate, watchdog.takePeak(), room, player.state));
      if (driver.isBusy() || (mustStart && player.state.owner)) watchdog.resetIdle();
      if (idleSec && watchdog.isIdleFor(idleSec)) shutdown.stop("the player was idle");
    }, 250),
  ];

  await player.follow(onChange).catch((error: Error) => shutdown.fail(`Cannot follow the player: ${error.message}`));
  void routing.sync();
  void watchPosition(player, shutdown.signal, watchdog.notePosition);
  const others = await player.listPlayers();
  if (!player.state.owner) log.info(`Waiting for the player ${playerName} to appear.${otherPlayersText(others)}`);

  const { reason, failed } = await shutdown.stopped;
  for (const timer of timers) clearInterval(timer);
  showStatus("");
  const { retakes, comparisons } = await driver.finish();
  logger.flush();
  // A player may take the call, even say Paused, and play on.
  const isPaused = await pause(player);
  const isQuiet =
    isPaused &&
    (await waitFor(() => !isRunning() || !routing.state.isRunning || watchdog.silentSec() >= QUIET.sec, QUIET.waitMs));
  await routing.stop();
  const isStillSounding = routing.state.isRunning && !isQuiet && isRunning();
  const frames = await capture.stop();
  logger.note({ type: "end", frame: frames, reason, failed });
  if (!isStillSounding) await routing.giveBack();
  const mishapKeys = retakes.filter(({ kind }) => kind === "mishap").map(({ key }) => key);
  const { whole, retaken, missing } = tally(logger.plays(), comparisons, mishapKeys);
  const hasSounded = watchdog.hasSounded();
  const counts = hasSounded ? { whole, retaken, missing } : { whole: 0, retaken, missing: whole + missing };
  return { frames, trackCount: logger.trackCount, hasSounded, counts, isStillSounding };
}

export function routedPlayer(name: string, { pid, status, volume }: PlayerState): RoutedPlayer {
  return { program: programOf(name), pid, volume: status === "Playing" ? volume : undefined };
}
