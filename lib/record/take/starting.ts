// Starts the player from rest, by a track's link or at a place in it.

import type { Fault } from "../../recording/events.ts";
import type { Stage } from "../capture/stage.ts";
import { play } from "../player/controls.ts";
import { change, isLoaded, isLocal, type Reached, reach, type Target } from "../player/cue.ts";
import { reload, rewind, seek } from "../player/seek.ts";
import type { Request } from "../proof/laps.ts";

/** While one of these stands, no hearing is of use. */
const PASSING: Fault[] = ["muted", "intruder"];

/** The track did not sound. mute: its position ran all the same. stalled: it broke off, and its position stood. */
export class NoSound extends Error {
  constructor(readonly kind: Exclude<Reached, "opened" | "loaded"> | "silent" | "mute" | "stalled") {
    super(kind);
  }
}

/** The track that is being taken. */
export interface Subject extends Target {
  /** Once the player has told it. */
  lengthMs?: number;
  /** What the player said of that last, while the track was well under way. */
  settledLengthUs?: number;
  hasSounded?: boolean;
  /** It has stopped by itself. Clementine then still names it and says Playing, but has to open it again. */
  hasRunOut?: boolean;
  /** Whether a seek or a change of track that record did not ask for ends the work. */
  yieldsToPerson?: boolean;
}

export const standingFault = ({ logger, isCapturing }: Stage): string | undefined =>
  isCapturing() ? logger.faultAmong(PASSING)?.message : "The capture has stopped.";

/** Loads another track, since opening the loaded one only resumes it in Spotify. Resolves to whether that worked. */
async function leave(subject: Subject, stage: Stage): Promise<boolean> {
  const hasLeft = (): boolean => !isLoaded(subject, stage);
  const { ignoredLinks } = stage.habits;
  const orders = stage.links.filter((link) => link !== subject.link).map((uri) => ({ uri }));
  const { likely = [], unlikely = [] } = Object.groupBy(orders, ({ uri }) =>
    ignoredLinks.has(uri) ? "unlikely" : "likely",
  );
  for (const order of [...likely, "Next" as const, ...unlikely]) {
    if (hasLeft()) break;
    // Spotify loads a track that it has played lately at its old position.
    await stage.rest();
    await seek(0, stage);
    const answer = await change(stage, order, hasLeft);
    if (order !== "Next") ignoredLinks[answer === "ignored" ? "add" : "delete"](order.uri);
  }
  return hasLeft();
}

async function load(subject: Subject, stage: Stage, isFresh = false): Promise<"opened" | "loaded"> {
  const reached = await reach(subject, stage, isFresh);
  if (reached !== "opened" && reached !== "loaded") throw new NoSound(reached);
  return reached;
}

/** Resolves to whether the player has just loaded the subject afresh: by its link, or by steps if it must stay in its list. */
async function open(subject: Subject, stage: Stage): Promise<boolean> {
  if (subject.staysInList) return (await load(subject, stage)) === "opened" || reload(subject, stage);
  const mustLeave = isLoaded(subject, stage) && !isLocal(subject.link);
  return (!mustLeave || (await leave(subject, stage))) && (await load(subject, stage, true)) === "opened";
}

/** Resolves to whether the player is at about that position of the subject. */
async function moveTo(fromUs: number, subject: Subject, stage: Stage): Promise<boolean> {
  await load(subject, stage, subject.hasRunOut && isLocal(subject.link) && !subject.staysInList);
  await stage.rest();
  // Where it has no link to open, a player that cannot seek is stepped away and back.
  return fromUs === 0 && subject.cannotBeOpened ? rewind(subject, stage) : seek(fromUs, stage);
}

/** Resolves to whether the player could be started in that way. The ear's mark is then where it was. */
export async function start(subject: Subject, stage: Stage, { start: way, fromFrames }: Request): Promise<boolean> {
  if (standingFault(stage)) throw new NoSound("silent");
  await stage.rest();
  stage.ear.mark(stage.now());
  const fromUs = 1000 * Math.round((1000 * fromFrames) / stage.rate);
  if (!(await (way === "link" ? open(subject, stage) : moveTo(fromUs, subject, stage)))) return false;
  const isOpening = way === "link" && stage.mayPlayUnsaid;
  if (!isOpening && stage.player.state.status !== "Playing") await stage.beforeStart();
  if (!stage.mayPlayUnsaid || stage.player.state.status === "Paused") await play(stage);
  return true;
}
