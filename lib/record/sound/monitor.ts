import { FRAME_SIZE_IN_BYTES } from "../../recording/wav-writer.ts";
import { UserError } from "../../system/errors.ts";
import { FULL_VOLUME } from "./server.ts";
import { startTool } from "./tools.ts";

/** By default parec holds two seconds, which are lost when it is killed. */
const LATENCY_MS = 100;
/**
 * PulseAudio moves a capture whose sink is gone to another source, perhaps a microphone. parec says so at once, but on
 * another pipe, so audio is held for this long before it is passed on.
 */
const HOLD_MS = 150;
const CONNECT_TIMEOUT_MS = 5000;

export interface AudioListener {
  /** Frames have arrived, and are being held. */
  arrived(frames: number): void;
  /** Whole float32 stereo frames, known to come from the monitor. */
  audio(frames: Buffer): void;
  /** The capture ended by itself; what was being held is dropped. */
  ended(cause: string): void;
}

/** Captures the sink's monitor and nothing else. Resolves, once audio flows, to the function that stops it. */
export function captureMonitor(sink: string, rate: number, listener: AudioListener): Promise<() => void> {
  const source = `${sink}.monitor`;
  const child = startTool("parec", [
    ...["--verbose", "--raw", "--format=float32le", "--channels=2", `--rate=${rate}`, `--device=${source}`],
    ...[`--latency-msec=${LATENCY_MS}`, `--volume=${FULL_VOLUME}`, "--client-name=record-slice"],
    ...["--property=node.dont-reconnect=true", "--property=node.dont-fallback=true"],
  ]);
  const held: { frames: Buffer; arrivalMs: number }[] = [];
  let tornFrame: Buffer = Buffer.alloc(0);
  let tornLine = "";
  let lastMessage = "the capture process ended";
  let state: "connecting" | "connected" | "flowing" | "over" = "connecting";

  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => end("no audio came"), CONNECT_TIMEOUT_MS);

    function end(cause?: string): void {
      const before = state;
      state = "over";
      clearTimeout(timer);
      child.kill("SIGKILL");
      if (before === "over") return;
      if (cause === undefined) for (const { frames } of held) listener.audio(frames);
      else if (before === "flowing") listener.ended(cause);
      else reject(new UserError(`Cannot capture ${source}: ${cause}. Run record doctor.`));
    }

    child.stderr.on("data", (chunk: Buffer) => {
      const lines = (tornLine + chunk.toString()).split(/[\r\n]/);
      tornLine = lines.pop() ?? "";
      for (const line of lines) {
        const device = /(?:Connected|moved) to device (\S+)/.exec(line)?.[1];
        if (device === source && state === "connecting") state = "connected";
        else if (device && device !== source) end("the capture was moved off the sink");
        else if (/^Stream error/.test(line)) lastMessage = "the sink went away";
        else if (/^Connection failure/.test(line)) lastMessage = "the sound server went away";
      }
    });

    child.stdout.on("data", (chunk: Buffer) => {
      if (state === "over") return;
      const bytes = Buffer.concat([tornFrame, chunk]);
      const wholeBytes = bytes.length - (bytes.length % FRAME_SIZE_IN_BYTES);
      const arrivalMs = performance.now();
      tornFrame = bytes.subarray(wholeBytes);
      held.push({ frames: bytes.subarray(0, wholeBytes), arrivalMs });
      listener.arrived(wholeBytes / FRAME_SIZE_IN_BYTES);
      if (state === "connecting") return;
      if (state === "connected") {
        state = "flowing";
        clearTimeout(timer);
        resolve(() => end());
      }
      const due = held.splice(
        0,
        held.findIndex((entry) => arrivalMs - entry.arrivalMs < HOLD_MS),
      );
      for (const { frames } of due) listener.audio(frames);
    });

    child.on("close", () => end(lastMessage));
  });
}
