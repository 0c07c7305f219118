// Gets what a recording needs (server, bus, sink, files), and gives it back afterwards.

import { existsSync } from "node:fs";
import { statfs } from "node:fs/promises";
import type { Concern } from "../mirror/status/concerns.ts";
import { DEFAULT_RATE, FREEING, type Room, roomIn, roomOf } from "../recording/disk.ts";
import { spotifyAdvice } from "../spotify/prefs.ts";
import { causeOf, UserError } from "../system/errors.ts";
import { formatBytes, formatClock } from "../system/format.ts";
import { notify } from "../system/notify.ts";
import { startPool } from "../system/pool.ts";
import { beQuiet, isInteractive, log, print, showStatus, showTimeOfDay } from "../system/terminal.ts";
import { openFound } from "./capture/found.ts";
import { newShutdown } from "./capture/shutdown.ts";
import { SILENT_SINK } from "./capture/watchdog.ts";
import { createRecording } from "./capture/writer.ts";
import { secondsLeftIn } from "./deadline.ts";
import { type Desk, openDesk } from "./desk.ts";
import type { Plan } from "./night/agenda.ts";
import type { Judging } from "./night/live-judge.ts";
import { type LoopResult, runLoop, type SoundServer } from "./night/loop.ts";
import { runNight, type Tools } from "./night/night.ts";
import type { RecordOptions } from "./options.ts";
import { realClock } from "./player/clock.ts";
import { connectPlayer } from "./player/player.ts";
import { putBack, putLeftoversBack } from "./put-back.ts";
import { startCapture } from "./sound/capture.ts";
import { startRouting } from "./sound/routing.ts";
import { DEFAULT_QUANTUM, ensureSink, findSink, isOurs, type SinkSpec, sinkRate } from "./sound/sink.ts";
import { statusLine } from "./status-line.ts";

const DISK_CHECK_MS = 1000;

/** A sink that the user made keeps its rate: capturing at another would resample. */
async function chooseSink({ sinkName: name, rate, quantum = DEFAULT_QUANTUM }: RecordOptions): Promise<SinkSpec> {
  const found = await findSink(name);
  if (found && isOurs(found)) log.info(`Reclaiming the sink ${name}, left by an earlier record.`);
  if (!found || isOurs(found)) return { name, rate: rate ?? DEFAULT_RATE, quantum };
  if (rate && rate !== sinkRate(found))
    log.warn(`--rate is ignored: the sink ${name} exists and runs at ${sinkRate(found)} Hz.`);
  return { name, rate: sinkRate(found), quantum };
}

function checkRoom(folder: string, rate: number, durationSec: number): Room {
  const room = roomIn(folder, rate);
  const free = `The disk of ${folder} has ${formatBytes(room.freeBytes)} free`;
  if (room.seconds === 0) throw new UserError(`${free}, too little to record. ${FREEING}`);
  if (Number.isFinite(durationSec) && room.seconds < durationSec)
    log.warn(
      `${free}: enough for ${formatClock(room.seconds)} of the ${formatClock(durationSec)} asked for. ${FREEING}`,
    );
  return room;
}

async function recordPlan(
  options: RecordOptions,
  desk: Desk,
  plan: Plan,
  judging: Judging,
): ReturnType<Tools["record"]> {
  const { playerName, places } = options;
  if (!(await desk.awaitTurn())) return undefined;
  const spec = await chooseSink(options);
  let room = checkRoom(places.folder, spec.rate, desk.secondsLeft());
  await desk.launcher?.start();
  const [player, shutdown] = [await connectPlayer(playerName), newShutdown()];
  void desk.shutdown.stopped.then(({ reason, failed }) => (failed ? shutdown.fail : shutdown.stop)(reason));
  const { name: sinkName, rate } = spec;
  let writeFailure: string | undefined;
  const writer = await createRecording(places.folder, rate, (message) => {
    writeFailure = message;
    shutdown.fail(message);
  });
  const { folder } = writer;
  const found = openFound(playerName, sinkName);
  let result: LoopResult | undefined;
  const keeping = desk.launcher?.keep(shutdown.signal);
  const diskWatch = setInterval(async () => {
    room = await statfs(folder).then(
      (stats) => roomOf(stats, rate),
      () => room,
    );
    if (room.seconds === 0)
      shutdown.fail(`The disk of ${folder} is nearly full. The recording so far is complete. ${FREEING}`);
  }, DISK_CHECK_MS);
  try {
    found.save();
    await ensureSink(spec);
    const sound: SoundServer = {
      ...{ sinkName, rate },
      capture: (listener) => startCapture(spec, listener),
      route: (routed, listener) => startRouting(spec, found, routed, listener),
    };
    const show = (elapsedSec: number, peak: number): void =>
      showStatus(statusLine(elapsedSec, peak, room, player.state));
    const world = {
      ...judging,
      clock: realClock,
      player,
      sound,
      writer,
      shutdown,
      found,
      secondsLeft: desk.secondsLeft,
      exists: existsSync,
    };
    result = await runLoop({ ...options, ...plan }, isInteractive(2) ? { ...world, show } : world);
  } finally {
    shutdown.stop("the recording has ended");
    clearInterval(diskWatch);
    showStatus("");
    await putBack(found, player, result?.isStillSounding ?? false);
    player.close();
    await writer.close();
    await keeping;
  }
  if (result.trackCount === 0 && !result.failed && plan.mode === "follow")
    log.warn(`Nothing played. Is ${playerName} running, and playing? --play starts it.`);
  if (result.trackCount > 0 && !result.hasSounded)
    log.warn(`${SILENT_SINK} Nothing sounded in all this recording. Run record doctor.`);
  return { ...result, ...(writeFailure && !result.failed && { failed: true, reason: writeFailure }), folder, rate };
}

/** Resolves to the exit code. */
export async function record(options: RecordOptions): Promise<number> {
  const { between, isQuiet, isDryRun, notifies } = options;
  if (isQuiet) beQuiet();
  showTimeOfDay();
  await putLeftoversBack();
  const lines: string[] = [];
  function say(line: string): void {
    lines.push(line);
    if (!isQuiet || isDryRun) print(line);
  }
  if (between && !isDryRun && secondsLeftIn(between, new Date()) === 0) {
    say(`Nothing is recorded: it is not between ${between.text.replace("-", " and ")}.`);
    return 0;
  }
  const advice = options.mode === "want" && options.playerName === "spotify" && spotifyAdvice();
  if (advice) log.warn(advice);
  let desk: Desk | undefined;
  let isTakenOver = false;
  async function recordOnce(plan: Plan, judging: Judging): ReturnType<Tools["record"]> {
    desk ??= await openDesk(options);
    const result = await recordPlan(options, desk, plan, judging);
    isTakenOver = result?.agenda.isTakenOver ?? true;
    return result;
  }
  let concerns: Concern[] = [];
  const tell = (found: Concern[]): void => {
    concerns = found;
  };
  const needs = (): string[] => concerns.flatMap(({ cause, text }) => (cause === "night-failed" ? [] : text));
  try {
    await runNight(options, { pool: startPool("lib/record/worker.ts", 1), say, tell, record: recordOnce });
  } catch (error) {
    const cause = error instanceof Error ? error.message : causeOf(error);
    if (notifies !== "never" && !isDryRun) await notify("The night's recording failed", [cause, ...needs()]);
    throw error;
  } finally {
    await desk?.close(isTakenOver);
  }
  if (isDryRun || notifies === "never") return 0;
  if (needs().length > 0) await notify("The mirror needs you", needs());
  if (notifies === "always") await notify("The night's recording is done", lines.slice(-2));
  return 0;
}
