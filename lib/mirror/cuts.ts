// The cut that counts for each take: the one that was found, unless a file was written otherwise or the user has decided.

import { TOLERANCE_SEC } from "../cut/compare-plays.ts";
import type { Survey, Take } from "../cut/survey.ts";
import type { Stretch } from "../recording/samples.ts";
import { type Decision, takeFinder } from "./stored/decisions.ts";
import type { Ledger, Receipt } from "./stored/ledger.ts";

export interface MirrorTake extends Take {
  /** The files that were cut from it, oldest first, and those of them that a decision has set aside. */
  receipts: Receipt[];
  asides: Receipt[];
  /** Its cut before the user's decisions, the ends that those have set, and the one that gave its verdict. */
  baseCut?: Stretch;
  moved: Partial<Stretch>;
  ruling?: Decision;
}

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
  { receipts }: Ledger,
  steps: Decision[][],
  hasFile: (take: Take) => boolean,
  cutting?: Cutting,
): MirrorTake[] {
  const takes = recordings.flatMap((recording) =>
    recording.plays.map((play): MirrorTake => ({ ...play, recording, receipts: [], asides: [], moved: {} })),
  );
  const find = takeFinder(takes);
  for (const take of takes) {
    const { rate, frames } = take.recording.wav;
    const marginFrames = Math.round((cutting?.marginSecOf(take.recording) ?? 0) * rate);
    const shifted = (frame: number): number => Math.min(frames, Math.max(0, frame - marginFrames));
    if (take.cut) moveCut(take, { startFrame: shifted(take.cut.startFrame), endFrame: shifted(take.cut.endFrame) });
  }
  for (const receipt of receipts.values()) {
    const { identity, playSec = Number.NaN } = receipt.entry;
    for (const take of find({ startUnixSec: receipt.startUnixSec, key: identity?.key, atSec: playSec }))
      (receipt.aside ? take.asides : take.receipts).push(receipt);
  }
  // A recording that has grown since may place a cut a little otherwise. The next file must still meet the one that exists.
  const wasJoined = takes.map(
    ({ cut }, index) => cut !== undefined && cut.endFrame === takes[index + 1]?.cut?.startFrame,
  );
  const written = takes.map((take) => {
    const receipt = take.receipts.findLast(({ entry }) => entry.outcome === "written");
    return receipt && !cutting?.isRecut(take) && hasFile(take) ? (receipt.baseCut ?? receipt.entry) : undefined;
  });
  for (const [index, take] of takes.entries()) {
    // A doubt is heard before it is accepted, so it may follow its neighbours however far --margin has moved them.
    const reachSec = take.impairments.length > 0 ? Number.POSITIVE_INFINITY : 2 * TOLERANCE_SEC;
    const meeting = (theirs: number | undefined, own = Number.NaN): number | undefined =>
      Math.abs((theirs ?? Number.NaN) - own) <= reachSec * take.recording.wav.rate ? theirs : undefined;
    moveCut(
      take,
      written[index] ?? {
        startFrame: wasJoined[index - 1] ? meeting(written[index - 1]?.endFrame, take.cut?.startFrame) : undefined,
        endFrame: wasJoined[index] ? meeting(written[index + 1]?.startFrame, take.cut?.endFrame) : undefined,
      },
    );
    take.baseCut = take.cut && { startFrame: take.cut.startFrame, endFrame: take.cut.endFrame };
  }
  for (const decision of steps.flat().filter(({ wish }) => !wish)) {
    for (const take of find(decision)) {
      moveCut(take, decision);
      take.moved = {
        startFrame: decision.startFrame ?? take.moved.startFrame,
        endFrame: decision.endFrame ?? take.moved.endFrame,
      };
      if (decision.verdict === "rejected" || (decision.verdict && take.cut))
        Object.assign(take, { decision: decision.verdict, ruling: decision });
    }
  }
  return takes;
}
