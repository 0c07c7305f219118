// Finds the same samples in two places.
import type { Wav } from "./wav-header.ts";
import { readWav } from "./wav-reader.ts";

/** Long enough to occur once in music, and to fit between two gates. */
const PROBE_FRAMES = 1024;
/** Compared at a time, so that memory does not grow with the track. */
const PIECE_FRAMES = 1 << 17;

export interface Stretch {
  startFrame: number;
  endFrame: number;
}

export type Excerpt = Stretch & { wav: Wav };

function bytesOf({ wav, startFrame, endFrame }: Excerpt): Buffer {
  using reader = readWav(wav);
  // Copies, as the reader uses its array again.
  return Buffer.concat(
    Array.from(reader.blocks(startFrame, endFrame), ({ samples }) => new Uint8Array(samples.slice().buffer)),
  );
}

/** The frame nearest `nearFrame`, and within reach of it, at which `wav` has the samples that `source` has from `frame` on. */
export function findSameSamples(
  source: Wav,
  frame: number,
  wav: Wav,
  nearFrame: number,
  reachFrames: number,
): number | undefined {
  const frameSize = 4 * wav.channels;
  const probe = bytesOf({ wav: source, startFrame: frame, endFrame: frame + PROBE_FRAMES });
  if (probe.length < PROBE_FRAMES * frameSize || probe.every((byte) => byte === 0)) return undefined;
  const startFrame = Math.max(0, nearFrame - reachFrames);
  const field = bytesOf({ wav, startFrame, endFrame: nearFrame + reachFrames + PROBE_FRAMES });
  const middle = (nearFrame - startFrame) * frameSize;
  const found = [field.indexOf(probe, middle), field.lastIndexOf(probe, middle)].filter(
    (at) => at >= 0 && at % frameSize === 0,
  );
  const [nearest] = found.sort((a, b) => Math.abs(a - middle) - Math.abs(b - middle));
  return nearest === undefined ? undefined : startFrame + nearest / frameSize;
}

/**
 * Two plays of a track agree from its first sample on, and not before, unless the same thing preceded both. Takes a
 * frame near the start of each, and returns the two true ones; or else the first as it is, and its like in the second.
 */
export function findCommonStart(
  wav: Wav,
  nearFrames: [number, number],
  reachFrames: number,
): { starts: [number, number]; isTrue: boolean } | undefined {
  const inside = nearFrames[0] + reachFrames;
  const other = findSameSamples(wav, inside, wav, nearFrames[1] + reachFrames, reachFrames);
  if (other === undefined || Math.min(inside, other) < 2 * reachFrames) return undefined;
  const [a, b] = [inside, other].map((endFrame) => bytesOf({ wav, startFrame: endFrame - 2 * reachFrames, endFrame }));
  const last = a.findLastIndex((byte, index) => byte !== b[index]);
  const agreeFrames = 2 * reachFrames - 1 - Math.floor(last / (4 * wav.channels));
  const backFrames = last < 0 ? reachFrames : agreeFrames;
  return { starts: [inside - backFrames, other - backFrames], isTrue: last >= 0 };
}

/** Whether all of `a` is in the other recording too, beginning within reach of `nearFrame`. Silence alone proves nothing. */
export function hasSameSamples(a: Excerpt, wav: Wav, nearFrame: number, reachFrames: number): boolean {
  if (a.wav.rate !== wav.rate || a.wav.channels !== wav.channels) return false;
  const pieces: Excerpt[] = [];
  for (let startFrame = a.startFrame; startFrame < a.endFrame; startFrame += PIECE_FRAMES)
    pieces.push({ wav: a.wav, startFrame, endFrame: Math.min(a.endFrame, startFrame + PIECE_FRAMES) });
  let shift: number | undefined;
  for (const piece of pieces) {
    const at = bytesOf(piece).findIndex((byte) => byte !== 0);
    if (at < 0) continue;
    const frame = piece.startFrame + Math.floor(at / (4 * wav.channels));
    const found = findSameSamples(a.wav, frame, wav, nearFrame + frame - a.startFrame, reachFrames);
    shift = found === undefined ? undefined : found - frame;
    break;
  }
  if (shift === undefined) return false;
  const by = shift;
  return pieces.every((piece) =>
    bytesOf(piece).equals(bytesOf({ wav, startFrame: piece.startFrame + by, endFrame: piece.endFrame + by })),
  );
}
