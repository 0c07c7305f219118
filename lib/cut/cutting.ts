// Cuts a recording's plays in batches, so that memory does not grow with the night and all cores can work on it.

import type { Wav } from "../recording/wav-header.ts";
import type { Found } from "./edges/cuts.ts";
import type { TimedPlay } from "./edges/priors.ts";
import type { Readers } from "./jobs.ts";

/** Each batch has more plays around it, as context. */
const BATCH = { plays: 120, contextPlays: 20 };
/** Two batches may place the cut between them this far apart. */
const SEAM_SEC = 0.02;

export async function cutPlays(plays: TimedPlay[], wav: Wav, pool: Readers, searchWindowSec: number): Promise<Found[]> {
  const radiusMs = Math.round(searchWindowSec * 1000);
  const batches: Promise<Found[]>[] = [];
  for (let next = 0; next < plays.length; ) {
    const first = next;
    const from = Math.max(0, first - BATCH.contextPlays);
    const to = from + BATCH.plays + 2 * BATCH.contextPlays;
    const end = to < plays.length ? to - BATCH.contextPlays : plays.length;
    const running = pool.run("cutBatch", { plays: plays.slice(from, to), wav, radiusMs });
    batches.push(running.then((found) => found.slice(first - from, end - from)));
    next = end;
  }
  const all: Found[] = [];
  for (const found of await Promise.all(batches)) {
    const [before, after] = [all.at(-1)?.cut, found[0].cut];
    if (before && after && after.startFrame - before.endFrame < SEAM_SEC * wav.rate) after.startFrame = before.endFrame;
    all.push(...found);
  }
  return all;
}
