// Stage 4: feeds the cutter from the recording.

import { type Cut, findCuts, searchRanges } from "../cut/cuts.ts";
import { type Envelopes, type Levels, msAtFrame, type Range } from "../cut/envelope.ts";
import type { Audio } from "../cut/refine.ts";
import { findSameSamples } from "../recording/compare.ts";
import type { Wav } from "../recording/wav-header.ts";
import { readWav } from "../recording/wav-reader.ts";
import { waveAround } from "../report/waveform.ts";
import type { Pool } from "./pool.ts";
import type { SelectedPlay } from "./select.ts";

/** Beyond a search range: for the evidence at its rim, and for the page's waveforms. */
const RIM_MS = 2000;
const SECONDS_PER_JOB = 120;

/** With `--margin` applied, and the level around each end as the page shows it. */
export type PlacedCut = Cut & { waves: [string, string] };
export type CutPlay = SelectedPlay & { cut: PlacedCut | undefined };

export interface CutSettings {
  searchWindowSec: number;
  marginSec: number;
}

/** The envelopes are shared with the workers, and measured only in and around the ranges. */
async function measureLevels(wav: Wav, ranges: Range[], pool: Pool): Promise<Envelopes> {
  const totalMs = msAtFrame(wav.frames, wav.rate);
  const shared = (): Levels => new Int8Array(new SharedArrayBuffer(totalMs));
  const envelopes = { levels: shared(), treble: shared() };
  const wanted = new Set<number>();
  for (const { fromMs, toMs } of ranges) {
    const endMs = Math.min(totalMs, toMs + RIM_MS);
    for (let second = Math.max(0, Math.floor((fromMs - RIM_MS) / 1000)); second * 1000 < endMs; second++)
      wanted.add(second);
  }
  const seconds = [...wanted].sort((a, b) => a - b);
  const perJob = Math.min(SECONDS_PER_JOB, Math.ceil(seconds.length / pool.size));
  const toRange = (second: number): Range => ({ fromMs: second * 1000, toMs: Math.min(totalMs, second * 1000 + 1000) });
  const jobs: Promise<void>[] = [];
  while (seconds.length > 0)
    jobs.push(pool.run("levels", { wav, ranges: seconds.splice(0, perJob).map(toRange), envelopes }));
  await Promise.all(jobs);
  return envelopes;
}

async function cutRecording(plays: SelectedPlay[], pool: Pool, settings: CutSettings): Promise<CutPlay[]> {
  if (!plays.some(({ choice }) => choice === "wanted")) return plays.map((play) => ({ ...play, cut: undefined }));
  const { wav } = plays[0].recording;
  const { rate, frames } = wav;
  const radiusMs = Math.round(settings.searchWindowSec * 1000);
  const envelopes = await measureLevels(wav, searchRanges(plays, rate, msAtFrame(frames, rate), radiusMs), pool);
  using reader = readWav(wav);
  const audio: Audio = {
    rate,
    frames,
    findSame: (frame, nearFrame, reachFrames) => findSameSamples(wav, frame, wav, nearFrame, reachFrames),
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
  const shifted = (frame: number): number =>
    Math.min(frames, Math.max(0, frame - Math.round(settings.marginSec * rate)));
  const wave = (frame: number): string => waveAround(envelopes.levels, msAtFrame(frame, rate));
  function place(cut: Cut): PlacedCut {
    const [startFrame, endFrame] = [cut.startFrame, cut.endFrame].map(shifted);
    return { ...cut, startFrame, endFrame, waves: [wave(startFrame), wave(endFrame)] };
  }
  const verdicts = findCuts(plays, envelopes, audio, radiusMs);
  return verdicts.map(({ cut, problem }, index) => ({ ...plays[index], cut: cut && place(cut), problem }));
}

export async function cutPlays(plays: SelectedPlay[], pool: Pool, settings: CutSettings): Promise<CutPlay[]> {
  const cut: CutPlay[] = [];
  for (const own of Map.groupBy(plays, ({ recording }) => recording).values())
    cut.push(...(await cutRecording(own, pool, settings)));
  return cut;
}
