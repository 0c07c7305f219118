// Carries out what the user asks for in the page, and says what came of it.

import * as v from "valibot";
import { type Decision, refOfTake } from "../mirror/decisions.ts";
import { openLedger } from "../mirror/ledger.ts";
import { type Mirror, openMirror, reopened } from "../mirror/mirror.ts";
import type { Places } from "../mirror/places.ts";
import type { Track } from "../mirror/state.ts";
import { undoLast } from "../mirror/undo.ts";
import { effectsOf } from "../page/neighbours.ts";
import { ACTIONS } from "../page/view.ts";
import { wishFor } from "../report/missing.ts";
import { publish } from "../report/publish.ts";
import { editableCut, neighboursOf, shownTake, stepText, viewOf } from "../report/view.ts";
import { gainsOf } from "../slice/album-gain.ts";
import { carryOut, type Done } from "../slice/decide.ts";
import { claimOutput, type Workers } from "../slice/output-folder.ts";
import { promote } from "../slice/promote.ts";
import { UserError } from "../system/errors.ts";
import { plural } from "../system/format.ts";
import { log } from "../system/terminal.ts";

const frame = v.optional(v.pipe(v.number(), v.safeInteger()));
const RequestSchema = v.object({
  id: v.string(),
  action: v.optional(v.picklist(ACTIONS)),
  startFrame: frame,
  endFrame: frame,
});
type Request = v.InferOutput<typeof RequestSchema>;

export interface Desk {
  places: Places;
  pool: Workers;
}

/** The decision on the track, and one for each neighbour that follows a moved cut. */
function stepOf(track: Track, mirror: Mirror, request: Request): Decision[] {
  const [take, cut] = [shownTake(track), editableCut(track, mirror)];
  const lastNight = Math.max(0, ...[...mirror.recordings, ...mirror.cards].map(({ startUnixSec }) => startUnixSec));
  // A track that was only given up is wanted again with all its takes.
  if (request.action === "again") return [wishFor(track, "again", track.isGivenUp ? -1 : lastNight)];
  if (request.action === "give-up" || !take || !cut) return [wishFor(track, "give-up")];
  if (request.action === "reject") return [{ ...refOfTake(take), verdict: "rejected" }];
  const { startFrame = cut.startFrame, endFrame = cut.endFrame } = request;
  if (startFrame < 0 || startFrame >= endFrame || endFrame > cut.totalFrames)
    throw new UserError(`That would leave nothing of ${track.title}, or lies outside the recording.`);
  const neighbours = neighboursOf(take, mirror);
  const following = effectsOf(cut, startFrame, endFrame).flatMap(({ side, frame: to }): Decision[] => {
    const other = neighbours[side];
    if (to === undefined || !other?.take.cut) return [];
    if (side === "before" ? to <= other.take.cut.startFrame : to >= other.take.cut.endFrame)
      throw new UserError(`That would leave nothing of ${other.track.title}.`);
    return [{ ...refOfTake(other.take), [side === "before" ? "endFrame" : "startFrame"]: to }];
  });
  return [{ ...refOfTake(take), verdict: "accepted", startFrame, endFrame }, ...following];
}

function messageOf({ title }: Track, { action }: Request, { entries, setAsideCount }: Done): string {
  const written = [
    ...new Set([...entries.values()].filter(({ outcome }) => outcome === "written").map((entry) => entry.title)),
  ];
  const aside = setAsideCount > 0 ? ` ${plural(setAsideCount, "file")} went to _review/.rejected.` : "";
  if (action === "accept")
    return written.length > 0 ? `Saved ${written.join(" and ")}.` : `Accepted ${title}, but wrote no file.`;
  if (action === "give-up") return `Gave up ${title}.`;
  if (action === "again") return `${title} will be recorded again.${aside}`;
  return written.includes(title)
    ? `Rejected that play of ${title}. Another play of it was taken.${aside}`
    : `Rejected ${title}.${aside}`;
}

async function decide(
  mirror: Mirror,
  request: Request,
  workshop: Parameters<typeof carryOut>[1],
): Promise<[string, Decision[]]> {
  const item = viewOf(mirror).items.find(({ id }) => id === request.id);
  const track = mirror.tracks.find(({ key }) => key === item?.key);
  if (!track || !request.action || !item?.actions.includes(request.action))
    throw new UserError(
      "Nothing was changed: that track has changed since this page showed it. Reset its cut, and look again.",
    );
  const step = stepOf(track, mirror, request);
  return [messageOf(track, request, await carryOut(step, workshop)), step];
}

function undo(mirror: Mirror, { id }: Request): [string, Decision[]] {
  if (viewOf(mirror).undo?.id !== id)
    throw new UserError("Nothing was undone: the decisions or their files have changed since this page showed them.");
  const step = undoLast(mirror.output);
  return [`Took back ${stepText(step)}.`, step];
}

/** Resolves to what to tell the user. */
export async function act(
  path: "/decide" | "/undo" | "/promote",
  body: unknown,
  { places, pool }: Desk,
): Promise<string> {
  if (path === "/promote") {
    const libraries =
      places.libraries.length > 0 ? places.libraries : (openLedger(places.output, log.debug).places.content ?? []);
    if (libraries.length === 0) throw new UserError("No library is known. Start slice review with -c.");
    const { summary, hasFailed } = await promote({ ...places, libraries }, false, { say: log.debug, pool });
    if (hasFailed) throw new UserError(`${summary} The rest could not be moved; the terminal says why.`);
    return summary;
  }
  const { success, output: request } = v.safeParse(RequestSchema, body);
  if (!success) throw new UserError("That is not a decision.");
  using folder = await claimOutput(places.output, []);
  const warnings: string[] = [];
  const mirror = await openMirror(places, { pool, warn: log.debug });
  mirror.warn = (warning) => void warnings.push(warning);
  const [message, step] =
    path === "/undo"
      ? undo(mirror, request)
      : await decide(mirror, request, { mirror, pool, folder, gains: gainsOf(mirror, pool) });
  const fresh = mirror.recordings.filter((recording) =>
    step.some(({ startUnixSec }) => startUnixSec === recording.startUnixSec),
  );
  await publish(await reopened({ ...mirror, ledger: openLedger(places.output, log.debug) }), {
    fresh,
    sparesLibraries: true,
  });
  return [message, ...warnings].join(" ");
}
