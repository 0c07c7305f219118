// Peaks and clipping of a stretch of audio. Also the one place where samples that are not numbers are mended.
import { STEP_FRAMES } from "../plays/silences.ts";

/** The highest 16-bit value: a sample here or beyond counts as clipped. */
const FULL_SCALE = 32_767 / 32_768;
/** No player is 24 dB over full scale. Such a value is damage, and must not set an album's gain. */
const MAX_SANE = 16;

export interface Loudest {
  peak: number;
  clippedSamples: number;
}

export interface Meter extends Loudest {
  /** NaN, infinite and absurd samples, which were replaced by silence. */
  mendedSamples: number;
  stepPeaks: Float32Array;
  stepCount: number;
}

export function newMeter(frames: number): Meter {
  return {
    peak: 0,
    clippedSamples: 0,
    mendedSamples: 0,
    stepPeaks: new Float32Array(Math.ceil(frames / STEP_FRAMES)),
    stepCount: 0,
  };
}

/** Without their sign, the bits of floats sort as their sizes do, with infinity and NaN on top. */
function highestBits(bits: Int32Array, from: number, to: number): number {
  let highest = 0;
  for (let index = from; index < to; index++) highest = Math.max(highest, bits[index] & 0x7fffffff);
  return highest;
}

function examineLoudStep(meter: Meter, samples: Float32Array): number {
  let peak = 0;
  for (let index = 0; index < samples.length; index++) {
    const size = Math.abs(samples[index]);
    if (size <= MAX_SANE) {
      peak = Math.max(peak, size);
      if (size >= FULL_SCALE) meter.clippedSamples++;
    } else {
      samples[index] = 0;
      meter.mendedSamples++;
    }
  }
  return peak;
}

/** Takes in the next block, and mends it in place. */
export function meterBlock(meter: Meter, samples: Float32Array, channels: number): void {
  const bits = new Int32Array(samples.buffer, samples.byteOffset, samples.length);
  const { stepPeaks } = meter;
  const peakBits = new Int32Array(stepPeaks.buffer);
  for (let from = 0; from < samples.length; from += STEP_FRAMES * channels) {
    const to = Math.min(samples.length, from + STEP_FRAMES * channels);
    const step = meter.stepCount++;
    peakBits[step] = highestBits(bits, from, to);
    if (!(stepPeaks[step] < FULL_SCALE)) stepPeaks[step] = examineLoudStep(meter, samples.subarray(from, to));
    meter.peak = Math.max(meter.peak, stepPeaks[step]);
  }
}

export const toGain = (db: number): number => 10 ** (db / 20);

/** In dBFS, to a hundredth; null for digital silence. */
export function peakDb(peak: number): number | null {
  return peak > 0 ? Math.round(2000 * Math.log10(peak)) / 100 + 0 : null;
}

/** The gain that was asked for, lowered just enough to keep `peak` within full scale. */
export function safeGainDb(wantedDb: number, peak: number): number {
  return peak * toGain(wantedDb) > 1 ? Math.floor(-2000 * Math.log10(peak) - 1e-4) / 100 : wantedDb;
}
