// Listens to single streams, to tell whether anything but the music sounded into the sink.

import { FRAME_SIZE_IN_BYTES } from "../recording/wav-writer.ts";
import { intruderMessage } from "./path-faults.ts";
import { moveStream, type Stream } from "./server.ts";
import { startTool } from "./tools.ts";

const CHUNK_MS = 50;
/** A stream that gives nothing but zeros for this long was silent in the moment before it was found, too. */
const PROOF_MS = 400;
/** Two streams of the player that sound together for longer are not handing over from one track to the next. */
const HANDOVER_MS = 300;

interface Listening {
  /** When it last sounded. */
  soundMs: number;
  heardMs: number;
  stop(): void;
}

function listenTo(stream: Stream, rate: number, onChunk: () => void): Listening {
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
    onChunk();
  });
  return listening;
}

/** Whether another program's stream is shown to be silent. One that ends before it can be heard is not. */
function isSilentStream(stream: Stream, rate: number): Promise<boolean> {
  return new Promise((resolve) => {
    const end = (isSilent: boolean): void => {
      clearTimeout(timer);
      listening.stop();
      resolve(isSilent);
    };
    const timer = setTimeout(() => end(false), 4 * PROOF_MS);
    const listening = listenTo(stream, rate, () => {
      if (listening.soundMs > 0 || listening.heardMs >= PROOF_MS) end(listening.soundMs < 0);
    });
  });
}

export interface Others {
  /** Takes the other programs' streams that are in the sink, and moves them to `sinkName`. */
  see(streams: Stream[], sinkName: string): void;
  /** About one that sounded, for as long as it is in the sink. */
  complaint(): string | undefined;
}

export function keepOthersOut(rate: number, onSound: (agoMs: number) => void, onMoved: () => void): Others {
  const busy = new Set<number>();
  const loud = new Map<number, string>();
  // It is heard first, since a move ends the listening.
  async function evict(stream: Stream, sinkName: string): Promise<void> {
    const seenMs = performance.now();
    busy.add(stream.index);
    if (stream.corked || stream.mute || (await isSilentStream(stream, rate))) loud.delete(stream.index);
    else {
      loud.set(stream.index, intruderMessage(stream));
      onSound(performance.now() - seenMs);
    }
    await moveStream(stream, sinkName);
    busy.delete(stream.index);
    if (!stream.corked) onMoved();
  }
  return {
    see(streams, sinkName) {
      for (const index of loud.keys()) if (!streams.some((stream) => stream.index === index)) loud.delete(index);
      for (const stream of streams) if (!busy.has(stream.index)) void evict(stream, sinkName);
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
