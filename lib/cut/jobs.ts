// The reads of recordings and libraries on which a track's state rests. They can run on worker threads.

import { readFiles } from "../library/read-files.ts";
import { addLevel, type Level, measure, noLevel } from "../recording/meter.ts";
import { type Excerpt, type Likeness, likenessOf } from "../recording/samples.ts";
import { readWav } from "../recording/wav-reader.ts";
import type { Pool } from "../system/pool.ts";
import { cutBatch } from "./cut-batch.ts";
import { stepFramesAt } from "./plays/silences.ts";

/** A scan keeps one level for this many frames. */
export const TILE_FRAMES = 4096;

/** The peak of each step, and for each tile its peak, clipped samples and invalid samples. */
function peaks({ wav, startFrame, endFrame }: Excerpt): { stepPeaks: Float32Array; tiles: Float32Array } {
  using reader = readWav(wav);
  const [stepFrames, tileSamples] = [stepFramesAt(wav.rate), TILE_FRAMES * wav.channels];
  const stepPeaks = new Float32Array(Math.ceil((endFrame - startFrame) / stepFrames));
  const tiles = new Float32Array(3 * Math.ceil((endFrame - startFrame) / TILE_FRAMES));
  let tile = 0;
  for (const { samples } of reader.blocks(startFrame, endFrame)) {
    for (let from = 0; from < samples.length; from += tileSamples, tile++) {
      const own = stepPeaks.subarray((tile * TILE_FRAMES) / stepFrames);
      const level = measure(samples.subarray(from, from + tileSamples), stepFrames * wav.channels, own);
      tiles.set([level.peak, level.clippedSamples, level.invalidSamples], 3 * tile);
    }
  }
  return { stepPeaks, tiles };
}

function level({ wav, startFrame, endFrame }: Excerpt): Level {
  using reader = readWav(wav);
  const total = noLevel();
  for (const { samples } of reader.blocks(startFrame, endFrame)) addLevel(total, measure(samples));
  return total;
}

const compare = (input: Parameters<typeof likenessOf>): Likeness => likenessOf(...input);

export const READ_JOBS = { cutBatch, peaks, level, compare, readFiles };
export type Readers = Pool<typeof READ_JOBS>;
