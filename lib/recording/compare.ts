// Finds the same samples in two places.
import type { Wav } from "./wav-header.ts";
import { readWav } from "./wav-reader.ts";

/** Long enough to occur once in music, and to fit between two gates. */
const PROBE_FRAMES = 1024;
/** Compared at a time, so that memory does not grow with the track. */
const PIECE_FRAMES = 1 << 17;

/** -70 dBFS: more than two runs of a 16-bit dither differ by, and less than can be heard. */
const MAX_DITHER = 3.2e-4;
/** Half way between two 16-bit values, so that dither hardly ever lifts a sample over it. */
const CLEAR_LEVEL = 655.5 / 32_768;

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

/** Two takes have the same samples, or are alike but for a player's dither, or differ. */
export type Likeness = "same" | "alike" | "different";

/** The first frame that is at least this loud. */
function firstSound(excerpt: Excerpt, level: number): number | undefined {
  using reader = readWav(excerpt.wav);
  for (const { samples, startFrame } of reader.blocks(excerpt.startFrame, excerpt.endFrame)) {
    const at = samples.findIndex((sample) => Math.abs(sample) >= level);
    if (at >= 0) return startFrame + Math.floor(at / excerpt.wav.channels);
  }
  return undefined;
}

/** How `a` compares with the take `b`, which may be cut up to `reachFrames` apart from it. Silence alone proves nothing. */
export function likenessOf(a: Excerpt, b: Excerpt, reachFrames: number): Likeness {
  if (a.wav.rate !== b.wav.rate || a.wav.channels !== b.wav.channels) return "different";
  const frame = firstSound(a, CLEAR_LEVEL) ?? firstSound(a, Number.MIN_VALUE);
  if (frame === undefined) return "different";
  const nearFrame = b.startFrame + frame - a.startFrame;
  // Dither defeats the search for equal samples, and the first clear sound of each then lines the two up.
  const other = findSameSamples(a.wav, frame, b.wav, nearFrame, reachFrames) ?? firstSound(b, CLEAR_LEVEL);
  if (other === undefined || Math.abs(other - nearFrame) > reachFrames) return "different";
  let likeness: Likeness = "same";
  for (let startFrame = a.startFrame; startFrame < a.endFrame; startFrame += PIECE_FRAMES) {
    const endFrame = Math.min(a.endFrame, startFrame + PIECE_FRAMES);
    const own = bytesOf({ wav: a.wav, startFrame, endFrame });
    const others = bytesOf({ wav: b.wav, startFrame: startFrame + other - frame, endFrame: endFrame + other - frame });
    if (own.equals(others)) continue;
    const [x, y] = [own, others].map((bytes) => new Float32Array(new Uint8Array(bytes).buffer));
    if (!x.every((sample, at) => Math.abs(sample - y[at]) < MAX_DITHER)) return "different";
    likeness = "alike";
  }
  return likeness;
}
