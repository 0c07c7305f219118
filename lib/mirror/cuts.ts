// The cut that counts for each take: the one that was found, unless a file was written otherwise or the user has decided.

import { TOLERANCE_SEC } from "../takes/prove.ts";
import type { Survey, Take } from "../takes/survey.ts";
import { type Decision, takeFinder } from "./decisions.ts";
import type { Card } from "./ledger.ts";

/** With the files that were cut from it, oldest first. */
export type MirrorTake = Take & { cards: Card[] };

export interface Cutting {
  /** `--margin`, for the recordings that are being sliced. */
  marginSecOf(recording: Survey): number;
  /** Its files are to be written anew, so their cuts do not bind it. */
  isRecut(take: Take): boolean;
}

function moveCut(take: Take, { startFrame, endFrame }: { startFrame?: number; endFrame?: number }): void {
  const [from, to] = [startFrame ?? take.cut?.startFrame, endFrame ?? take.cut?.endFrame];
  if (from === undefined || to === undefined || (from === take.cut?.startFrame && to === take.cut.endFrame)) return;
  if (from >= to || to > take.recording.wav.frames) return;
  take.cut = { ...take.cut, startFrame: from, endFrame: to, confidence: take.cut?.confidence ?? 1 };
  take.level = undefined;
}

export function takesOf(
  recordings: Survey[],
  cards: Card[],
  steps: Decision[][],
  hasFile: (take: Take) => boolean,
  cutting?: Cutting,
): MirrorTake[] {
  const takes = recordings.flatMap((recording) =>
    recording.plays.map((play): MirrorTake => ({ ...play, recording, cards: [] })),
  );
  const find = takeFinder(takes);
  for (const take of takes) {
    const { rate, frames } = take.recording.wav;
    const marginFrames = Math.round((cutting?.marginSecOf(take.recording) ?? 0) * rate);
    const shifted = (frame: number): number => Math.min(frames, Math.max(0, frame - marginFrames));
    if (take.cut) moveCut(take, { startFrame: shifted(take.cut.startFrame), endFrame: shifted(take.cut.endFrame) });
  }
  for (const card of cards) {
    const { title, id, playSec, startSec } = card.entry;
    for (const take of find({ startUnixSec: card.startUnixSec, title, id, atSec: playSec ?? startSec }))
      take.cards.push(card);
  }
  // A recording that has grown since may place a cut a little otherwise. The next file must still meet the one that exists.
  const wasJoined = takes.map(
    ({ cut }, index) => cut !== undefined && cut.endFrame === takes[index + 1]?.cut?.startFrame,
  );
  const written = takes.map((take) =>
    take.cards.length === 0 || cutting?.isRecut(take) || !hasFile(take)
      ? undefined
      : take.cards.findLast(({ entry }) => entry.outcome === "written")?.entry,
  );
  for (const [index, take] of takes.entries()) {
    const meeting = (theirs: number | undefined, own = Number.NaN): number | undefined =>
      Math.abs((theirs ?? Number.NaN) - own) <= 2 * TOLERANCE_SEC * take.recording.wav.rate ? theirs : undefined;
    moveCut(
      take,
      written[index] ?? {
        startFrame: wasJoined[index - 1] ? meeting(written[index - 1]?.endFrame, take.cut?.startFrame) : undefined,
        endFrame: wasJoined[index] ? meeting(written[index + 1]?.startFrame, take.cut?.endFrame) : undefined,
      },
    );
  }
  for (const decision of steps.flat().filter(({ wish }) => !wish)) {
    for (const take of find(decision)) {
      moveCut(take, decision);
      if (decision.verdict === "rejected" || take.cut) take.decision = decision.verdict ?? take.decision;
    }
  }
  return takes;
}
