// The passes over one cut: for its loudness, and to encode it.

import { measure, toGain } from "../../recording/meter.ts";
import type { Excerpt } from "../../recording/samples.ts";
import { BLOCK_FRAMES, readWav } from "../../recording/wav-reader.ts";
import type { Encoder, FileSpec, Format } from "./encoder.ts";
import { flacEncoder } from "./flac.ts";
import { loudnessMeter } from "./loudness.ts";
import { mp3Encoder } from "./mp3.ts";
import { opusEncoder } from "./opus.ts";
import { gridOf, toExact16, toRounded } from "./quantise.ts";

export interface CutJob extends Excerpt {
  /** It has samples that are not numbers, which become silence. */
  hasInvalidSamples: boolean;
}

export interface EncodeJob extends CutJob {
  format: Format;
  gainDb: number;
  /** Without it nothing is written, as in a dry run. */
  file?: Pick<FileSpec, "path" | "tags" | "cover">;
}

/** The depth that a FLAC file has, and the grid that the recorded samples lay on. */
type Encoded = { bits?: 16 | 24; grid: number | null };

function* samplesOf({ wav, startFrame, endFrame, hasInvalidSamples }: CutJob): Generator<Float32Array> {
  using reader = readWav(wav);
  for (const { samples } of reader.blocks(startFrame, endFrame)) {
    if (hasInvalidSamples) measure(samples);
    yield samples;
  }
}

export function measureLoudness(job: CutJob): number[] {
  const loudness = loudnessMeter(job.wav.rate, job.wav.channels);
  for (const samples of samplesOf(job)) loudness.add(samples);
  return loudness.blockPowers();
}

/** `exact` asks for 16 bits as they are; the pass gives up, with undefined, at the first sample that is finer. */
function pass(job: EncodeJob, depth: "exact" | 16 | 24 | undefined): Encoded | undefined {
  const { wav, format, file } = job;
  const gain = toGain(job.gainDb);
  const bits = depth === "exact" ? 16 : depth;
  const integers = new Int32Array(BLOCK_FRAMES * wav.channels);
  const serial = Bun.hash.crc32([wav.frames, job.startFrame, job.endFrame].join()) >>> 1;
  const target = file && {
    ...file,
    rate: wav.rate,
    channels: wav.channels,
    frames: job.endFrame - job.startFrame,
    serial,
  };
  const flac = target && bits && format.name === "flac" ? flacEncoder(target, bits, format.compression) : undefined;
  const mp3 = target && format.name === "mp3" ? mp3Encoder(target, format.bitrate, gain) : undefined;
  const lossy = target && format.name === "opus" ? opusEncoder(target, format.kbps, gain) : mp3;
  const encoder: Encoder<never> | undefined = flac ?? lossy;
  let grid: number | null = 16;
  try {
    for (const samples of samplesOf(job)) {
      if (depth !== "exact") grid = gridOf(samples, grid);
      else if (!toExact16(samples, integers)) return undefined;
      if (flac && typeof depth === "number") toRounded(samples, integers, depth, gain);
      flac?.write(integers.subarray(0, samples.length));
      lossy?.write(samples);
    }
    encoder?.finish();
    return { bits, grid };
  } finally {
    encoder?.close();
  }
}

export function encodeCut(job: EncodeJob): Encoded {
  const { format } = job;
  // Finer audio shows itself within moments, so trying 16 bits first costs less than a pass to find out.
  const mayBeExact = format.name === "flac" && format.bits === "auto" && job.gainDb === 0;
  const depth = format.name !== "flac" ? undefined : format.bits === 16 ? 16 : 24;
  return (mayBeExact ? pass(job, "exact") : undefined) ?? (pass(job, depth) as Encoded);
}
