// Stage 5: what several plays of one track show of each other: where it begins to the frame, and that its samples are right.

import { findCommonStart, hasSameSamples } from "../recording/compare.ts";
import type { CutPlay, PlacedCut } from "./cutting.ts";
import { isTake, type Take } from "./plan.ts";

/** A cut is right to within this, so the ends of two takes are left out when they are compared. */
const TOLERANCE_SEC = 0.025;
/** Inside a silence, the cuts of two takes may lie this far apart. */
const REACH_SEC = 2;
/** Of a track that was on repeat all night, the last few plays are compared. */
const MAX_TAKES = 4;

export type ProvedPlay = CutPlay & { isProved: boolean };

/** So that a gapless album's files fit end to end, although they come from plays that were not neighbours. */
function withCommonStarts(plays: CutPlay[]): CutPlay[] {
  const cuts = plays.map(({ cut }) => cut && { ...cut });
  const before = (index: number): PlacedCut | undefined =>
    plays[index - 1]?.recording === plays[index].recording ? cuts[index - 1] : undefined;
  const startOf = (index: number): number | undefined => cuts[index]?.startFrame ?? before(index)?.endFrame;
  function moveStart(index: number, frame: number): void {
    const [earlier, own] = [before(index), cuts[index]];
    if (earlier && (earlier.endFrame === startOf(index) || earlier.endFrame > frame)) earlier.endFrame = frame;
    if (own) own.startFrame = frame;
  }
  function align(index: number, other: number, isTrue: boolean): void {
    const { recording, problem } = plays[index];
    const [own, others] = [startOf(index), startOf(other)];
    if (!own || !others || plays[other].recording !== recording || (problem && !isTrue)) return;
    const found = findCommonStart(recording.wav, [own, others], Math.round(TOLERANCE_SEC * recording.wav.rate));
    if (found?.isTrue !== isTrue) return;
    moveStart(index, found.starts[0]);
    moveStart(other, found.starts[1]);
  }
  // Plays that cannot show the true start are made to agree first, so that one that can has the last word.
  for (const indexes of Map.groupBy(plays.keys(), (index) => plays[index].key).values())
    for (const isTrue of [false, true])
      for (const index of indexes.filter((one) => cuts[one]).slice(-MAX_TAKES))
        for (const other of indexes.filter((one) => one !== index).slice(-MAX_TAKES)) align(index, other, isTrue);
  return plays.map((play, index) => ({ ...play, cut: cuts[index] }));
}

function areSame(a: Take, b: Take): Promise<boolean> {
  const { wav } = a.recording;
  const trim = Math.round(TOLERANCE_SEC * wav.rate);
  const inner = { wav, startFrame: a.cut.startFrame + trim, endFrame: a.cut.endFrame - trim };
  return hasSameSamples(inner, b.recording.wav, b.cut.startFrame + trim, REACH_SEC * wav.rate);
}

/** With `--margin` the cuts are the user's, and stay where they are. */
export async function provePlays(cutPlays: CutPlay[], mayMove: boolean): Promise<ProvedPlay[]> {
  const plays = mayMove ? withCommonStarts(cutPlays) : cutPlays;
  const proved = new Set<CutPlay>();
  const wanted = plays
    .filter(isTake)
    .filter(({ choice, problem }) => choice === "wanted" && problem?.isDoubt !== false);
  for (const all of Map.groupBy(wanted, ({ key }) => key).values()) {
    const takes = all.slice(-MAX_TAKES);
    // The same stretch of two copies of one recording is no second play.
    const isOther = (a: Take, b: Take): boolean =>
      a.recording.startUnixSec !== b.recording.startUnixSec || a.frame !== b.frame;
    for (const [index, a] of takes.entries())
      for (const b of takes.slice(index + 1))
        if (!(proved.has(a) && proved.has(b)) && isOther(a, b) && (await areSame(a, b))) proved.add(a).add(b);
  }
  return plays.map((play) => ({ ...play, isProved: proved.has(play) }));
}
