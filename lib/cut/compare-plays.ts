// Two plays of one track that have the same samples show that those are right.

import type { Excerpt, Likeness } from "../recording/samples.ts";
import type { Wav } from "../recording/wav-header.ts";
import { type Findings, verdictOf } from "../track/impairments.ts";
import type { Cut } from "./edges/cuts.ts";
import type { Readers } from "./jobs.ts";

/** A cut is right to within this, so the ends of two takes are left out when they are compared. */
export const TOLERANCE_SEC = 0.025;
/** Inside a silence, the cuts of two takes may lie this far apart. */
export const REACH_SEC = 2;
/** Of a track that was on repeat all night, each take is compared with this many before it. */
const MAX_PARTNERS = 3;

export interface Provable extends Findings {
  recording: { wav: Wav; startUnixSec: number };
  cut?: Cut;
}

type Compared = Provable & { cut: Cut };
type Compare = (a: Compared, b: Compared) => Promise<Likeness>;

export function innerOf({ recording: { wav }, cut }: Compared): Excerpt {
  const trim = Math.round(TOLERANCE_SEC * wav.rate);
  return { wav: { ...wav, splices: cut.splices }, startFrame: cut.startFrame + trim, endFrame: cut.endFrame - trim };
}

export const comparer =
  (pool: Readers): Compare =>
  (a, b) =>
    pool.run("compare", [innerOf(a), innerOf(b), REACH_SEC * a.recording.wav.rate]);

/** The one rule for proof. Of these takes of one track, it marks those that agree with another. */
export async function markProved(all: Provable[], compare: Compare): Promise<void> {
  const takes = all.filter((take): take is Compared => take.cut !== undefined && verdictOf(take).kind !== "spoiled");
  // The same stretch in two copies of one recording is no second take.
  const isOther = (a: Compared, b: Compared): boolean =>
    a.recording.startUnixSec !== b.recording.startUnixSec || a.cut.endFrame <= b.cut.startFrame;
  for (const [index, later] of takes.entries())
    for (const earlier of takes.slice(Math.max(0, index - MAX_PARTNERS), index)) {
      if ((earlier.isProved && later.isProved) || !isOther(earlier, later)) continue;
      const likeness = await compare(earlier, later);
      if (likeness === "same") earlier.isProved = later.isProved = true;
      if (likeness === "alike") earlier.isBorneOut = later.isBorneOut = true;
    }
}
