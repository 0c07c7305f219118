// Carries out what the user asks for in the page, and says what came of it.

import * as v from "valibot";
import { trackOfTake } from "../../mirror/entries.ts";
import { type Mirror, openMirror, reopened } from "../../mirror/mirror.ts";
import type { Places } from "../../mirror/places.ts";
import type { Track } from "../../mirror/state.ts";
import { publish } from "../../mirror/status/publish.ts";
import { editableCut, neighboursOf, shownTake, stepText, viewOf } from "../../mirror/status/view.ts";
import { type Decision, decisionOn, takeFinder, wishFor } from "../../mirror/stored/decisions.ts";
import { openLedger } from "../../mirror/stored/ledger-file.ts";
import { effectsOf } from "../../page/neighbours.ts";
import { ACTIONS } from "../../page/view.ts";
import { UserError } from "../../system/errors.ts";
import { plural } from "../../system/format.ts";
import { log } from "../../system/terminal.ts";
import { verdictOf } from "../../track/impairments.ts";
import { promote } from "../promote.ts";
import { type Done, decide, ordersFor, reconcile } from "../reconcile.ts";
import type { Workshop } from "../write/deliver.ts";
import { claimOutput, type Workers } from "../write/output-folder.ts";

const frame = v.optional(v.pipe(v.number(), v.safeInteger()));
const RequestSchema = v.object({
  id: v.string(),
  action: v.optional(v.picklist(ACTIONS)),
  startFrame: frame,
  endFrame: frame,
});
type Request = v.InferOutput<typeof RequestSchema>;

export interface Reviewing {
  places: Places;
  pool: Workers;
}

/** The decision on the track, and one for each neighbour that follows a moved cut. */
function stepOf(track: Track, mirror: Mirror, request: Request): Decision[] {
  const [take, cut] = [shownTake(track), editableCut(track, mirror)];
  // A track that was only given up is wanted again with all its takes.
  if (request.action === "again" && track.isGivenUp) return [wishFor(track, { wish: "again" })];
  if (request.action === "again") {
    const sounds = [...track.files, ...track.badFiles].flatMap(({ sound }) => sound ?? []);
    const recordings = [...track.takes.map(({ recording }) => recording), ...track.receipts];
    const nights = [...new Set(recordings.map(({ startUnixSec }) => startUnixSec))];
    return [wishFor(track, { wish: "again", nights, sounds })];
  }
  if (request.action === "give-up" || !take || !cut) return [wishFor(track, { wish: "give-up" })];
  if (request.action === "reject") return [decisionOn(take, { verdict: "rejected" })];
  const { startFrame = cut.startFrame, endFrame = cut.endFrame } = request;
  if (startFrame < 0 || startFrame >= endFrame || endFrame > cut.totalFrames)
    throw new UserError(`That would leave nothing of ${track.title}, or lies outside the recording.`);
  const neighbours = neighboursOf(take, mirror);
  const following = effectsOf(cut, startFrame, endFrame).flatMap(({ side, frame: to }): Decision[] => {
    const other = neighbours[side];
    if (to === undefined || !other?.take.cut) return [];
    if (side === "before" ? to <= other.take.cut.startFrame : to >= other.take.cut.endFrame)
      throw new UserError(`That would leave nothing of ${other.track.title}.`);
    return [decisionOn(other.take, { [side === "before" ? "endFrame" : "startFrame"]: to })];
  });
  return [decisionOn(take, { verdict: "accepted", startFrame, endFrame }), ...following];
}

