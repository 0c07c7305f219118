// Gets what a recording needs (server, bus, sink, files), and gives it back afterwards.

import { connectPlayer } from "../player/player.ts";
import { roomIn } from "../recording/disk.ts";
import { createRecording } from "../recording/writer.ts";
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
import { causeOf, UserError } from "../system/errors.ts";
import { formatBytes, formatClock, plural } from "../system/format.ts";
import { log, print } from "../system/terminal.ts";
import { inhibitSleep } from "./inhibitor.ts";
import { type LoopOptions, type LoopResult, runLoop } from "./loop.ts";
import { installShutdown } from "./shutdown.ts";
import { SILENT_SINK } from "./watchdog.ts";

export interface Setup {
  folder: string;
  playerName: string;
  sinkName: string;
  rate?: number;
  quantum?: number;
}

/** A sink that the user made keeps its rate: capturing at another would resample. */
async function chooseSink({ sinkName: name, rate, quantum = DEFAULT_QUANTUM }: Setup): Promise<SinkSpec> {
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

/** Resolves to the exit code. */
export async function record(options: Setup & LoopOptions): Promise<number> {
  const shutdown = installShutdown();
  findTool("parec");
  await serverInfo();
  const player = await connectPlayer(options.playerName);
  lockSink(options.sinkName);
  const spec = await chooseSink(options);
  let writeFailure: string | undefined;
  const writer = await createRecording(options.folder, spec.rate, (message) => {
    writeFailure = message;
    shutdown.fail(message);
  });
  let result: LoopResult | undefined;
  const inhibitor = await inhibitSleep();
  if (inhibitor.refusal) log.warn(inhibitor.refusal);
  try {
    await checkRoom(writer.folder, spec.rate, options.durationSec);
    await ensureSink(spec);
    result = await runLoop(options, spec, player, writer, shutdown);
  } finally {
    player.close();
    if (result?.isStillSounding)
      log.warn(`The player could not be paused, so it stays in the sink ${spec.name} and off the speakers.`);
    for (const name of [...(result?.isStillSounding ? [] : [spec.name]), spareOf(spec.name)])
      await removeSinkIfOurs(name).catch((error) => log.debug(`Removing the sink: ${causeOf(error)}`));
    await writer.close();
    inhibitor.release();
  }
  const { reason, failed } = await shutdown.stopped;
  if (result.trackCount === 0)
    log.warn(`Nothing played. Is ${options.playerName} running, and playing? --play starts it.`);
  else if (!result.hasSounded) log.warn(`${SILENT_SINK} Nothing sounded in all this recording. Run record doctor.`);
  const summary = `Recorded ${formatClock(result.frames / spec.rate)} with ${plural(result.trackCount, "track")} in ${writer.folder}`;
  print(failed ? `${summary}.` : `${summary} (stopped: ${reason}).`);
  const { whole, retaken, missing } = result.counts;
  if (whole + missing > 0) print(`${whole} whole, ${retaken} retaken, ${missing} missing.`);
  if (failed || writeFailure) throw new UserError(failed ? reason : writeFailure);
  return 0;
}
