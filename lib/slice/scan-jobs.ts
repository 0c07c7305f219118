// Reads of the recording that write no file.

import { type Envelopes, frameAtMs, measureEnvelopes, msAtFrame, type Range } from "../cut/envelope.ts";
import { type Loudest, meterBlock, newMeter } from "../encode/meter.ts";
import type { Stretch } from "../recording/compare.ts";
import type { Wav } from "../recording/wav-header.ts";
import { readWav } from "../recording/wav-reader.ts";
import { WAVE_RADIUS_MS, waveAround } from "../report/waveform.ts";

/** The envelopes of the ranges, each of which is given as many entries as the first has. */
export function runLevelsJob({ wav, ranges }: { wav: Wav; ranges: Range[] }): Envelopes {
  using reader = readWav(wav);
  const size = ranges[0].toMs - ranges[0].fromMs;
  const [levels, treble] = [new Int8Array(size * ranges.length), new Int8Array(size * ranges.length)];
  for (const [index, { fromMs, toMs }] of ranges.entries()) {
    const blocks = reader.blocks(frameAtMs(fromMs - 1, wav.rate), frameAtMs(toMs, wav.rate));
    measureEnvelopes(blocks, wav, fromMs, {
      levels: levels.subarray(index * size),
      treble: treble.subarray(index * size),
    });
  }
  return { levels, treble };
}

/** The level around a cut, as the review page shows it. */
export function waveAt(wav: Wav, frame: number): string {
  const ms = msAtFrame(frame, wav.rate);
  const fromMs = Math.max(0, ms - WAVE_RADIUS_MS);
  return waveAround(runLevelsJob({ wav, ranges: [{ fromMs, toMs: ms + WAVE_RADIUS_MS }] }).levels, ms - fromMs);
}

export function runPeakJob({ wav, startFrame, endFrame }: Stretch & { wav: Wav }): Loudest {
  using reader = readWav(wav);
  const meter = newMeter(endFrame - startFrame);
  for (const { samples } of reader.blocks(startFrame, endFrame)) meterBlock(meter, samples, wav.channels);
  return { peak: meter.peak, clippedSamples: meter.clippedSamples };
}
