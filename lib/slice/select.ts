// Stage 3: which plays need work, and which have their outcome already.

import type { Index } from "../library/index.ts";
import { findTrack } from "../library/index.ts";
import { BadItem } from "../spotify/api.ts";
import { causeOf, UserError } from "../system/errors.ts";
import { legible } from "../system/raw-paths.ts";
import { folded } from "../track/identity.ts";
import { isMusic, parseTrackRef } from "../track/ids.ts";
import type { Outcome } from "../track/outcome.ts";
import type { DescribedPlay } from "./describe.ts";

/** `ignored` is what `--only` leaves aside. */
export type SelectedPlay = DescribedPlay & { choice: "wanted" | "ignored" | Outcome };

/** By id, by the player's URL or by title; only if none is equal, by a part of the title. */
function matching(plays: DescribedPlay[], wanted: string): DescribedPlay[] {
  const { id } = parseTrackRef(wanted);
  const equal = plays.filter(
    ({ ref, track, info }) =>
      (id && ref.id === id) || track.url === wanted || folded(info?.title ?? "") === folded(wanted),
  );
  const found =
    equal.length > 0 ? equal : plays.filter(({ info }) => folded(info?.title ?? "").includes(folded(wanted)));
  if (found.length === 0)
    throw new UserError(`--only "${wanted}" matches no id or title in the recording. slice --dry-run lists them.`);
  return found;
}

export function selectPlays(
  plays: DescribedPlay[],
  index: Index,
  { only, force, template }: { only: string[]; force: boolean; template: string },
): SelectedPlay[] {
  const named = new Set(only.flatMap((wanted) => matching(plays, wanted)));
  function choose(play: DescribedPlay): SelectedPlay["choice"] {
    const { ref, info, failure } = play;
    if (only.length > 0 && !named.has(play)) return "ignored";
    if (!isMusic(ref))
      return { outcome: "ad", reason: ref.kind === "ad" ? "It is an advertisement." : "It is speech between songs." };
    const [copy] = force ? [] : findTrack(index, ref.id, info, template);
    if (copy) return { outcome: "exists", reason: "It exists already.", path: legible(copy.path) };
    if (info || !failure) return "wanted";
    const remedy =
      failure instanceof BadItem ? "Check its id in the timestamps." : "Run slice again when the Web API answers.";
    return { outcome: "failed", cause: "no-metadata", reason: `No metadata: ${causeOf(failure)}.`, remedy };
  }
  return plays.map((play) => ({ ...play, choice: choose(play) }));
}