function messageOf(
  { title, takes }: Track,
  { action }: Request,
  { entries, setAsideCount, returnedCount }: Done,
): string {
  const saved = [...entries.values()].filter(({ outcome }) => outcome === "written").map((entry) => entry.title);
  const written = [...new Set([...(returnedCount > 0 ? [title] : []), ...saved])];
  const aside = setAsideCount > 0 ? ` ${plural(setAsideCount, "file")} went to _review/.rejected.` : "";
  if (action === "accept")
    return written.length > 0 ? `Saved ${written.join(" and ")}.` : `Accepted ${title}, but wrote no file.`;
  if (action === "give-up") return `Gave up ${title}.`;
  if (action === "again") return `${title} will be recorded again.${aside}`;
  if (takes.slice(1).some((take) => verdictOf(take).kind === "doubtful") && !written.includes(title))
    return `Rejected that play of ${title}. Another play of it is in doubt too.${aside}`;
  return written.includes(title)
    ? `Rejected that play of ${title}. Another play of it was taken.${aside}`
    : `Rejected ${title}.${aside}`;
}

async function carryOut(request: Request, workshop: Workshop): Promise<[string, Decision[]]> {
  const { mirror } = workshop;
  const item = viewOf(mirror).items.find(({ id }) => id === request.id);
  const track = mirror.tracks.find(({ key }) => key === item?.key);
  if (!track || !request.action || !item?.actions.includes(request.action))
    throw new UserError(
      "Nothing was changed: that track has changed since this page showed it. Reset its cut, and look again.",
    );
  const step = stepOf(track, mirror, request);
  // An accepted play is written even where its cut has not moved.
  const accepted = (next: Mirror) =>
    takeFinder(next.takes)(step[0])
      .slice(0, Number(request.action === "accept"))
      .flatMap((take) => ordersFor(trackOfTake(next, take) ?? track, take, next));
  return [messageOf(track, request, await decide([...mirror.steps, step], step, workshop, accepted)), step];
}

async function undo({ id }: Request, workshop: Workshop): Promise<[string, Decision[]]> {
  const { mirror } = workshop;
  if (viewOf(mirror).undo?.id !== id)
    throw new UserError("Nothing was undone: the decisions or their files have changed since this page showed them.");
  const step = mirror.steps[mirror.steps.length - 1];
  await decide(mirror.steps.slice(0, -1), step, workshop);
  return [`Took back ${stepText(step)}.`, step];
}

/** Carries out what a killed run left of the last decision. */
export async function finishDecision({ places, pool }: Reviewing, seen: Mirror): Promise<void> {
  const step = seen.steps.at(-1) ?? [];
  const isOpen = ({ chores, next, names }: Track): boolean =>
    chores.length > 0 || (next === "cut" && step.some(({ key = "", verdict }) => verdict && names.includes(key)));
  if (!seen.tracks.some(isOpen)) return;
  using folder = await claimOutput(places.output, []);
  const mirror = await openMirror(places, { pool, warn: log.warn });
  await reconcile({ mirror, pool, folder }, { step });
  await publish(await reopened(mirror), { fresh: mirror.recordings, sparesLibraries: true });
}

/** Resolves to what to tell the user. */
export async function act(
  path: "/decide" | "/undo" | "/promote",
  body: unknown,
  { places, pool }: Reviewing,
): Promise<string> {
  if (path === "/promote") {
    const libraries =
      places.libraries.length > 0 ? places.libraries : (openLedger(places.output, log.debug).places.content ?? []);
    if (libraries.length === 0) throw new UserError("No library is known. Start slice review with -c.");
    const { summary, failures } = await promote({ ...places, libraries }, false, {
      say: log.debug,
      pool,
      isUnwatched: true,
    });
    if (failures.length > 0) throw new UserError(`${summary} ${failures[0]}`);
    return summary;
  }
  const { success, output: request } = v.safeParse(RequestSchema, body);
  if (!success) throw new UserError("That is not a decision.");
  using folder = await claimOutput(places.output, []);
  const warnings: string[] = [];
  const mirror = await openMirror(places, { pool, warn: log.debug });
  mirror.warn = (warning) => void warnings.push(warning);
  const [message, step] = await (path === "/undo" ? undo : carryOut)(request, { mirror, pool, folder });
  const fresh = mirror.recordings.filter((recording) =>
    step.some(({ startUnixSec }) => startUnixSec === recording.startUnixSec),
  );
  await publish(await reopened(mirror), {
    fresh,
    sparesLibraries: true,
  });
  return [message, ...warnings].join(" ");
}
