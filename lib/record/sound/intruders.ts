// Listens to single streams, to tell whether anything but the music sounded into the sink.

import { FRAME_SIZE_IN_BYTES } from "../../recording/wav-writer.ts";
import { intruderMessage } from "./path-faults.ts";
import { moveStream, type Stream } from "./server.ts";
import { startTool } from "./tools.ts";

const CHUNK_MS = 50;
/** A stream that gives nothing but zeros for this long was silent in the moment before it was found, too. */
const LISTEN_MS = 400;
/** A stream that gives nothing at all is waited for this long. */
const PATIENCE_MS = 4 * LISTEN_MS;
/** Two streams of the player that sound together for longer are not handing over from one track to the next. */
const HANDOVER_MS = 300;

const LINGER_MS = 200;

interface Listening {
  /** When it last sounded. */
  soundMs: number;
  heardMs: number;
  stop(): void;
}

function listenTo(stream: Stream, rate: number, onChunk?: () => void): Listening {
  const format = ["--raw", "--format=float32le", "--channels=2", `--rate=${rate}`, `--latency-msec=${CHUNK_MS}`];
  const own = [
    "--client-name=record-slice",
    "--property=node.dont-reconnect=true",
    "--property=node.dont-fallback=true",
  ];
  const child = startTool("parec", [...format, ...own, `--monitor-stream=${stream.index}`]);
  const listening = { soundMs: Number.NEGATIVE_INFINITY, heardMs: 0, stop: () => void child.kill("SIGKILL") };
  child.stdout.on("data", (chunk: Buffer) => {
    listening.heardMs += (1000 * chunk.length) / FRAME_SIZE_IN_BYTES / rate;
    // Without the sign bit, which a silent stream may set.
    if (chunk.some((byte) => (byte & 0x7f) !== 0)) listening.soundMs = performance.now();
    onChunk?.();
  });
  return listening;
}

export interface Others {
  /** Takes the other programs' streams that are in the sink, perhaps since `sinceMs`, and moves them to `sinkName`. */
  see(streams: Stream[], sinkName: string, sinceMs: number): void;
  /** About one that sounded, for as long as it is in the sink. */
  complaint(): string | undefined;
}

export function keepOthersOut(rate: number, onSound: (agoMs: number) => void, onMoved: () => void): Others {
  /** The streams that are being moved out, and whether each has been corked at every look. */
  const leaving = new Map<number, boolean>();
  const loud = new Map<number, string>();
  // A stream is listened to before it is moved, because a move ends the listening. A paused stream is too, as it may resume.
  async function evict(stream: Stream, sinkName: string, sinceMs: number): Promise<void> {
    const seenMs = performance.now();
    leaving.set(stream.index, stream.corked);
    const listening = listenTo(stream, rate);
    const hasSounded = (): boolean => listening.soundMs > 0;
    while (!hasSounded() && listening.heardMs < LISTEN_MS && performance.now() - seenMs < PATIENCE_MS)
      await Bun.sleep(CHUNK_MS / 5);
    // A stream that ends before any of it is heard, such as a short click, counts as loud.
    const wasSilent = listening.heardMs >= LISTEN_MS || leaving.get(stream.index);
    await moveStream(stream, sinkName);
    // What it sent before the move is still on its way through the sink.
    await Bun.sleep(LINGER_MS);
    listening.stop();
    const isLoud = !stream.mute && (hasSounded() || !wasSilent);
    if (isLoud) {
      loud.set(stream.index, intruderMessage(stream));
      onSound(performance.now() - sinceMs);
    } else loud.delete(stream.index);
    leaving.delete(stream.index);
    if (isLoud || !stream.corked) onMoved();
  }
  return {
    see(streams, sinkName, sinceMs) {
      for (const index of loud.keys()) if (!streams.some((stream) => stream.index === index)) loud.delete(index);
      for (const stream of streams) {
        if (!leaving.has(stream.index)) void evict(stream, sinkName, sinceMs);
        else if (!stream.corked) leaving.set(stream.index, false);
      }
    },
    complaint: () => [...loud.values()].at(0),
  };
}

/** A browser has a stream for each tab. Returns the function that is given the player's running streams. */
export function watchOverlap(rate: number, report: (isOverlapping: boolean) => void): (streams: Stream[]) => void {
  const listenings = new Map<number, Listening>();
  let sinceMs: number | undefined;
  function check(): void {
    const nowMs = performance.now();
    const sounding = [...listenings.values()].filter(({ soundMs }) => nowMs - soundMs < 3 * CHUNK_MS);
    sinceMs = sounding.length > 1 ? (sinceMs ?? nowMs) : undefined;
    report(sinceMs !== undefined && nowMs - sinceMs > HANDOVER_MS);
  }
  return (streams) => {
    const wanted = streams.length > 1 ? streams : [];
    for (const [index, listening] of listenings) {
      if (wanted.some((stream) => stream.index === index)) continue;
      listening.stop();
      listenings.delete(index);
    }
    for (const stream of wanted)
      if (!listenings.has(stream.index)) listenings.set(stream.index, listenTo(stream, rate, check));
    check();
  };
}
