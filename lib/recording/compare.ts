// Finds the same samples in two places.
import type { Wav } from "./wav-header.ts";
import { readWav } from "./wav-reader.ts";

/** Long enough to occur once in music, and to fit between two gates. */
export const PROBE_FRAMES = 1024;
/** Compared at a time, so that memory does not grow with the track. */
const PIECE_FRAMES = 1 << 17;

/** -70 dBFS: more than two runs of a 16-bit dither differ by, and less than can be heard. */
const MAX_DITHER = 3.2e-4;
/** Sound of this level is found again in spite of dither. */
const CLEAR_LEVEL = 0.02;

export interface Stretch {
  startFrame: number;
  endFrame: number;
}

export type Excerpt = Stretch & { wav: Wav };

export function samplesOf({ wav, startFrame, endFrame }: Excerpt): Float32Array {
  using reader = readWav(wav);
  const first = Math.max(0, startFrame);
  const all = new Float32Array(Math.max(0, Math.min(endFrame, wav.frames) - first) * wav.channels);
  for (const block of reader.blocks(first, endFrame)) all.set(block.samples, (block.startFrame - first) * wav.channels);
  return all;
}

/**
 * The frame nearest `nearFrame`, and within reach of it, at which `wav` has the samples that `source` has from `frame` on.
 * Where those are clearly louder than dither, they may differ by that.
 */
export function findSameSamples(
  source: Wav,
  frame: number,
  wav: Wav,
  nearFrame: number,
  reachFrames: number,
): number | undefined {
  const probe = samplesOf({ wav: source, startFrame: frame, endFrame: frame + PROBE_FRAMES });
  const loudest = probe.reduce((best, sample, at) => (Math.abs(sample) > Math.abs(probe[best]) ? at : best), 0);
  if (probe.length < PROBE_FRAMES * wav.channels || probe[loudest] === 0) return undefined;
  const startFrame = Math.max(0, nearFrame - reachFrames);
  const field = samplesOf({ wav, startFrame, endFrame: nearFrame + reachFrames + PROBE_FRAMES });
  for (const tolerance of Math.abs(probe[loudest]) < CLEAR_LEVEL ? [0] : [0, MAX_DITHER])
    for (let shift = 0; shift <= reachFrames; shift = shift > 0 ? -shift : 1 - shift) {
      const first = (nearFrame + shift - startFrame) * wav.channels;
      if (!(Math.abs(field[first + loudest] - probe[loudest]) <= tolerance)) continue;
      if (probe.every((sample, at) => Math.abs(field[first + at] - sample) <= tolerance)) return nearFrame + shift;
    }
  return undefined;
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
  const around = (frame: number): Float32Array =>
    samplesOf({ wav, startFrame: frame - 2 * reachFrames, endFrame: frame + PROBE_FRAMES });
  const [a, b] = [inside, other].map(around);
  const last = a.findLastIndex((sample, index) => sample !== b[index]);
  // The two were only alike: dither hides where they part.
  if (last >= 2 * reachFrames * wav.channels) return undefined;
  // A play that is faded in out of silence begins with its first sound, though it agrees only later.
  const restFrames = Math.floor(Math.max(...[a, b].map((samples) => samples.findIndex(Boolean))) / wav.channels);
  const partFrames = Math.floor(last / wav.channels) + 1;
  const first = restFrames > reachFrames / 4 ? Math.min(restFrames, partFrames) : partFrames;
  const backFrames = last < 0 ? reachFrames : 2 * reachFrames - first;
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
  const other = findSameSamples(a.wav, frame, b.wav, nearFrame, reachFrames);
  if (other === undefined) return "different";
  let likeness: Likeness = "same";
  for (let startFrame = a.startFrame; startFrame < a.endFrame; startFrame += PIECE_FRAMES) {
    const endFrame = Math.min(a.endFrame, startFrame + PIECE_FRAMES);
    const own = samplesOf({ wav: a.wav, startFrame, endFrame });
    const others = samplesOf({
      wav: b.wav,
      startFrame: startFrame + other - frame,
      endFrame: endFrame + other - frame,
    });
    if (Buffer.from(own.buffer).equals(Buffer.from(others.buffer))) continue;
    if (!own.every((sample, at) => Math.abs(sample - others[at]) < MAX_DITHER)) return "different";
    likeness = "alike";
  }
  return likeness;
}
