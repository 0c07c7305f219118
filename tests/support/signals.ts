// Seeded test audio: interleaved stereo floats.
export const RATE = 44_100;

export function seeded(seed) {
  let state = Math.imul(seed + 1, 0x9e3779b1);
  const next = () => {
    state = (state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(state ^ (state >>> 15), state | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  };
  return {
    next,
    between: (low, high) => low + next() * (high - low),
    pick: (list) => list[Math.floor(next() * list.length)],
  };
}

export const framesOf = (audio) => audio.length / 2;
export const silence = (seconds, rate = RATE) => new Float32Array(2 * Math.round(seconds * rate));
export const part = (audio, fromSec, toSec = Infinity, rate = RATE) =>
  audio.subarray(2 * Math.round(fromSec * rate), 2 * Math.round(toSec * rate));

/** From its first sound to its last. */
export const soundOf = (audio) => audio.subarray(audio.findIndex(Boolean) & ~1, (audio.findLastIndex(Boolean) | 1) + 1);

export function concat(...pieces) {
  const whole = new Float32Array(pieces.reduce((length, piece) => length + piece.length, 0));
  let at = 0;
  for (const piece of pieces) {
    whole.set(piece, at);
    at += piece.length;
  }
  return whole;
}

export function onGrid(audio, bits = 16) {
  const scale = 2 ** (bits - 1);
  const rounded = new Float32Array(audio.length);
  for (let index = 0; index < audio.length; index++) {
    rounded[index] = Math.min(scale - 1, Math.max(-scale, Math.round(audio[index] * scale))) / scale + 0;
  }
  return rounded;
}

/** As a player ends the sound when it pauses or skips. */
export function fadedOut(audio, seconds = 0.05) {
  const faded = audio.slice();
  const count = Math.round(2 * seconds * RATE);
  for (let left = 0; left < count; left++) faded[faded.length - 1 - left] *= left / count;
  return faded;
}

/** A plucked tune over a drone and a little noise. It is loud from its first frame, and to its last unless it fades. */
export function tune(seed, seconds, { rate = RATE, bits = 16, level = 0.5, fadeSec = 0 } = {}) {
  const random = seeded(seed);
  const audio = silence(seconds, rate);
  const frames = framesOf(audio);
  const root = 110 * 2 ** (Math.floor(random.between(0, 12)) / 12);
  const noteFrames = Math.round(random.between(0.18, 0.3) * rate);
  let pitch = root;
  for (let frame = 0; frame < frames; frame++) {
    const age = (frame % noteFrames) / rate;
    if (age === 0) pitch = 2 * root * 2 ** (random.pick([0, 3, 5, 7, 10, 12]) / 12);
    const note = 0.55 * Math.exp(-9 * age) * Math.sin(2 * Math.PI * pitch * age);
    const drone = 0.3 * Math.cos((2 * Math.PI * root * frame) / rate);
    const gain = level * 10 ** (-3.2 * Math.max(0, 1 - (frames - frame) / (fadeSec * rate)));
    audio[2 * frame] = gain * (note + drone + random.between(-0.01, 0.01));
    audio[2 * frame + 1] = gain * (0.7 * note + drone + random.between(-0.01, 0.01));
  }
  return bits ? onGrid(audio, bits) : audio;
}

/** An ordinary track: it begins at once and dies away. */
export const song = (seed, seconds = 12, options = {}) =>
  tune(seed, seconds + (seed % 97) / 211 + 0.0137, { fadeSec: 1.5, ...options });

export function sweep(seconds) {
  const audio = silence(seconds);
  for (let frame = 0; frame < framesOf(audio); frame++) {
    const time = frame / RATE;
    audio[2 * frame] = audio[2 * frame + 1] = 0.4 * Math.cos(2 * Math.PI * (200 * time + 20 * time * time));
  }
  return onGrid(audio);
}
