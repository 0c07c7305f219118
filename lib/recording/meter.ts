// Peaks and clipping of a stretch of audio. Also the one place where samples that are not numbers become silence.

/** The highest 16-bit value: a sample here or beyond counts as clipped. */
const FULL_SCALE = 32_767 / 32_768;
/** No player is 24 dB over full scale. Such a value is damage, and must not set an album's gain. */
const MAX_SANE = 16;

export interface Level {
  peak: number;
  clippedSamples: number;
  /** NaN, infinite and absurd samples, which were replaced by silence. */
  invalidSamples: number;
}

export const noLevel = (): Level => ({ peak: 0, clippedSamples: 0, invalidSamples: 0 });

export function addLevel(total: Level, { peak, clippedSamples, invalidSamples }: Level): Level {
  total.peak = Math.max(total.peak, peak);
  total.clippedSamples += clippedSamples;
  total.invalidSamples += invalidSamples;
  return total;
}

/** Without their sign, the bits of floats sort as their sizes do, with infinity and NaN on top. */
function highestBits(bits: Int32Array, from: number, to: number): number {
  let highest = 0;
  for (let index = from; index < to; index++) highest = Math.max(highest, bits[index] & 0x7fffffff);
  return highest;
}

function examineLoudStep(meter: Level, samples: Float32Array): number {
  let peak = 0;
  for (let index = 0; index < samples.length; index++) {
    const size = Math.abs(samples[index]);
    if (size <= MAX_SANE) {
      peak = Math.max(peak, size);
      if (size >= FULL_SCALE) meter.clippedSamples++;
    } else {
      samples[index] = 0;
      meter.invalidSamples++;
    }
  }
  return peak;
}

/** Replaces invalid samples in place. `stepPeaks` gets the peak of each `stepSamples` of them. */
export function measure(samples: Float32Array, stepSamples = samples.length, stepPeaks = new Float32Array(1)): Level {
  const level = noLevel();
  const bits = new Int32Array(samples.buffer, samples.byteOffset, samples.length);
  const peakBits = new Int32Array(stepPeaks.buffer, stepPeaks.byteOffset);
  for (let from = 0, step = 0; from < samples.length; from += stepSamples, step++) {
    const to = Math.min(samples.length, from + stepSamples);
    peakBits[step] = highestBits(bits, from, to);
    if (!(stepPeaks[step] < FULL_SCALE)) stepPeaks[step] = examineLoudStep(level, samples.subarray(from, to));
    level.peak = Math.max(level.peak, stepPeaks[step]);
  }
  return level;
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
