// Stage 6: the user's decisions overrule the cutter.

import { type Decision, decisionsFor, type PlayRef } from "../report/decisions.ts";
import { UsageError } from "../system/errors.ts";
import { problems } from "../track/problems.ts";
import type { CutPlay } from "./cutting.ts";
import type { SliceOptions } from "./options.ts";
import { entryOf } from "./results.ts";

function refOfPlay(play: CutPlay): PlayRef {
  const { title, id, startSec } = entryOf(play, undefined);
  return { startUnixSec: play.recording.startUnixSec, title, id, atSec: startSec };
}

/** The decision that `--start` and `--end` make. */
export function decisionOfFlags(plays: CutPlay[], { start, end }: Pick<SliceOptions, "start" | "end">): Decision {
  const named = plays.filter(({ choice }) => choice !== "ignored");
  if (new Set(named.map(({ key }) => key)).size > 1)
    throw new UsageError(
      "--start and --end set one track's cut, but --only matches several. Give its id or its whole title.",
    );
  if (new Set(named.map(({ recording }) => recording)).size > 1)
    throw new UsageError("That track is in several recordings. Name the one that --start and --end refer to, with -r.");
  const { rate, frames, path } = named[0].recording.wav;
  const [startFrame, endFrame] = [start, end].map(
    (place) => place && ("frames" in place ? place.frames : Math.round(place.seconds * rate)),
  );
  const distance = (play: CutPlay): number =>
    Math.abs(startFrame === undefined ? play.endFrame - (endFrame ?? 0) : play.anchorFrame - startFrame);
  const [play] = named.sort((a, b) => distance(a) - distance(b));
  const [from, to] = [startFrame ?? play.cut?.startFrame, endFrame ?? play.cut?.endFrame];
  if (from === undefined || to === undefined)
    throw new UsageError("No cut was found for that play, so give both --start and --end.");
  if (to > frames)
    throw new UsageError(`--end lies beyond the end of ${path}, which is at ${(frames / rate).toFixed(3)} s.`);
  if (from >= to) throw new UsageError(`--start must lie before the end, which is at ${(to / rate).toFixed(3)} s.`);
  return { ...refOfPlay(play), verdict: "accepted", startFrame: from, endFrame: to };
}

export function withDecisions<T extends CutPlay>(plays: T[], steps: Decision[][], marginSec: number): T[] {
  const refs = new Map(steps.length > 0 ? plays.map((play) => [play, refOfPlay(play)]) : []);
  const decisions = decisionsFor(steps, plays, (play) => refs.get(play) as PlayRef);
  return plays.map((play) => {
    const decision = decisions.get(play);
    if (!decision) return play;
    if (decision.verdict === "rejected") return { ...play, problem: problems.rejected() };
    const { wav } = play.recording;
    const shifted = (frame: number | undefined): number | undefined =>
      frame && Math.max(0, Math.min(wav.frames, frame - Math.round(marginSec * wav.rate)));
    const [startFrame, endFrame] = [
      shifted(decision.startFrame) ?? play.cut?.startFrame,
      shifted(decision.endFrame) ?? play.cut?.endFrame,
    ];
    if (startFrame === undefined || endFrame === undefined || startFrame >= endFrame) return play;
    const isAccepted = decision.verdict === "accepted";
    const cut = {
      startFrame,
      endFrame,
      confidence: play.cut?.confidence ?? 1,
      surroundings: isAccepted ? undefined : play.cut?.surroundings,
    };
    return { ...play, cut, isAccepted, problem: isAccepted ? undefined : play.problem };
  });
}
