// Questions about the very samples of a recording: where sound begins and ends, and where the same samples come again.

import type { Wav } from "./wav-header.ts";
import { BLOCK_FRAMES, readWav } from "./wav-reader.ts";

/** -70 dBFS: more than two runs of a 16-bit dither differ by, and less than can be heard. */
export const MAX_DITHER = 3.2e-4;
/** -48 dBFS. Sound of this level is told from other sound in spite of dither. */
export const CLEAR_LEVEL = 0.004;
/** Long enough to occur once in music that does not loop, and short enough to fit between two gates. */
export const PROBE_SEC = 0.023;

export interface Stretch {
  startFrame: number;
  endFrame: number;
}

export type Excerpt = Stretch & { wav: Wav };

export const probeFramesOf = ({ rate }: Wav): number => Math.round(PROBE_SEC * rate);

/** What lies outside the recording is silence. */
export function samplesOf({ wav, startFrame, endFrame }: Excerpt): Float32Array {
  using reader = readWav(wav);
  const all = new Float32Array(Math.max(0, endFrame - startFrame) * wav.channels);
  for (const block of reader.blocks(startFrame, endFrame))
    all.set(block.samples, (block.startFrame - startFrame) * wav.channels);
  return all;
}

/** The first frame that is louder than `level`. */
export function firstSound({ wav, startFrame, endFrame }: Excerpt, level: number): number | undefined {
  using reader = readWav(wav);
  for (const { samples, startFrame: blockFrame } of reader.blocks(startFrame, endFrame))
    for (let at = 0; at < samples.length; at++)
      if (Math.abs(samples[at]) > level) return blockFrame + Math.floor(at / wav.channels);
  return undefined;
}

/** The last frame that is louder than `level`. */
export function lastSound({ wav, startFrame, endFrame }: Excerpt, level: number): number | undefined {
  for (let to = endFrame; to > startFrame; to -= BLOCK_FRAMES) {
    const from = Math.max(startFrame, to - BLOCK_FRAMES);
    const samples = samplesOf({ wav, startFrame: from, endFrame: to });
    for (let at = samples.length - 1; at >= 0; at--)
      if (Math.abs(samples[at]) > level) return from + Math.floor(at / wav.channels);
  }
  return undefined;
}

/** Each run of at least `minFrames` that is no louder than `level`. */
export function silencesIn({ wav, startFrame, endFrame }: Excerpt, level: number, minFrames: number): Stretch[] {
  using reader = readWav(wav);
  const found: Stretch[] = [];
  const shift = wav.channels - 1;
  let quietFrom = startFrame;
  for (const { samples, startFrame: blockFrame } of reader.blocks(startFrame, endFrame))
    for (let at = 0; at < samples.length; at++) {
      if (Math.abs(samples[at]) <= level) continue;
      const frame = blockFrame + (at >> shift);
      if (frame - quietFrom >= minFrames) found.push({ startFrame: quietFrom, endFrame: frame });
      quietFrom = frame + 1;
    }
  return endFrame - quietFrom >= minFrames ? [...found, { startFrame: quietFrom, endFrame }] : found;
}

/** How many of the samples from `from` on are the same as those of `other` from `otherFrom` on, up to `count`. */
export function sameSampleCount(
  samples: Float32Array,
  from: number,
  other: Float32Array,
  otherFrom: number,
  count: number,
  tolerance: number,
): number {
  let at = 0;
  while (at < count && Math.abs(samples[from + at] - other[otherFrom + at]) <= tolerance) at++;
  return at;
}

/** The first frame of `excerpt` that `other` does not have `shift` frames later, or else the excerpt's end. */
function firstDifference(excerpt: Excerpt, other: Wav, shift: number, tolerance: number): number {
  const { wav, endFrame } = excerpt;
  for (let from = excerpt.startFrame; from < endFrame; from += BLOCK_FRAMES) {
    const to = Math.min(endFrame, from + BLOCK_FRAMES);
    const own = samplesOf({ wav, startFrame: from, endFrame: to });
    const others = samplesOf({ wav: other, startFrame: from + shift, endFrame: to + shift });
    const count = sameSampleCount(own, 0, others, 0, own.length, tolerance);
    if (count < own.length) return from + Math.floor(count / wav.channels);
  }
  return endFrame;
}

export interface Matches {
  /** In order. */
  frames: number[];
  /** Zero, unless the samples were found only within dither. */
  tolerance: number;
}

/** Each frame of `field` that begins the probe which `source` has at `frame`. Silence is found nowhere. */
export function findProbe(source: Wav, frame: number, field: Excerpt): Matches {
  const probeFrames = probeFramesOf(source);
  const probe = samplesOf({ wav: source, startFrame: frame, endFrame: frame + probeFrames });
  const loudest = probe.reduce((best, sample, at) => (Math.abs(sample) > Math.abs(probe[best]) ? at : best), 0);
  const peak = Math.abs(probe[loudest]);
  const samples = samplesOf({ ...field, endFrame: field.endFrame + probeFrames });
  for (const tolerance of peak > CLEAR_LEVEL ? [0, MAX_DITHER] : peak > 0 ? [0] : []) {
    const frames: number[] = [];
    for (let at = 0; at + probe.length < samples.length; at += source.channels)
      if (
        Math.abs(samples[at + loudest] - probe[loudest]) <= tolerance &&
        sameSampleCount(samples, at, probe, 0, probe.length, tolerance) === probe.length
      )
        frames.push(field.startFrame + at / source.channels);
    if (frames.length > 0) return { frames, tolerance };
  }
  return { frames: [], tolerance: 0 };
}

export const around = (wav: Wav, frame: number, reachFrames: number): Excerpt => ({
  wav,
  startFrame: frame - reachFrames,
  endFrame: frame + reachFrames + 1,
});

export const nearest = (frames: number[], to: number): number | undefined =>
  frames.toSorted((a, b) => Math.abs(a - to) - Math.abs(b - to)).at(0);

/** Two takes have the same samples, or are alike but for a player's dither, or differ. */
export type Likeness = "same" | "alike" | "different";

/** How `a` compares with the take `b`, which may be cut up to `reachFrames` apart from it. Silence alone proves nothing. */
export function likenessOf(a: Excerpt, b: Excerpt, reachFrames: number): Likeness {
  if (a.wav.rate !== b.wav.rate || a.wav.channels !== b.wav.channels) return "different";
  const frame = firstSound(a, CLEAR_LEVEL) ?? firstSound(a, 0);
  if (frame === undefined) return "different";
  const nearFrame = b.startFrame + frame - a.startFrame;
  const other = nearest(findProbe(a.wav, frame, around(b.wav, nearFrame, reachFrames)).frames, nearFrame);
  if (other === undefined) return "different";
  const startFrame = firstDifference(a, b.wav, other - frame, 0);
  if (startFrame === a.endFrame) return "same";
  return firstDifference({ ...a, startFrame }, b.wav, other - frame, MAX_DITHER) === a.endFrame ? "alike" : "different";
}
