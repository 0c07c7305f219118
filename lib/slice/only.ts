// --only, --start and --end: which takes are meant, and the decision that a cut by hand makes.

import type { Survey, Take } from "../cut/survey.ts";
import type { SurveyedPlay } from "../cut/surveyed-play.ts";
import { type Decision, decisionOn } from "../mirror/stored/decisions.ts";
import { UsageError, UserError } from "../system/errors.ts";
import { folded } from "../track/identity.ts";
import { parseTrackRef, refOfPlayerTrack } from "../track/ids.ts";
import type { SliceOptions } from "./write/options.ts";

/** By id, by the player's URL or by title; only if none is equal, by a part of the title. */
function matching(plays: SurveyedPlay[], wanted: string): SurveyedPlay[] {
  const { id } = parseTrackRef(wanted);
  const equal = plays.filter(
    ({ track, info }) =>
      (id && refOfPlayerTrack(track).id === id) || track.url === wanted || folded(info?.title ?? "") === folded(wanted),
  );
  const found =
    equal.length > 0 ? equal : plays.filter(({ info }) => folded(info?.title ?? "").includes(folded(wanted)));
  if (found.length === 0)
    throw new UserError(`--only "${wanted}" matches no id or title in the recording. slice --dry-run lists them.`);
  return found;
}

export function selection(recordings: Survey[], only: string[]): (take: Take) => boolean {
  const plays = recordings.flatMap((recording) => recording.plays);
  const keys = new Set(only.flatMap((wanted) => matching(plays, wanted)).map(({ key }) => key));
  return ({ recording, key }) => recordings.includes(recording) && (only.length === 0 || keys.has(key));
}

export function decisionOfFlags(named: Take[], { start, end }: Pick<SliceOptions, "start" | "end">): Decision {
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
  const distance = (take: Take): number =>
    Math.abs(startFrame === undefined ? take.endFrame - (endFrame ?? 0) : take.anchorFrame - startFrame);
  const [take] = named.sort((a, b) => distance(a) - distance(b));
  const [from, to] = [startFrame ?? take.cut?.startFrame, endFrame ?? take.cut?.endFrame];
  if (from === undefined || to === undefined)
    throw new UsageError("No cut was found for that play, so give both --start and --end.");
  if (to > frames)
    throw new UsageError(`--end lies beyond the end of ${path}, which is at ${(frames / rate).toFixed(3)} s.`);
  if (from >= to) throw new UsageError(`--start must lie before the end, which is at ${(to / rate).toFixed(3)} s.`);
  return decisionOn(take, { verdict: "accepted", startFrame: from, endFrame: to });
}
