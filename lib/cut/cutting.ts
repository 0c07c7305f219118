// Feeds the cutter from the recording.

import type { Wav } from "../recording/wav-header.ts";
import { readWav } from "../recording/wav-reader.ts";
import { collectAfter } from "../system/pool.ts";
import { type Found, findCuts, searchRanges } from "./edges/cuts.ts";
import { type Envelopes, msAtFrame, type Range } from "./edges/envelope.ts";
import type { TimedPlay } from "./edges/priors.ts";
import type { Audio } from "./edges/refine.ts";
import type { Readers } from "./jobs.ts";

/** Beyond a search range, for the evidence at its rim. */
const RIM_MS = 2000;
const SECONDS_PER_JOB = 120;
/** A long recording is cut so many plays at a time, with more around them as context, so that memory does not grow with it. */
const BATCH = { plays: 120, contextPlays: 20 };
/** Two batches may place the cut between them this far apart. */
const SEAM_SEC = 0.02;

/** Measured only in and around the ranges. The rest of the arrays is never touched, and so takes no memory. */
async function measureLevels(wav: Wav, ranges: Range[], pool: Readers): Promise<Envelopes> {
  const totalMs = msAtFrame(wav.frames, wav.rate);
  const envelopes = { levels: new Int8Array(totalMs), treble: new Int8Array(totalMs) };
  const wanted = new Set<number>();
  for (const { fromMs, toMs } of ranges) {
    const endMs = Math.min(totalMs, toMs + RIM_MS);
    for (let second = Math.max(0, Math.floor((fromMs - RIM_MS) / 1000)); second * 1000 < endMs; second++)
      wanted.add(second);
  }
  const seconds = [...wanted].sort((a, b) => a - b);
  const perJob = Math.min(SECONDS_PER_JOB, Math.ceil(seconds.length / pool.size));
  const toRange = (second: number): Range => ({ fromMs: second * 1000, toMs: Math.min(totalMs, second * 1000 + 1000) });
  async function measure(own: Range[]): Promise<void> {
    const { levels, treble } = await pool.run("envelopes", { wav, ranges: own });
    for (const [index, { fromMs, toMs }] of own.entries()) {
      envelopes.levels.set(levels.subarray(1000 * index, 1000 * index + toMs - fromMs), fromMs);
      envelopes.treble.set(treble.subarray(1000 * index, 1000 * index + toMs - fromMs), fromMs);
    }
  }
  const jobs: Promise<void>[] = [];
  while (seconds.length > 0) jobs.push(measure(seconds.splice(0, perJob).map(toRange)));
  await Promise.all(jobs);
  return envelopes;
}

async function cutBatch(plays: TimedPlay[], wav: Wav, pool: Readers, radiusMs: number): Promise<Found[]> {
  const { rate, frames } = wav;
  const envelopes = await measureLevels(wav, searchRanges(plays, rate, msAtFrame(frames, rate), radiusMs), pool);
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
  return findCuts(plays, envelopes, audio, radiusMs);
}

export async function cutPlays(plays: TimedPlay[], wav: Wav, pool: Readers, searchWindowSec: number): Promise<Found[]> {
  const all: Found[] = [];
  while (all.length < plays.length) {
    const first = all.length;
    const from = Math.max(0, first - BATCH.contextPlays);
    const to = Math.min(plays.length, from + BATCH.plays + 2 * BATCH.contextPlays);
    const found = await cutBatch(plays.slice(from, to), wav, pool, Math.round(searchWindowSec * 1000));
    all.push(...found.slice(first - from, to < plays.length ? -BATCH.contextPlays : undefined));
    const [before, after] = [all[first - 1]?.cut, all[first].cut];
    if (before && after && after.startFrame - before.endFrame < SEAM_SEC * wav.rate) after.startFrame = before.endFrame;
    collectAfter(plays.length);
  }
  return all;
}
