// Short tracks at a low rate, with the edges and silences that real ones have.

import { seeded, tune } from "../support/signals.ts";

export const RATE = 8000;
const STOCK_SEC = 120;
const stocks = [];
const stockOf = (index) => (stocks[index] ??= tune(index, STOCK_SEC, { rate: RATE, bits: 0 }));
const frames = (seconds) => Math.round(seconds * RATE);

export const idOf = (number) => `sim${String(number).padStart(19, "0")}`;

/**
 * `shape` has the seconds of: `head` and `tail` (digital silence), `rise` (a fade in), `fade`, and `gates` (pairs of a time and a length).
 * Its `specks` are pairs of a time and a level in 16-bit steps: single samples, as a faint opening has them.
 * With `loopSec`, the very same samples come round again after that time.
 */
function render({ stock, fromSec, seconds, gain, loopSec = STOCK_SEC, shape }) {
  const { head = 0, tail = 0, rise = 0, fade = 0, gates = [] } = shape;
  const count = frames(fromSec + seconds) - frames(fromSec);
  const [audio, loop] = [new Float32Array(2 * count), stockOf(stock).subarray(0, 2 * frames(loopSec))];
  for (let at = 0; at < audio.length; ) {
    const from = (2 * frames(fromSec) + at) % loop.length;
    const piece = loop.subarray(from, from + audio.length - at);
    audio.set(piece, at);
    at += piece.length;
  }
  const soundEnd = count - frames(tail);
  for (let at = 0; at < audio.length; at++) audio[at] *= gain;
  for (let left = 0; left < frames(fade); left++)
    for (const channel of [0, 1]) audio[2 * (soundEnd - 1 - left) + channel] *= 10 ** (-4 * (1 - left / frames(fade)));
  for (let at = 0; at < 2 * frames(rise); at++)
    audio[2 * frames(head) + at] *= 10 ** (-4 * (1 - at / 2 / frames(rise)));
  audio.fill(0, 0, 2 * frames(head)).fill(0, 2 * soundEnd);
  for (const [atSec, spanSec] of gates) audio.fill(0, 2 * frames(atSec), 2 * frames(atSec + spanSec));
  for (const [atSec, steps] of shape.specks ?? []) audio[2 * frames(atSec)] = steps / 32_768;
  for (let at = 0; at < audio.length; at++) audio[at] = Math.round(audio[at] * 32_768) / 32_768 + 0;
  return audio;
}

const rendered = new Map();

/** The last few are kept. */
export function audioOf(track) {
  if (!rendered.has(track)) rendered.set(track, render(track));
  if (rendered.size > 16) rendered.delete(rendered.keys().next().value);
  return rendered.get(track);
}

function drawShape(random, seconds) {
  const maybe = (share, low, high) => (random.next() < share ? random.between(low, high) : 0);
  const gateCount = random.next() < 0.08 ? random.pick([1, 2]) : 0;
  const gates = Array.from({ length: gateCount }, (_, index) => [
    (seconds * (index + 2)) / 6,
    random.between(0.03, 0.8),
  ]);
  const head = gates.length === 0 && maybe(0.1, 1, 5);
  // Without a fade, the music stops dead.
  return { head: head || maybe(0.5, 0.02, 0.6), fade: maybe(0.7, 0.5, 2), tail: maybe(0.6, 0.05, 1.5), gates };
}

/** Albums of three to five tracks, a third of them gapless. The music of one in eight loops exactly. */
export function drawCatalogue(seed, albumCount, [minSec, maxSec] = [12, 22]) {
  const random = seeded(seed);
  return Array.from({ length: albumCount }, (_, album) => {
    const isGapless = random.next() < 0.33;
    const gain = random.between(0.3, 1.2);
    const count = random.pick([3, 4, 5]);
    const loopSec = random.next() < 0.125 ? random.between(0.5, 4) : undefined;
    let fromSec = random.between(0, STOCK_SEC - count * maxSec);
    return Array.from({ length: count }, (_, index) => {
      const seconds = random.between(minSec, maxSec);
      const edges = {
        head: index === 0 ? random.pick([0, random.between(0.02, 0.6)]) : 0,
        fade: index === count - 1 ? 1.5 : 0,
      };
      const track = {
        id: idOf(10 * album + index),
        title: `Piece ${10 * album + index}`,
        artist: `Band ${album}`,
        album: `Album ${album}`,
        albumId: `album${album}`,
        number: index + 1,
        isGapless,
        ...{ stock: (seed + album) % 4, fromSec, seconds, gain, loopSec },
        shape: isGapless ? edges : drawShape(random, seconds),
      };
      fromSec += seconds;
      return track;
    });
  });
}
