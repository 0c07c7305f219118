// One pass over all of a recording, for its silences and its levels. It can go on as the recording grows.

import { addLevel, type Level, noLevel } from "../recording/meter.ts";
import type { Stretch } from "../recording/samples.ts";
import type { Wav } from "../recording/wav-header.ts";
import { READ_JOBS, type Readers, TILE_FRAMES } from "./jobs.ts";
import { detectSilences, type Silence } from "./plays/silences.ts";

const TILES_PER_JOB = 2048;

export interface Scan {
  /** Reads what is new. Until the recording `isComplete`, a last part of a tile is left for the next call. */
  extend(wav: Wav, pool: Readers, isComplete: boolean): Promise<void>;
  silences(): Silence[];
  tileLevel(tile: number): Level;
  /** Exact, as it reads the parts of tiles at the two ends. */
  levelIn(wav: Wav, stretch: Stretch & Pick<Wav, "splices">): Level;
}

export function startScan(rate: number): Scan {
  const silences: Silence[] = [];
  const detector = detectSilences(rate, (silence) => silences.push(silence));
  const tiles: number[] = [];
  const tileLevel = (tile: number): Level => ({
    peak: tiles[3 * tile],
    clippedSamples: tiles[3 * tile + 1],
    invalidSamples: tiles[3 * tile + 2],
  });
  return {
    async extend(wav, pool, isComplete) {
      const lastFrame = isComplete ? wav.frames : wav.frames - (wav.frames % TILE_FRAMES);
      const jobFrames = TILES_PER_JOB * TILE_FRAMES;
      const running: Promise<ReturnType<typeof READ_JOBS.peaks>>[] = [];
      for (let startFrame = (tiles.length / 3) * TILE_FRAMES; startFrame < lastFrame || running.length > 0; ) {
        for (; startFrame < lastFrame && running.length <= pool.size; startFrame += jobFrames) {
          running.push(pool.run("peaks", { wav, startFrame, endFrame: Math.min(lastFrame, startFrame + jobFrames) }));
          // A failure is met when its turn comes.
          running.at(-1)?.catch(() => {});
        }
        const done = await running.splice(0, 1)[0];
        for (const peak of done.stepPeaks) detector.add(peak);
        for (const value of done.tiles) tiles.push(value);
      }
    },
    silences: () => [...silences, detector.pending() ?? []].flat(),
    tileLevel,
    levelIn(wav, { startFrame, endFrame, splices }) {
      if (splices) return READ_JOBS.level({ wav: { ...wav, splices }, startFrame, endFrame });
      const first = Math.ceil(startFrame / TILE_FRAMES);
      const last = Math.max(first, Math.min(tiles.length / 3, Math.floor(endFrame / TILE_FRAMES)));
      const total = noLevel();
      for (let tile = first; tile < last; tile++) addLevel(total, tileLevel(tile));
      addLevel(total, READ_JOBS.level({ wav, startFrame, endFrame: Math.min(endFrame, first * TILE_FRAMES) }));
      return addLevel(total, READ_JOBS.level({ wav, startFrame: last * TILE_FRAMES, endFrame }));
    },
  };
}
