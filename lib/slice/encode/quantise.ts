// Floats to the integers that FLAC stores. Samples are within full scale by now.

/** Whether every sample lies on the 16-bit grid. If so, `to` holds them. */
export function toExact16(samples: Float32Array, to: Int32Array): boolean {
  for (let index = 0; index < samples.length; index++) {
    const scaled = samples[index] * 32_768;
    const whole = scaled | 0;
    if (whole !== scaled || whole > 32_767) return false;
    to[index] = whole;
  }
  return true;
}

/** The coarser of 16 and 24 bits on whose grid these samples lie, as well as those that gave `gridSoFar`. Null for neither. */
export function gridOf(samples: Float32Array, gridSoFar: number | null): number | null {
  let lowBits = 0;
  for (let index = 0; gridSoFar !== null && index < samples.length; index++) {
    const scaled = samples[index] * 8_388_608;
    if ((scaled | 0) !== scaled) return null;
    lowBits |= scaled;
  }
  return gridSoFar && lowBits & 0xff ? 24 : gridSoFar;
}

/** Rounds to the nearest step. Exactly +1 has no integer, and becomes the highest. */
export function toRounded(samples: Float32Array, to: Int32Array, bits: number, gain: number): void {
  const highest = (2 ** (bits - 1) - 1) | 0;
  const scale = 2 ** (bits - 1) * gain;
  // Truncating a number that was made positive is several times faster than Math.round.
  for (let index = 0; index < samples.length; index++)
    to[index] = Math.min(highest, ((samples[index] * scale + 16_777_216.5) | 0) - 16_777_216);
}
