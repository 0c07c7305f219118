// Proves the audio path: a known signal goes into a temporary sink and must come back bit for bit.

import { UserError } from "../../system/errors.ts";
import { giveBack, homeOf } from "../sound/give-back.ts";
import { captureMonitor } from "../sound/monitor.ts";
import { divertedMessage } from "../sound/path-faults.ts";
import { type Device, FULL_VOLUME, listSinks, listStreams, moveStream, type Stream } from "../sound/server.ts";
import { ensureSink, removeSinkIfOurs, type SinkSpec } from "../sound/sink.ts";
import { startTool } from "../sound/tools.ts";

const SIGNAL_SEC = 1;
/** Silence on both sides of the signal, for streams to be linked and to drain. */
const PADDING_SEC = 0.4;
/** An effects program takes a stream back within this time. */
const STAY_MS = 1200;
const PLAY_TIMEOUT_MS = 8000;
/** What alters the audio does so every time. A busy machine's dropout does not. */
const TRIES = 3;

/** Quiet noise on the 24-bit grid: any resampling, mixing, dither or change of volume alters it. */
function knownSignal(rate: number): Buffer {
  let state = 1;
  const samples = Float32Array.from({ length: SIGNAL_SEC * rate * 2 }, () => {
    state = (Math.imul(state, 1_664_525) + 1_013_904_223) | 0;
    return ((state >> 14) | 1) / 2 ** 23;
  });
  return Buffer.from(samples.buffer);
}

async function play({ name, rate }: SinkSpec, audio: Buffer): Promise<void> {
  const child = startTool("pacat", [
    ...["--raw", "--format=float32le", "--channels=2", `--rate=${rate}`, `--device=${name}`, `--volume=${FULL_VOLUME}`],
    ...["--latency-msec=200", "--client-name=record-doctor", "--property=node.dont-reconnect=true"],
  ]);
  const timer = setTimeout(() => child.kill("SIGKILL"), PLAY_TIMEOUT_MS);
  child.stdin.end(audio);
  await new Promise((resolve) => child.on("close", resolve));
  clearTimeout(timer);
}

/** Throws unless the capture holds the signal exactly. */
export async function checkAudioPath(spec: SinkSpec): Promise<void> {
  const signal = knownSignal(spec.rate);
  const padding = Buffer.alloc(Math.round(PADDING_SEC * spec.rate) * 8);
  const captured: Buffer[] = [];
  const isBack = (): boolean => Buffer.concat(captured).includes(signal);
  try {
    await ensureSink(spec);
    const stop = await captureMonitor(spec.name, spec.rate, {
      arrived() {},
      ended() {},
      audio: (frames) => captured.push(frames),
    });
    for (let tried = 0; tried < TRIES && !isBack(); tried++)
      await play(spec, Buffer.concat([padding, signal, padding]));
    stop();
  } finally {
    await removeSinkIfOurs(spec.name);
  }
  if (isBack()) return;
  if (Buffer.concat(captured).every((byte) => byte === 0))
    throw new UserError(
      "The test signal never reached the capture. Check that the session manager (WirePlumber) is running.",
    );
  throw new UserError(
    "The test signal came back altered. Remove any client settings named here, and any effects (EasyEffects) that take every stream.",
  );
}

/** Moves the player's stream into a temporary sink for a moment. Throws if something takes it back. */
export async function checkStreamStays(spec: SinkSpec, stream: Stream): Promise<void> {
  const sinkOf = async (): Promise<Device | undefined> => {
    const [sinks, streams] = await Promise.all([listSinks(), listStreams()]);
    return sinks.find(({ index }) => index === streams.find((one) => one.index === stream.index)?.sink);
  };
  const home = await sinkOf();
  if (!home) return;
  try {
    await ensureSink(spec);
    await moveStream(stream, spec.name);
    await Bun.sleep(STAY_MS);
    const found = await sinkOf();
    if (found && found.name !== spec.name) throw new UserError(divertedMessage(found));
  } finally {
    await giveBack(spec.name, homeOf(stream, home.name), ({ index }) => index === stream.index);
    await removeSinkIfOurs(spec.name);
  }
}
