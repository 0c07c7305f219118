// What several plays of one track show of each other: where it begins to the frame, and that its samples are right.

import type { Cut, Found } from "../cut/cuts.ts";
import { type Excerpt, findCommonStart, type Likeness } from "../recording/compare.ts";
import type { Wav } from "../recording/wav-header.ts";
import { type Evidence, verdictOf } from "../track/impairments.ts";
import type { Readers } from "./jobs.ts";

/** A cut is right to within this, so the ends of two takes are left out when they are compared. */
export const TOLERANCE_SEC = 0.025;
/** Inside a silence, the cuts of two takes may lie this far apart. */
export const REACH_SEC = 2;
/** Of a track that was on repeat all night, each take is compared with this many before it. */
export const MAX_PARTNERS = 3;

/** So that a gapless album's files fit end to end, although they come from plays that were not neighbours. */
export function withCommonStarts(plays: { key: string }[], given: Found[], wav: Wav): Found[] {
  const found = structuredClone(given);
  const startOf = (index: number): number | undefined =>
    found[index].cut?.startFrame ?? found[index - 1]?.cut?.endFrame;
  function moveStart(index: number, frame: number): void {
    const [earlier, own] = [found[index - 1]?.cut, found[index].cut];
    if (earlier && (earlier.endFrame === startOf(index) || earlier.endFrame > frame)) earlier.endFrame = frame;
    if (own) own.startFrame = frame;
  }
  function align(index: number, other: number, isTrue: boolean): void {
    const [own, others] = [startOf(index), startOf(other)];
    if (!own || !others || (found[index].impairments.length > 0 && !isTrue)) return;
    const common = findCommonStart(wav, [own, others], Math.round(TOLERANCE_SEC * wav.rate));
    if (common?.isTrue !== isTrue) return;
    moveStart(index, common.starts[0]);
    moveStart(other, common.starts[1]);
  }
  // Plays that cannot show the true start are made to agree first, so that one that can has the last word.
  for (const indexes of Map.groupBy(plays.keys(), (index) => plays[index].key).values())
    for (const isTrue of [false, true])
      for (const index of indexes.filter((one) => found[one].cut).slice(-MAX_PARTNERS - 1))
        for (const other of indexes.filter((one) => one !== index).slice(-MAX_PARTNERS)) align(index, other, isTrue);
  return found;
}

export interface Provable extends Evidence {
  recording: { wav: Wav; startUnixSec: number };
  cut?: Cut;
}

type Compared = Provable & { cut: Cut };
export type Compare = (a: Compared, b: Compared) => Promise<Likeness>;

function innerOf({ recording: { wav }, cut }: Compared): Excerpt {
  const trim = Math.round(TOLERANCE_SEC * wav.rate);
  return { wav, startFrame: cut.startFrame + trim, endFrame: cut.endFrame - trim };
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
