// Damaged input is read as far as it goes, or refused with its cause. It never crashes a parser.
import { expect, test } from "bun:test";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { parseEventLog } from "../../lib/recording/events.ts";
import { parseCaptureStart, parseTimestamps } from "../../lib/recording/srs-logs.ts";
import { openWav } from "../../lib/recording/wav-header.ts";
import { readWav } from "../../lib/recording/wav-reader.ts";
import { UserError } from "../../lib/system/errors.ts";
import { scratch } from "../support/run.ts";
import { tune } from "../support/signals.ts";
import { bytesOf, EPOCH, spotifyId, wavHeader } from "../support/synthetic.ts";

const SEEDED = { seed: 1, numRuns: 300 };
const audio = tune(1, 0.05);
const header = wavHeader(audio.byteLength);
const wavBytes = Buffer.concat([header, bytesOf(audio)]);
const path = join(scratch(), "damaged.wav");

function orRefusal(parse) {
  try {
    return parse();
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    return undefined;
  }
}

function samplesOf(bytes) {
  writeFileSync(path, bytes);
  const wav = orRefusal(() => openWav(path));
  if (!wav) return undefined;
  using reader = readWav(wav);
  const samples = [...reader.blocks(0, Infinity).map((block) => [...block.samples])].flat();
  expect(samples).toHaveLength(wav.frames * wav.channels);
  return samples;
}

test("a WAV file that is cut anywhere gives the frames before the cut", () => {
  const property = fc.property(fc.oneof(fc.nat(header.length + 20), fc.nat(wavBytes.length)), (size) => {
    const frames = Math.floor((size - header.length) / 8);
    expect(samplesOf(wavBytes.subarray(0, size))).toEqual(frames < 0 ? undefined : [...audio.subarray(0, 2 * frames)]);
  });
  fc.assert(property, SEEDED);
});

test("a WAV header with a wrong byte gives the same samples, or a refusal", () => {
  const formatTag = header.indexOf("fmt ") + 8;
  const property = fc.property(fc.nat(header.length - 1), fc.nat(255), (at, byte) => {
    // That header is a sound one, of 32-bit integers.
    fc.pre(at !== formatTag || byte !== 1);
    expect(samplesOf(Buffer.from(wavBytes).fill(byte, at, at + 1))).toBeOneOf([undefined, [...audio]]);
  });
  fc.assert(property, SEEDED);
});

/** The lines, with one of them torn and followed by noise, and the index of that one. */
const damaging = (lines, first = 0) =>
  fc
    .tuple(fc.integer({ min: first, max: lines.length - 1 }), fc.nat(80), fc.string({ unit: "binary" }))
    .map(([index, kept, noise]) => [lines.with(index, lines[index].slice(0, kept) + noise).join("\n"), index]);

test("a damaged line of the timestamps costs only itself", () => {
  const wanted = [1, 2, 3, 4].map((number) => ({ unixSec: EPOCH + number * 100.5, id: spotifyId(number) }));
  const property = fc.property(damaging(wanted.map(({ unixSec, id }) => `${unixSec},${id}`)), ([text, index]) => {
    expect(parseTimestamps(text, "file").timestamps).toEqual(expect.arrayContaining(wanted.toSpliced(index, 1)));
  });
  fc.assert(property, SEEDED);
});

test("a damaged line of the event log costs only itself", () => {
  const opening = { type: "session", version: 1, startUnixSec: EPOCH, rate: 44_100, player: "p", sink: "s" };
  const wanted = [1, 2, 3, 4].map((frame) => ({ type: "position", frame, positionUs: frame * 1000 }));
  const lines = [opening, ...wanted].map((line) => JSON.stringify(line));
  const property = fc.property(damaging(lines, 1), ([text, index]) => {
    expect(parseEventLog(text, "file").events).toBeOneOf([wanted, wanted.toSpliced(index - 1, 1)]);
  });
  fc.assert(property, SEEDED);
});

test("a damaged capture log gives the true start, or a refusal", () => {
  const lines = ["Input #0, pulse:", `  Duration: N/A, start: ${EPOCH}.250000, bitrate: 1411 kb/s`, "size=1kB"];
  const property = fc.property(damaging(lines), ([text, index]) => {
    const startSec = orRefusal(() => parseCaptureStart(text, "file"));
    expect(startSec).toBeOneOf(index === 1 ? [EPOCH + 0.25, undefined] : [EPOCH + 0.25]);
  });
  fc.assert(property, SEEDED);
});
