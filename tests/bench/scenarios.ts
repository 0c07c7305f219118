// Ways that a night can go, on real music.
import { concat, fadedOut, onGrid, part, RATE, seeded, silence } from "../support/signals.ts";
import { newRecording } from "../support/synthetic.ts";
import { excerpt } from "./music.ts";

const TRACKS = 20;

function begin({ random, piece }, timing = {}) {
  const recording = newRecording({
    seed: Math.floor(random.between(0, 1e9)),
    delaySec: random.between(0.3, 1.8),
    jitterSec: 0.15,
    ...timing,
  });
  return recording.rest(random.between(2, 5)).play(piece(), { byHand: true });
}

/** A playlist in which `next` adds each track. */
function each(next, timing = () => ({})) {
  return (world) => {
    const recording = begin(world, timing(world));
    while (recording.plays.length < TRACKS) next(recording, world);
    return recording.rest(world.random.between(3, 6));
  };
}

const joined = (recording, { piece }) => recording.play(piece());
const afterGap =
  (lowSec, highSec) =>
  (recording, { random, piece }) =>
    recording.rest(random.between(lowSec, highSec)).play(piece());
const sometimes =
  (share, rare, usual = joined) =>
  (recording, world) =>
    (world.random.next() < share ? rare : usual)(recording, world);

function gaplessAlbum(recording, { random, piece }) {
  const whole = piece(140);
  const cuts = [0, ...[1, 2, 3, 4].map((index) => 28 * index + random.between(-3, 3)), Infinity];
  for (let index = 0; index < 5; index++) recording.play(part(whole, cuts[index], cuts[index + 1]));
}

function roundedLength(recording, { piece }) {
  const play = recording.play(piece()).plays.at(-1);
  play.lengthMs = Math.round(play.lengthMs / 1000) * 1000;
}

function withRest(recording, { random, piece }) {
  const [audio, atSec] = [piece(), random.between(4, 24)];
  recording.play(concat(fadedOut(part(audio, 0, atSec)), silence(random.between(0.3, 3)), part(audio, atSec)));
}

const MISHAPS = [
  function skip(recording, { random, piece }) {
    const audio = piece();
    recording.play(audio, { heard: fadedOut(part(audio, 0, random.between(5, 22))) }).play(piece(), { byHand: true });
  },
  function pause(recording, { random, piece }) {
    const [audio, atSec] = [piece(), random.between(6, 20)];
    const span = [atSec, random.between(1, 8)];
    recording.play(audio, {
      heard: concat(fadedOut(part(audio, 0, atSec)), silence(span[1]), part(audio, atSec)),
      pause: span,
    });
  },
  function dropout(recording, { random, piece }) {
    const [audio, atSec] = [piece(), random.between(6, 20)];
    recording
      .play(piece())
      .play(audio, { heard: concat(part(audio, 0, atSec), part(audio, atSec + 0.2)), loss: [atSec, 0.2] })
      .play(piece());
  },
  function ad(recording, { random, piece }) {
    recording
      .announce("/com/spotify/ad/0123abcd")
      .append(fadedOut(part(piece(), 5, 20)))
      .rest(random.between(0.1, 0.5));
  },
  function unloggedSkip(recording, { piece }) {
    recording.unlogged.push(recording.frames);
    recording.append(fadedOut(part(piece(), 0, 5.5))).play(piece(), { byHand: true });
  },
];

function crossfade({ random, piece }) {
  const recording = newRecording().rest(3);
  const overlap = 2 * Math.round(random.between(1, 8) * RATE);
  let tail = new Float32Array(overlap);
  for (let count = 0; count < TRACKS / 2; count++) {
    const audio = piece();
    const heard = audio.slice(0, -overlap);
    for (let index = 0; index < overlap; index++)
      heard[index] += ((tail[index] - heard[index]) * (overlap - index)) / overlap;
    tail = audio.subarray(-overlap);
    recording.play(audio, { heard, byHand: count === 0 });
  }
  return recording.append(part(tail, 0, 0.2));
}

function dithered(scenario) {
  return (world) => {
    const recording = scenario(world);
    recording.pieces = recording.pieces.map((audio) =>
      audio.map((sample) => sample + (world.random.next() - world.random.next()) / 32_768),
    );
    return recording;
  };
}

export const SCENARIOS = {
  joined: each(joined),
  "short gaps": each(afterGap(0.005, 0.5)),
  buffering: each(sometimes(0.4, afterGap(0.5, 4))),
  "gapless albums": each(sometimes(0.25, gaplessAlbum)),
  drift: each(joined, ({ random }) => ({ driftPpm: random.pick([-2500, 2500]) })),
  "late events": each(
    sometimes(0.12, (recording, { random, piece }) => recording.play(piece(), { lateSec: random.between(2, 8) })),
    () => ({ jitterSec: 0.9 }),
  ),
  dither: dithered(each(sometimes(0.5, afterGap(0.005, 0.5)))),
  "whole seconds": each(sometimes(0.4, roundedLength)),
  rests: each(sometimes(0.5, withRest)),
  "short tracks": each(sometimes(0.5, (recording, { random, piece }) => recording.play(piece(random.between(3, 9))))),
  mishaps: each(
    sometimes(0.3, (recording, world) => joined(world.random.pick(MISHAPS)(recording, world) ?? recording, world)),
  ),
  crossfade,
};

/** Even seeds hold 16-bit samples, as srs's recordings do. */
export function buildScenario(name, seed, music) {
  const random = seeded(seed + Bun.hash.crc32(name));
  const recording = SCENARIOS[name]({
    random,
    piece: (seconds = random.between(26, 40)) => excerpt(music, random, seconds),
  });
  if (seed % 2 === 0) recording.pieces = recording.pieces.map((audio) => onGrid(audio));
  return recording;
}
