// Feeds the cutter from the recording, for one batch of plays.

import type { Wav } from "../recording/wav-header.ts";
import { readWav } from "../recording/wav-reader.ts";
import { collectAfter } from "../system/memory.ts";
import { type Found, findCuts, searchRanges } from "./edges/cuts.ts";
import { type Envelopes, frameAtMs, measureEnvelopes, msAtFrame, type Range } from "./edges/envelope.ts";
import type { TimedPlay } from "./edges/priors.ts";
import type { Audio } from "./edges/refine.ts";

/** Beyond a search range, for the evidence at its rim. */
const RIM_MS = 2000;

/** Measured only in and around the ranges. The rest of the arrays is never touched, and so takes no memory. */
function measureLevels(wav: Wav, ranges: Range[]): Envelopes {
  using reader = readWav(wav);
  const totalMs = msAtFrame(wav.frames, wav.rate);
  const [levels, treble] = [new Int8Array(totalMs), new Int8Array(totalMs)];
  const seconds = new Set<number>();
  for (const { fromMs, toMs } of ranges) {
    const endMs = Math.min(totalMs, toMs + RIM_MS);
    for (let second = Math.max(0, Math.floor((fromMs - RIM_MS) / 1000)); second * 1000 < endMs; second++)
      seconds.add(second);
  }
  for (const second of [...seconds].sort((a, b) => a - b)) {
    const [fromMs, toMs] = [second * 1000, Math.min(totalMs, second * 1000 + 1000)];
    const blocks = reader.blocks(frameAtMs(fromMs - 1, wav.rate), frameAtMs(toMs, wav.rate));
    measureEnvelopes(blocks, wav, fromMs, { levels: levels.subarray(fromMs), treble: treble.subarray(fromMs) });
  }
  return { levels, treble };
}

export function cutBatch({ plays, wav, radiusMs }: { plays: TimedPlay[]; wav: Wav; radiusMs: number }): Found[] {
  const { rate, frames } = wav;
  const envelopes = measureLevels(wav, searchRanges(plays, rate, msAtFrame(frames, rate), radiusMs));
  using reader = readWav(wav);
  const audio: Audio = {
    rate,
    frames,
    energies(startFrame, endFrame) {
      const energies = new Float64Array(endFrame - startFrame);
      for (const block of reader.blocks(startFrame, endFrame)) {
        for (let index = 0; index < block.samples.length; index++) {
          energies[block.startFrame - startFrame + Math.floor(index / wav.channels)] +=
            Math.min(1, block.samples[index] ** 2) || 0;
        }
      }
      return energies;
    },
  };
  const found = findCuts(plays, envelopes, audio, radiusMs);
  collectAfter(plays.length);
  return found;
}
