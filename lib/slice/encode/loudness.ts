// Integrated loudness after ITU-R BS.1770 (EBU R 128), and ReplayGain 2 from it.

import { sum } from "../../system/statistics.ts";
import type { ReplayGain } from "../../track/tags.ts";

const REFERENCE_LUFS = -18;
const ABSOLUTE_GATE_LUFS = -70;
const RELATIVE_GATE_LU = -10;
/** A block is 400 ms, and one begins every 100 ms. */
const HOPS_PER_SEC = 10;
const HOPS_PER_BLOCK = 4;
/** Keeps the filters out of subnormal numbers in silence. The high-pass removes it. */
const OFFSET = 1e-20;

/** The two stages of the K filter as analogue prototypes, which give the standard's coefficients at 48 kHz. */
const SHELF = {
  hz: 1681.974450955533,
  q: 0.7071752369554196,
  gainDb: 3.999843853973347,
  midExponent: 0.4996667741545416,
};
const HIGH_PASS = { hz: 38.13547087602444, q: 0.5003270373238773 };

function poles({ hz, q }: { hz: number; q: number }, rate: number): { k: number; a0: number; a1: number; a2: number } {
  const k = Math.tan((Math.PI * hz) / rate);
  const a0 = 1 + k / q + k * k;
  return { k, a0, a1: (2 * (k * k - 1)) / a0, a2: (1 - k / q + k * k) / a0 };
}

export interface LoudnessMeter {
  add(samples: Float32Array): void;
  /** The mean square of each block, summed over the channels. */
  blockPowers(): number[];
}

export function loudnessMeter(rate: number, channels: number): LoudnessMeter {
  const { k, a0, a1, a2 } = poles(SHELF, rate);
  const { a1: c1, a2: c2 } = poles(HIGH_PASS, rate);
  const high = 10 ** (SHELF.gainDb / 20);
  const middle = (high ** SHELF.midExponent * k) / SHELF.q;
  const [b0, b1, b2] = [(high + middle + k * k) / a0, (2 * (k * k - high)) / a0, (high - middle + k * k) / a0];
  const states = Array.from({ length: channels }, () => new Float64Array(4));
  const hopSamples = Math.round(rate / HOPS_PER_SEC) * channels;
  const hops = [0];
  let filled = 0;

  function filteredEnergy(samples: Float32Array, from: number, to: number, state: Float64Array): number {
    let [s1, s2, t1, t2] = state;
    let energy = 0;
    for (let index = from; index < to; index += channels) {
      const x = samples[index] + OFFSET;
      const y = b0 * x + s1;
      s1 = b1 * x - a1 * y + s2;
      s2 = b2 * x - a2 * y;
      const z = y + t1;
      t1 = -2 * y - c1 * z + t2;
      t2 = y - c2 * z;
      energy += z * z;
    }
    state.set([s1, s2, t1, t2]);
    return energy;
  }

  return {
    add(samples) {
      for (let from = 0; from < samples.length; ) {
        const to = Math.min(samples.length, from + hopSamples - filled);
        for (const [channel, state] of states.entries())
          hops[hops.length - 1] += filteredEnergy(samples, from + channel, to, state);
        filled = (filled + to - from) % hopSamples;
        if (filled === 0) hops.push(0);
        from = to;
      }
    },
    blockPowers: () =>
      hops
        .slice(HOPS_PER_BLOCK)
        .map((_, index) => (sum(hops.slice(index, index + HOPS_PER_BLOCK)) * channels) / (HOPS_PER_BLOCK * hopSamples)),
  };
}

function integratedLufs(powers: number[]): number {
  const lufs = (power: number): number => -0.691 + 10 * Math.log10(power);
  const meanAbove = (gate: number): number => {
    const kept = powers.filter((power) => lufs(power) > Math.max(gate, ABSOLUTE_GATE_LUFS));
    return kept.length > 0 ? lufs(sum(kept) / kept.length) : ABSOLUTE_GATE_LUFS;
  };
  return meanAbove(meanAbove(ABSOLUTE_GATE_LUFS) + RELATIVE_GATE_LU);
}

export interface TrackLoudness {
  peak: number;
  blockPowers: number[];
}

/** Returns each track's values, for samples that are stored after `gain`. */
export function replayGains(album: TrackLoudness[], gain: number): (track: TrackLoudness) => ReplayGain {
  const gainDb = (powers: number[]): number =>
    REFERENCE_LUFS - integratedLufs(powers.map((power) => power * gain * gain));
  const albumGainDb = gainDb(album.flatMap(({ blockPowers }) => blockPowers));
  const albumPeak = Math.max(...album.map(({ peak }) => peak)) * gain;
  return (track) => ({ trackGainDb: gainDb(track.blockPowers), trackPeak: track.peak * gain, albumGainDb, albumPeak });
}
