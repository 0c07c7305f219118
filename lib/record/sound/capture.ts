// Keeps audio flowing from the sink into the recording, through the loss of the capture, the sink or the server.

import { FRAME_SIZE_IN_BYTES } from "../../recording/wav-writer.ts";
import { sleptSec } from "../../system/environment.ts";
import { causeOf } from "../../system/errors.ts";
import { formatSpan } from "../../system/format.ts";
import { frameClock } from "./frame-clock.ts";
import { captureMonitor } from "./monitor.ts";
import { ensureSink, type SinkSpec } from "./sink.ts";

/** A sound server restarts in a second or two. */
const RECOVERY_MS = 15_000;
const RETRY_MS = 200;
const CHECK_MS = 500;
/** A capture that sends nothing through this many checks is stuck. Checks, not time: we may have been stopped too. */
const STUCK_CHECKS = 6;
/** Uptime gaining this much on the monotonic clock means a suspend. */
const SUSPEND_SEC = 1;

export interface CaptureListener {
  audio(frames: Buffer): void;
  outage(frame: number, endFrame: number, cause: string): void;
  recovered(): void;
  failed(message: string): void;
}

export interface Capture {
  startUnixSec: number;
  /** The frame that is sounding now. */
  now(): number;
  isRunning(): boolean;
  /** Returns the number of frames recorded. */
  stop(): Promise<number>;
}

export async function startCapture(spec: SinkSpec, listener: CaptureListener): Promise<Capture> {
  const clock = frameClock(spec.rate);
  const now = (): number => clock.frameAt(performance.now());
  let recordedFrames = 0;
  let quietChecks = 0;
  let isStopping = false;
  let recovering: Promise<void> | undefined;

  const capture = (): Promise<() => void> =>
    captureMonitor(spec.name, spec.rate, {
      arrived(frames) {
        quietChecks = 0;
        const loss = clock.arrived(frames, performance.now());
        if (loss) listener.outage(loss.frame, loss.endFrame, `${formatSpan(loss.lostSec)} of audio never arrived`);
      },
      audio(frames) {
        recordedFrames += frames.length / FRAME_SIZE_IN_BYTES;
        listener.audio(frames);
      },
      ended: brokeOff,
    });

  function brokeOff(cause: string): void {
    listener.outage(recordedFrames, recordedFrames, cause);
    recovering = recover(cause).then(() => {
      recovering = undefined;
    });
  }

  async function recover(cause: string): Promise<void> {
    const deadlineMs = performance.now() + RECOVERY_MS;
    while (!isStopping) {
      clock.stopAt(recordedFrames);
      try {
        await ensureSink(spec);
        stopCapture = await capture();
        return listener.recovered();
      } catch (error) {
        if (performance.now() > deadlineMs)
          return listener.failed(`Capture stopped (${cause}) and could not start again. ${causeOf(error)}`);
        await Bun.sleep(RETRY_MS);
      }
    }
  }

  let stopCapture = await capture();
  const startUnixSec = Date.now() / 1000 - now() / spec.rate;
  let last = { frame: 0, sleptSec: sleptSec() };

  function check(): void {
    if (!recovering && ++quietChecks > STUCK_CHECKS) {
      quietChecks = 0;
      stopCapture();
      brokeOff("the capture stalled");
    }
    const slept = sleptSec();
    if (slept - last.sleptSec > SUSPEND_SEC)
      listener.outage(last.frame, now(), `the machine was suspended for ${formatSpan(slept - last.sleptSec)}`);
    last = { frame: now(), sleptSec: slept };
  }
  const timer = setInterval(check, CHECK_MS);

  return {
    startUnixSec,
    now,
    isRunning: () => recovering === undefined,
    async stop() {
      isStopping = true;
      clearInterval(timer);
      await recovering;
      stopCapture();
      clock.stopAt(recordedFrames);
      return recordedFrames;
    },
  };
}
