// Builds a recording, and remembers where each track truly lies.
import { closeSync, mkdirSync, openSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { concat, framesOf, RATE, seeded, silence } from "./signals.ts";

export const EPOCH = 1_790_000_000;
export const spotifyId = (number) => `t${String(number).padStart(21, "0")}`;

export function chunk(name, body, size = body.length) {
  const head = Buffer.alloc(8, name, "latin1");
  head.writeUInt32LE(size, 4);
  return Buffer.concat([head, body, Buffer.alloc(body.length % 2)]);
}

export function formatChunk({ rate = RATE, channels = 2, bits = 32, tag = 3 } = {}) {
  const body = Buffer.alloc(18);
  body.writeUInt16LE(tag, 0);
  body.writeUInt16LE(channels, 2);
  body.writeUInt32LE(rate, 4);
  body.writeUInt32LE((rate * channels * bits) / 8, 8);
  body.writeUInt16LE((channels * bits) / 8, 12);
  body.writeUInt16LE(bits, 14);
  return chunk("fmt ", body);
}

/** Of a float WAV, RF64 if need be. Its samples do not begin at a multiple of 4, as ffmpeg's do not. */
export function wavHeader(dataBytes, rate = RATE) {
  const isLarge = dataBytes > 0xffffff00;
  const sizes = Buffer.alloc(28);
  sizes.writeBigUInt64LE(BigInt(dataBytes + 74), 0);
  sizes.writeBigUInt64LE(BigInt(dataBytes), 8);
  const body = [Buffer.from("WAVE"), chunk(isLarge ? "ds64" : "JUNK", sizes), formatChunk({ rate })];
  const data = chunk("data", Buffer.alloc(0), isLarge ? 0xffffffff : dataBytes);
  return chunk(isLarge ? "RF64" : "RIFF", Buffer.concat([...body, data]), isLarge ? 0xffffffff : dataBytes + 74);
}

export const bytesOf = (audio) => Buffer.from(audio.buffer, audio.byteOffset, audio.byteLength);

export function newRecording({ seed = 1, rate = RATE, delaySec = 1, jitterSec = 0.1, driftPpm = 0 } = {}) {
  const random = seeded(seed);
  const recording = {
    rate,
    pieces: [],
    frames: 0,
    /** Each with `start` and `end` in frames, and `isWhole`. */
    plays: [],
    announcements: [],
    /** The frames at which tracks begin that srs leaves out of its log. */
    unlogged: [],
    driftPpm,

    append(audio) {
      recording.pieces.push(audio);
      recording.frames += framesOf(audio);
      return recording;
    },
    rest: (seconds) => recording.append(silence(seconds, rate)),

    /** A change by hand is announced at once, and heard after buffering. */
    announce(id, { byHand = false, lateSec = 0, play } = {}) {
      const early = byHand ? 0 : delaySec + random.between(-jitterSec, jitterSec);
      recording.announcements.push({
        id,
        play,
        atSec: (recording.frames / rate - early + lateSec) * (1 + driftPpm / 1e6),
      });
      return byHand ? recording.rest(random.between(0.15, 0.6)) : recording;
    },

    /** `heard` replaces the audio where only part of it comes through. Other options are the track's metadata. */
    play(audio, { heard, byHand, lateSec, ...metadata } = {}) {
      const number = recording.plays.length + 1;
      const track = {
        id: spotifyId(number),
        title: `Piece ${number}`,
        number,
        lengthMs: Math.floor((framesOf(audio) * 1000) / rate),
        ...metadata,
      };
      recording.announce(track.id, { byHand, lateSec, play: number - 1 });
      const start = recording.frames;
      recording.append(heard ?? audio);
      recording.plays.push({ ...track, start, end: recording.frames, isWhole: !heard });
      return recording;
    },

    render: () => concat(...recording.pieces),

    /** srs's three files. */
    write(folder, startUnixSec = EPOCH) {
      mkdirSync(folder, { recursive: true });
      const fd = openSync(join(folder, "session_record.wav"), "w");
      writeFileSync(fd, wavHeader(recording.frames * 8, rate));
      for (const piece of recording.pieces) writeFileSync(fd, bytesOf(piece));
      closeSync(fd);
      const lines = recording.announcements.map(({ id, atSec }) => `${(startUnixSec + atSec).toFixed(3)},${id}\n`);
      writeFileSync(join(folder, "session_timestamps.txt"), lines.join(""));
      writeFileSync(
        join(folder, "session_ffmpeg.log"),
        `Input #0, pulse, from 'SpotifySink.monitor':\n  Duration: N/A, start: ${startUnixSec}.000000, bitrate: 1411 kb/s\n`,
      );
      return recording;
    },
  };
  return recording;
}

/** Ordinary tracks, joined, between silences. */
export function playlist(pieces, { metadata = [], ...timing } = {}) {
  const recording = newRecording(timing).rest(2);
  for (const [index, piece] of pieces.entries()) recording.play(piece, { byHand: index === 0, ...metadata[index] });
  return recording.rest(2);
}
