// Questions about the samples of a recording, asked many times over and with little memory.

import { MAX_DITHER, PROBE_SEC, sameSampleCount } from "../../recording/samples.ts";
import type { Wav } from "../../recording/wav-header.ts";
import { BLOCK_FRAMES, readWav } from "../../recording/wav-reader.ts";

/** A fade begins with no more zeros than this. */
export const FADED_FRAMES = 2;
/** So much sound can be recognised, even if a fault follows at once. */
const SCRAP_SEC = 0.002;
/** A probe that is not this many times the dither is found everywhere. */
export const ABOVE_DITHER = 8;
/** Two hearings are lined up this far into their sound, each in turn, to get past a fault at the beginning. */
const DEPTHS_SEC = [0, 0.02, 0.16, 0.4, 1, 2, 4, 8, 11];

function indexNear(samples: Float32Array, value: number, tolerance: number, from: number): number {
  if (tolerance === 0) return samples.indexOf(value, from);
  for (let at = from; at < samples.length; at++) if (Math.abs(samples[at] - value) <= tolerance) return at;
  return -1;
}

export type Tape = ReturnType<typeof openTape>;

/** Samples that differ by no more than `tolerance` are the same, and those within it of zero are silence. */
export function openTape(wav: Wav, tolerance: number) {
  const { channels, rate } = wav;
  const reader = readWav(wav);
  const frames = (seconds: number): number => Math.round(seconds * rate);
  const [probeFrames, scrapFrames] = [PROBE_SEC, SCRAP_SEC].map(frames);
  const buffers = [0, 1].map(() => new Float32Array((BLOCK_FRAMES + probeFrames) * channels));

  /** The array is good until the next read into the same buffer. */
  function read(frame: number, count: number, buffer = 0): Float32Array {
    const samples = buffers[buffer].subarray(0, count * channels).fill(0);
    for (const block of reader.blocks(frame, frame + count))
      samples.set(block.samples, (block.startFrame - frame) * channels);
    return samples;
  }

  /** How many of `count` frames pass, block by block. `passing` gets a block's offset and size. Most fail at once. */
  function countWhile(count: number, passing: (offset: number, size: number) => number): number {
    for (let [offset, most] = [0, probeFrames]; offset < count; most = Math.min(4 * most, BLOCK_FRAMES)) {
      const size = Math.min(most, count - offset);
      const passed = passing(offset, size);
      if (passed < size) return offset + passed;
      offset += size;
    }
    return Math.max(0, count);
  }
  const inFrames = (sampleCount: number): number => Math.floor(sampleCount / channels);

  /** For how many frames, up to `count`, the samples from `a` on are those from `b` on. */
  const sameAfter = (a: number, b: number, count: number): number =>
    countWhile(count, (offset, size) => {
      const [own, other] = [read(a + offset, size), read(b + offset, size, 1)];
      const [ownBytes, otherBytes] = [own, other].map(({ buffer, byteLength }) => Buffer.from(buffer, 0, byteLength));
      return ownBytes.equals(otherBytes) ? size : inFrames(sameSampleCount(own, 0, other, 0, own.length, tolerance));
    });

  const isSame = (a: number, b: number, count = probeFrames): boolean => sameAfter(a, b, count) === count;

  const sameBefore = (a: number, b: number, count: number): number =>
    countWhile(count, (offset, size) => {
      const [own, other] = [read(a - offset - size, size).reverse(), read(b - offset - size, size, 1).reverse()];
      return inFrames(sameSampleCount(own, 0, other, 0, own.length, tolerance));
    });

  function silentCount(samples: Float32Array, level: number): number {
    let at = 0;
    while (at < samples.length && Math.abs(samples[at]) <= level) at++;
    return inFrames(at);
  }
  const silentAfter = (frame: number, count: number, level = tolerance): number =>
    countWhile(count, (offset, size) => silentCount(read(frame + offset, size), level));
  const isSilent = (frame: number, count: number, level = tolerance): boolean =>
    silentAfter(frame, count, level) >= count;
  /** The first sound from `from` on, or else `to`. */
  const nextSound = (from: number, to: number, level = tolerance): number => from + silentAfter(from, to - from, level);
  /** Under dither, a fade ends in sound that one lap has above it and another has not. */
  const quietAfter = (frame: number, count: number): number => silentAfter(frame, count, 2 * tolerance);
  const silentBefore = (frame: number, count: number, level = tolerance): number =>
    countWhile(count, (offset, size) => silentCount(read(frame - offset - size, size).reverse(), level));

  /** Whether the samples at `less` are those at `full`, or nearer to zero, as under a fade or a dropout. */
  const isLess = (less: number, full: number, count: number): boolean =>
    count ===
    countWhile(count, (offset, size) => {
      const [own, other] = [read(less + offset, size), read(full + offset, size, 1)];
      return own.every((sample, at) => Math.abs(sample - other[at] / 2) <= Math.abs(other[at] / 2) + tolerance)
        ? size
        : 0;
    });

  /** Whether the sound breaks here, as where two pieces are joined: it bends far more sharply than in the `count` frames before. */
  function isBreak(frame: number, count = probeFrames): boolean {
    const samples = read(frame - count, count + 1);
    const bends = samples
      .slice(2 * channels)
      .map((sample, at) => Math.abs(sample - 2 * samples[at + channels] + samples[at]));
    return Math.max(...bends.slice(-channels)) > 2 * Math.max(MAX_DITHER, ...bends.slice(0, -channels));
  }

  /** Each frame between `from` and `to` that begins the same few samples as `frame` does. Silence is found nowhere. */
  function find(frame: number, from: number, to: number, count = probeFrames): number[] {
    const probe = read(frame, count, 1);
    const loudest = probe.reduce((best, sample, at) => (Math.abs(sample) > Math.abs(probe[best]) ? at : best), 0);
    const [peak, found] = [probe[loudest], [] as number[]];
    for (let first = from; first + count <= to && Math.abs(peak) > ABOVE_DITHER * tolerance; first += BLOCK_FRAMES) {
      const samples = read(first, Math.min(BLOCK_FRAMES + count - 1, to - first));
      const last = samples.length - probe.length + loudest;
      for (
        let at = indexNear(samples, peak, tolerance, loudest);
        at >= 0 && at <= last;
        at = indexNear(samples, peak, tolerance, at + 1)
      )
        if (
          (at - loudest) % channels === 0 &&
          sameSampleCount(samples, at - loudest, probe, 0, probe.length, tolerance) === probe.length
        )
          found.push(first + (at - loudest) / channels);
    }
    return found;
  }

  /** The frames from `from` on by which the sound up to `to` can be found elsewhere, deeper and deeper. Faint sound is found anywhere. */
  function* probesIn(from: number, to: number): Generator<number> {
    for (const depth of DEPTHS_SEC.map(frames)) {
      const frame = nextSound(from + depth, to, Math.max(MAX_DITHER, ABOVE_DITHER * tolerance));
      if (frame + probeFrames <= to) yield frame;
    }
  }

  return {
    ...{ wav, tolerance, frames, probeFrames, read, sameAfter, sameBefore, silentAfter, silentBefore, isLess },
    ...{ scrapFrames, quietAfter, isSame, isSilent, nextSound, isBreak, find, probesIn },
    [Symbol.dispose]: () => reader[Symbol.dispose](),
  };
}
