// Gets what a recording needs (server, bus, sink, files), and gives it back afterwards.

import { existsSync } from "node:fs";
import { connectPlayer } from "../player/player.ts";
import { spotifyAdvice } from "../player/spotify-prefs.ts";
import { roomIn } from "../recording/disk.ts";
import { createRecording } from "../recording/writer.ts";
import { startCapture } from "../sound/capture.ts";
import { startRouting } from "../sound/routing.ts";
import { serverInfo } from "../sound/server.ts";
import {
  DEFAULT_QUANTUM,
  DEFAULT_RATE,
  ensureSink,
  findSink,
  isOurs,
  lockSink,
  removeSinkIfOurs,
  type SinkSpec,
  sinkRate,
  spareOf,
} from "../sound/sink.ts";
import { findTool } from "../sound/tools.ts";
import { realClock } from "../system/clock.ts";
import { causeOf, UserError } from "../system/errors.ts";
import { formatBytes, formatClock } from "../system/format.ts";
import { startPool } from "../system/pool.ts";
import { beQuiet, isInteractive, log, print, showStatus, showTimeOfDay } from "../system/terminal.ts";
import type { Plan } from "./agenda.ts";
import { secondsLeftIn, startDeadline } from "./deadline.ts";
import { inhibitSleep } from "./inhibitor.ts";
import type { Judging } from "./live-judge.ts";
import { type LoopResult, runLoop, type SoundServer } from "./loop.ts";
import { runNight, type Tools } from "./night.ts";
import { notify } from "./notify.ts";
import type { RecordOptions } from "./options.ts";
import { installShutdown } from "./shutdown.ts";
import { statusLine } from "./status-line.ts";
import { SILENT_SINK } from "./watchdog.ts";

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

async function checkRoom(folder: string, rate: number, durationSec: number | undefined): Promise<void> {
  const room = await roomIn(folder, rate);
  const free = `The disk of ${folder} has ${formatBytes(room.freeBytes)} free`;
  if (room.seconds === 0)
    throw new UserError(`${free}, too little to record. Free some space, or choose another folder with -d.`);
  if (durationSec && room.seconds < durationSec) {
    log.warn(
      `${free}: enough for ${formatClock(room.seconds)} of the ${formatClock(durationSec)} asked for. Free some space.`,
    );
  }
}

async function recordPlan(options: RecordOptions, plan: Plan, judging: Judging): ReturnType<Tools["record"]> {
  const { playerName, between, places } = options;
  const shutdown = installShutdown();
  findTool("parec");
  await serverInfo();
  const player = await connectPlayer(playerName);
  lockSink(options.sinkName);
  const spec = await chooseSink(options);
  const { name: sinkName, rate } = spec;
  let writeFailure: string | undefined;
  const writer = await createRecording(places.folder, rate, (message) => {
    writeFailure = message;
    shutdown.fail(message);
  });
  const { folder } = writer;
  let result: LoopResult | undefined;
  const inhibitor = await inhibitSleep();
  if (inhibitor.refusal) log.warn(inhibitor.refusal);
  let room = await roomIn(folder, rate);
  const diskWatch = setInterval(async () => {
    room = await roomIn(folder, rate).catch(() => room);
    if (room.seconds === 0)
      shutdown.fail(`The disk of ${folder} is nearly full. The recording so far is complete; free some space.`);
  }, DISK_CHECK_MS);
  try {
    const limitSec = Math.min(
      options.durationSec ?? Number.POSITIVE_INFINITY,
      between ? secondsLeftIn(between, new Date()) : Number.POSITIVE_INFINITY,
    );
    await checkRoom(folder, rate, Number.isFinite(limitSec) ? limitSec : undefined);
    await ensureSink(spec);
    const sound: SoundServer = {
      ...{ sinkName, rate },
      capture: (listener) => startCapture(spec, listener),
      route: (routed, listener) => startRouting(spec, routed, listener),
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
      secondsLeft: startDeadline(limitSec),
      exists: existsSync,
    };
    result = await runLoop({ ...options, ...plan }, isInteractive(2) ? { ...world, show } : world);
  } finally {
    clearInterval(diskWatch);
    showStatus("");
    player.close();
    if (result?.isStillSounding)
      log.warn(`The player could not be paused, so it stays in the sink ${sinkName} and off the speakers.`);
    for (const name of [...(result?.isStillSounding ? [] : [sinkName]), spareOf(sinkName)])
      await removeSinkIfOurs(name).catch((error) => log.debug(`Removing the sink: ${causeOf(error)}`));
    await writer.close();
    inhibitor.release();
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
  try {
    const pool: Judging["pool"] = startPool("lib/record/worker.ts", 1);
    await runNight(options, { pool, say, record: (plan, judging) => recordPlan(options, plan, judging) });
  } catch (error) {
    if (notifies) await notify("The night's recording failed", error instanceof Error ? error.message : causeOf(error));
    throw error;
  }
  if (notifies && !isDryRun) await notify("The night's recording is done", lines.slice(-2).join("\n"));
  return 0;
}
