// One recording, from its first frame to its last: wires the player, the routing and the watchers to the capture.

import { openingWasLost, openUri, pause, playFromStart, rewind } from "../player/controls.ts";
import type { Player, PlayerChange } from "../player/player.ts";
import { trackPlays } from "../plays/plays.ts";
import { roomIn } from "../recording/disk.ts";
import type { RecordingWriter } from "../recording/writer.ts";
import { startCapture } from "../sound/capture.ts";
import { PATH_FAULTS } from "../sound/path-faults.ts";
import { startRouting } from "../sound/routing.ts";
import type { SinkSpec } from "../sound/sink.ts";
import { formatClock } from "../system/format.ts";
import { isInteractive, log, showStatus } from "../system/terminal.ts";
import { describeTrack, type PlayerTrack } from "../track/announced.ts";
import { type EventLogger, openEventLogger } from "./event-log.ts";
import type { Shutdown } from "./shutdown.ts";
import { statusLine } from "./status-line.ts";
import { nextStep } from "./steering.ts";
import { startWatchdog } from "./watchdog.ts";

export interface LoopOptions {
  playerName: string;
  durationSec?: number;
  idleSec?: number;
  play: boolean;
  openUri?: string;
  /** Resolves once the library is indexed. Without it nothing is skipped. */
  library?: () => Promise<(track: PlayerTrack) => boolean | undefined>;
}

export interface LoopResult {
  frames: number;
  trackCount: number;
  /** The player could not be paused, and would sound from the speakers if the sink went. */
  isStillSounding: boolean;
}

function skipKnownTracks(
  options: LoopOptions,
  player: Player,
  logger: EventLogger,
  rate: number,
  now: () => number,
  shutdown: Shutdown,
): () => void {
  if (!options.library) return () => {};
  const tracker = trackPlays(rate);
  logger.observe(tracker.push);
  let has: ((track: PlayerTrack) => boolean | undefined) | undefined;
  options.library().then(
    (lookUp) => {
      has = lookUp;
    },
    (error: Error) => log.warn(`Cannot index the library, so its tracks are not skipped: ${error.message}`),
  );
  return () => {
    const [frame, { status }] = [now(), player.state];
    const step = nextStep({ plays: tracker.plays(frame), frame, rate, status, inLibrary: (track) => has?.(track) });
    if (step?.type === "stop") shutdown.stop("every track left in the playlist is known");
    if (step?.type !== "skip") return;
    logger.note({ type: "skip", frame, reason: step.reason });
    log.info(`Skipping ${describeTrack(step.track)}: ${step.reason}.`);
    void player.call("Next");
  };
}

export async function runLoop(
  options: LoopOptions,
  spec: SinkSpec,
  player: Player,
  writer: RecordingWriter,
  shutdown: Shutdown,
): Promise<LoopResult> {
  const { rate } = spec;
  let now = (): number => 0;
  const logger = openEventLogger(writer, player, rate, () => now());
  const watchdog = startWatchdog(player, logger, rate, () => now());
  let room = await roomIn(writer.folder, rate);

  function hole(frame: number, endFrame: number, cause: string): void {
    logger.note({ type: "hole", frame, endFrame, cause });
    log.warn(`${formatClock(frame / rate)}  A hole in the recording: ${cause}.`);
  }

  const capture = await startCapture(spec, {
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
  now = capture.now;
  writer.begin({ startUnixSec: capture.startUnixSec, rate, player: options.playerName, sink: spec.name });
  log.info(`Recording ${spec.name} at ${rate} Hz into ${writer.folder}`);

  // One command to the player at a time, so that the pause on leaving comes last.
  let steering = Promise.resolve();
  let pendingCommands = 0;
  const steer = (action: () => Promise<void>): void => {
    pendingCommands++;
    steering = steering.then(() => (shutdown.signal.aborted ? undefined : action())).finally(() => pendingCommands--);
  };

  let restartedMs = 0;
  async function restart(): Promise<void> {
    await playFromStart(player, shutdown.signal);
    restartedMs = performance.now();
  }

  const routing = startRouting(spec, options.playerName, () => player.state, {
    movedNewStream() {
      const movedMs = performance.now();
      steer(async () => {
        if (restartedMs > movedMs || !(await openingWasLost(player, movedMs))) return;
        // Tried first, because the pause of a restart would spoil a track that cannot be rewound.
        if (!(await rewind(player))) return;
        log.info("The track began before its stream was in the sink; starting it again.");
        await restart();
      });
    },
    faults(faults) {
      for (const fault of PATH_FAULTS) logger.fault(fault, faults[fault]);
    },
  });

  // A silent sink may mean that the stream has strayed.
  logger.observe((event) => event.type === "fault" && event.fault === "silent" && routing.sync());

  async function start(): Promise<void> {
    await routing.sync();
    await player.refresh();
    if (!options.openUri) return restart();
    if (await openUri(player, options.openUri, shutdown.signal)) return;
    shutdown.fail(
      `The player would not open ${options.openUri}. Check the address, or start it by hand and use --play.`,
    );
  }

  let mustStart = options.play || options.openUri !== undefined;
  function onChange(change: PlayerChange): void {
    if (change.type === "bus-lost") hole(now(), now(), "the session bus went away");
    if (change.type === "bus-gone")
      shutdown.fail("The session bus went away and did not come back. Was the user logged out?");

    if (change.type === "vanished") log.info(`${formatClock(now() / rate)}  The player has quit.`);
    logger.playerChanged(change);
    if (change.type === "appeared" || change.type === "volume") void routing.sync();
    if (change.type === "status") void watchdog.tick();
    // A player that has just been launched has no track to play yet.
    if (mustStart && change.type === (options.openUri ? "appeared" : "metadata")) {
      mustStart = false;
      steer(start);
    }
  }

  const skip = skipKnownTracks(options, player, logger, rate, now, shutdown);
  const startMs = performance.now();
  const timers = [
    setInterval(async () => {
      void watchdog.tick();
      room = await roomIn(writer.folder, rate).catch(() => room);
      if (room.seconds === 0)
        shutdown.fail(
          `The disk of ${writer.folder} is nearly full. The recording so far is complete; free some space.`,
        );
    }, 1000),
    setInterval(() => {
      skip();
      if (isInteractive(2)) showStatus(statusLine(now() / rate, watchdog.takePeak(), room, player.state));
      if (options.durationSec && performance.now() - startMs >= options.durationSec * 1000)
        shutdown.stop("the duration is over");
      if (pendingCommands > 0) watchdog.resetIdle();
      if (options.idleSec && watchdog.isIdleFor(options.idleSec)) shutdown.stop("the player was idle");
    }, 200),
  ];

  await player.follow(onChange).catch((error: Error) => shutdown.fail(`Cannot follow the player: ${error.message}`));
  void routing.sync();
  if (!player.state.owner) log.info(`Waiting for the player ${options.playerName} to appear.`);

  const { reason, failed } = await shutdown.stopped;
  for (const timer of timers) clearInterval(timer);
  showStatus("");
  await steering;
  const isPaused = await pause(player);
  const isStillSounding = (await routing.stop()) && !isPaused;
  const frames = await capture.stop();
  logger.note({ type: "end", frame: frames, reason, failed });
  if (!isStillSounding) await routing.giveBack();
  return { frames, trackCount: logger.trackCount, isStillSounding };
}
