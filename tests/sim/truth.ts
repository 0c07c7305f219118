// Whether some audio is a track: by the samples alone, with no word from the code that is tested.

import { audioOf, RATE } from "./music.ts";

const AUDIBLE = 10 ** (-60 / 20);
/** As for real music: at most this much audible sound may be lost or gained at the two ends together. */
const TOLERANCE_MS = 25;
/** Above dither and the rounding to 16 bits. */
const SAME = 1e-4;
const FADE_MS = 12;
const PROBE = 48;

/** Two runs of dither cannot tell sound of this level from silence. */
const UNDER_DITHER = 4e-4;
/**
 * A length that is "short" lacks 3 ms, and is cut down to the millisecond. Whole seconds may be off by one. Nor can they
 * tell a last 0.75 s of silence from a gapless end whose length was rounded up, which must get none.
 */
const LENGTH_MS = { exact: 1, short: 4, rounded: 1750, floored: 1750 };
/** Where the length is wrong, so much silence cannot be told from the pause that a player makes between two tracks. */
const UNTOLD_SEC = 0.55;

/**
 * For a take that record led. Undefined if `cut` has the track's samples from its first sound to its last and no other
 * sound, is as long as the player says, and has no silence at an end where the album plays on. Else what is wrong.
 */
export function inexactnessOf(cut, track, { dithers, lengths, lengthErrorSec = 0 }) {
  const source = audioOf(track);
  function firstWrong(shift) {
    const first = Math.min(0, -shift);
    const [own, true_] = [0, 1].map(() => new Float32Array(Math.max(source.length, cut.length - shift) - first));
    own.set(cut, -shift - first);
    true_.set(source, -first);
    for (let at = 0; at < own.length; at++) {
      if (own[at] === true_[at]) continue;
      const isFaint = Math.abs(own[at]) < UNDER_DITHER && Math.abs(true_[at]) < UNDER_DITHER;
      if (!dithers || !(isFaint || Math.abs(own[at] - true_[at]) < SAME)) return at + first;
    }
    return undefined;
  }
  // Under dither, the two are lined up by the first loud samples.
  function shiftUnderDither() {
    const loud = source.findIndex((sample) => Math.abs(sample) > 0.05);
    const fits = (_, at) => [0, 2, 4, 6, 8].every((by) => Math.abs(cut[at + by] - source[loud + by]) < SAME);
    return cut.findIndex(fits) - loud;
  }
  const shift = dithers ? shiftUnderDither() : 2 * ((cut.findIndex(Boolean) >> 1) - (source.findIndex(Boolean) >> 1));
  const ms = (samples) => `${((500 * samples) / RATE).toFixed(1)} ms`;
  const wrongAt = firstWrong(shift);
  if (wrongAt !== undefined) return `it differs at ${ms(wrongAt)} of ${ms(source.length)}`;
  const excess = cut.length - source.length;
  if (
    Math.abs((500 * excess) / RATE) >
    LENGTH_MS[lengths] + (lengthErrorSec && 1000 * (Math.abs(lengthErrorSec) + UNTOLD_SEC))
  )
    return `it is ${ms(excess)} too long`;
  const { head, fade } = track.shape;
  if (lengthErrorSec > 0 && lengthErrorSec < UNTOLD_SEC) return undefined;
  if (track.isGapless && !head && shift !== 0) return `it has ${ms(shift)} of silence before its join`;
  if (track.isGapless && !fade && excess !== shift) return `it has ${ms(excess - shift)} of silence after its join`;
  return undefined;
}

/** For a play that record followed. Undefined if `cut` is the track. Else what is wrong. */
export function faultOf(cut, track, { fadesIn = false } = {}) {
  const source = audioOf(track);
  let probeAt = 2 * Math.round(source.length / 4);
  while (Math.abs(source[probeAt]) < 0.02 || source[probeAt + PROBE] === 0) probeAt += 2;
  const fits = (shift) =>
    source
      .subarray(probeAt, probeAt + PROBE)
      .every((sample, at) => Math.abs(cut[probeAt + shift + at] - sample) < SAME);
  let shift = 0;
  for (; shift < 6 * RATE && !fits(shift); shift = shift > 0 ? -shift : 2 - shift);
  if (!fits(shift)) return "it is other audio";
  if (Math.abs(cut.length - source.length) > 2 * RATE)
    return `it is ${(cut.length - source.length) / 2 / RATE} s too long`;
  const step = (2 * RATE) / 1000;
  const wrongMs = [];
  const [first, end] = [Math.min(0, -shift), Math.max(source.length, cut.length - shift)];
  const difference = new Float32Array(end - first + step);
  difference.set(cut, -shift - first);
  for (let at = 0; at < source.length; at++) difference[at - first] -= source[at];
  // Spotify fades a start in. That is the player's sound, and no fault of the cut.
  if (fadesIn) difference.fill(0, Math.max(0, -shift) - first, FADE_MS * step - first);
  for (let from = 0; from < end - first; from += step) {
    let energy = 0;
    for (let at = from; at < from + step; at++) energy += difference[at] * difference[at];
    if (energy / step > AUDIBLE * AUDIBLE) wrongMs.push(Math.round((from + first) / step));
  }
  const lengthMs = source.length / step;
  const inner = wrongMs.find(
    (ms) => ms > 2 * TOLERANCE_MS + 1000 * (track.shape.head ?? 0) && ms < lengthMs - 2 * TOLERANCE_MS,
  );
  if (wrongMs.length <= TOLERANCE_MS && inner === undefined) return undefined;
  return `${wrongMs.length} ms are wrong, from ${wrongMs[0]} to ${wrongMs.at(-1)} ms of ${Math.round(lengthMs)}`;
}
