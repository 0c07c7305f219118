// One pass over a cut: measures it, inspects it and, if asked, encodes it.

import type { Inspection, Surroundings } from "../cut/inspect.ts";
import { inspect } from "../cut/inspect.ts";
import type { Encoder, Format, Target } from "../encode/encoder.ts";
import { flacEncoder } from "../encode/flac.ts";
import { loudnessMeter, type Measured } from "../encode/loudness.ts";
import { meterBlock, newMeter, toGain } from "../encode/meter.ts";
import { mp3Encoder } from "../encode/mp3.ts";
import { opusEncoder } from "../encode/opus.ts";
import { toExact16, toRounded } from "../encode/quantise.ts";
import { STEP_FRAMES } from "../plays/silences.ts";
import type { Wav } from "../recording/wav-header.ts";
import { BLOCK_FRAMES, readWav, type WavReader } from "../recording/wav-reader.ts";
import { problems } from "../track/problems.ts";
import { waveAt } from "./scan-jobs.ts";

/** With more of its samples mended than this, a cut is not music. */
const MAX_MENDED_SHARE = 0.01;

export interface TrackJob {
  wav: Wav;
  startFrame: number;
  endFrame: number;
  /** Without them the cut is not inspected. */
  surroundings?: Surroundings;
  format: Format;
  gainDb: number;
  wantsLoudness: boolean;
  /** Without it the cut is only measured. */
  file?: Pick<Target, "path" | "tags" | "cover">;
}

export interface TrackResult extends Measured, Inspection {
  /** The depth that a FLAC file has, or would have. */
  bits?: 16 | 24;
  /** False also when the gain would have clipped: the file is then not whole, and only the measurements count. */
  isEncoded: boolean;
  /** Of a file: the level around its start and its end. */
  waves?: [string, string];
}

/** `exact` asks for 16 bits as they are; the pass gives up, with undefined, at the first sample that is finer. */
function pass(job: TrackJob, reader: WavReader, depth: "exact" | 16 | 24 | undefined): TrackResult | undefined {
  const { wav, format, file } = job;
  const frames = job.endFrame - job.startFrame;
  const gain = toGain(job.gainDb);
  const bits = depth === "exact" ? 16 : depth;
  const meter = newMeter(frames);
  const loudness = job.wantsLoudness ? loudnessMeter(wav.rate, wav.channels) : undefined;
  const integers = new Int32Array(BLOCK_FRAMES * wav.channels);
  const target = file && { ...file, rate: wav.rate, channels: wav.channels, frames };
  const flac = target && bits && format.name === "flac" ? flacEncoder(target, bits, format.compression) : undefined;
  const lossy =
    !target || format.name === "flac"
      ? undefined
      : format.name === "mp3"
        ? mp3Encoder(target, format.bitrate, gain)
        : opusEncoder(target, format.kbps, gain);
  const encoder: Encoder<never> | undefined = flac ?? lossy;
  try {
    for (const { samples } of reader.blocks(job.startFrame, job.endFrame)) {
      meterBlock(meter, samples, wav.channels);
      loudness?.add(samples);
      if (depth === "exact" && !toExact16(samples, integers)) return undefined;
      if (meter.peak * gain > 1) continue;
      if (flac && typeof depth === "number") toRounded(samples, integers, depth, gain);
      flac?.write(integers.subarray(0, samples.length));
      lossy?.write(samples);
    }
    const isEncoded = encoder !== undefined && meter.peak * gain <= 1;
    if (isEncoded) encoder.finish();
    const { problem, warnings }: Inspection = job.surroundings
      ? inspect(meter.stepPeaks, STEP_FRAMES / wav.rate, job.surroundings)
      : { warnings: [] };
    if (meter.mendedSamples > 0)
      warnings.push(`${meter.mendedSamples} sample(s) were NaN, infinite or absurd, and became silence.`);
    return {
      peak: meter.peak,
      clippedSamples: meter.clippedSamples,
      problem: meter.mendedSamples > MAX_MENDED_SHARE * frames ? problems.garbled() : problem,
      warnings,
      blockPowers: loudness?.blockPowers() ?? [],
      bits,
      isEncoded,
      waves: isEncoded ? [waveAt(wav, job.startFrame), waveAt(wav, job.endFrame)] : undefined,
    };
  } finally {
    encoder?.close();
  }
}

export function runTrackJob(job: TrackJob): TrackResult {
  const { format } = job;
  using reader = readWav(job.wav);
  // Finer audio shows itself within moments, so trying 16 bits first costs less than a pass to find out.
  const mayBeExact = format.name === "flac" && format.bits === "auto" && job.gainDb === 0;
  const depth = format.name !== "flac" ? undefined : format.bits === 16 ? 16 : 24;
  return (mayBeExact ? pass(job, reader, "exact") : undefined) ?? (pass(job, reader, depth) as TrackResult);
}
