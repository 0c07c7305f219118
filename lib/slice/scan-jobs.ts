// Reads of the recording that write no file.

import { type Envelopes, frameAtMs, measureEnvelopes, type Range } from "../cut/envelope.ts";
import { type Loudest, meterBlock, newMeter } from "../encode/meter.ts";
import type { Stretch } from "../recording/compare.ts";
import type { Wav } from "../recording/wav-header.ts";
import { readWav } from "../recording/wav-reader.ts";

/** The envelopes are shared with the thread that asks. */
export function runLevelsJob({ wav, ranges, envelopes }: { wav: Wav; ranges: Range[]; envelopes: Envelopes }): void {
  using reader = readWav(wav);
  for (const { fromMs, toMs } of ranges)
    measureEnvelopes(reader.blocks(frameAtMs(fromMs - 1, wav.rate), frameAtMs(toMs, wav.rate)), wav, fromMs, envelopes);
}

export function runPeakJob({ wav, startFrame, endFrame }: Stretch & { wav: Wav }): Loudest {
  using reader = readWav(wav);
  const meter = newMeter(endFrame - startFrame);
  for (const { samples } of reader.blocks(startFrame, endFrame)) meterBlock(meter, samples, wav.channels);
  return { peak: meter.peak, clippedSamples: meter.clippedSamples };
}
