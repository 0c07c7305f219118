// What the user decided of single plays and of tracks. Every later command honours it.

import { existsSync } from "node:fs";
import { join } from "node:path";
import * as v from "valibot";
import { REVIEW_FOLDER } from "../library/names.ts";
import { writeOwn } from "../system/discard.ts";
import { UserError } from "../system/errors.ts";
import { digest, readText } from "../system/files.ts";
import { refOfPlayerTrack } from "../track/ids.ts";
import type { Take } from "./takes/survey.ts";

const DECISIONS_VERSION = 1;
/** A play is known by its title and by when it was announced. Older releases noted where its cut began, which is this near. */
const SAME_PLAY_SEC = 20;

/** In a wish for a track that was only given up: no night's take of it is ruled out. */
export const NO_NIGHT = -1;

const frame = v.optional(v.pipe(v.number(), v.safeInteger(), v.minValue(0)));
const DecisionSchema = v.object({
  /** When its recording began. */
  startUnixSec: v.number(),
  title: v.string(),
  id: v.optional(v.string()),
  atSec: v.number(),
  verdict: v.optional(v.picklist(["accepted", "rejected"])),
  startFrame: frame,
  endFrame: frame,
  /** Of a rejected play, in the first releases: the file that it had, inside the output folder, and its name among the rejected files. */
  file: v.optional(v.string()),
  aside: v.optional(v.string()),
  /** A wish is about the track with this key, not a play. With `again`, no take up to that recording counts. */
  wish: v.optional(v.picklist(["give-up", "again"])),
  /** The track. Earlier releases gave it only with a wish. */
  key: v.optional(v.string()),
  /** With `again`: the audio of the files that sounded wrong, as `soundOf` names it. */
  sounds: v.optional(v.array(v.string())),
});
const FileSchema = v.object({ version: v.literal(DECISIONS_VERSION), steps: v.array(v.array(DecisionSchema)) });

export type Decision = v.InferOutput<typeof DecisionSchema>;
export type PlayRef = Pick<Decision, "startUnixSec" | "title" | "id" | "atSec" | "key">;

const decisionsPath = (output: string): string => join(output, REVIEW_FOLDER, "decisions.json");

/** Oldest first. A step is what one undo takes back. */
export function readDecisions(output: string): Decision[][] {
  const path = decisionsPath(output);
  if (!existsSync(path)) return [];
  const { success, output: json } = v.safeParse(v.pipe(v.string(), v.parseJson()), readText(path, "decisions", 64e6));
  if (success && v.is(FileSchema, json)) return json.steps;
  if (v.is(v.object({ version: v.pipe(v.number(), v.gtValue(DECISIONS_VERSION)) }), json))
    throw new UserError(`The decisions in ${path} have version ${json.version}, from a newer slice. Update slice.`);
  throw new UserError(`The decisions in ${path} are damaged. Mend the file, or move it away to forget them.`);
}

export function writeDecisions(output: string, steps: Decision[][]): void {
  writeOwn(decisionsPath(output), `${JSON.stringify({ version: DECISIONS_VERSION, steps }, null, 2)}\n`, {
    durable: true,
  });
}

export function digestOfStep(step: Decision[]): string {
  const fieldsOf = (decision: Decision): unknown[] =>
    Object.entries(decision)
      .filter(([, value]) => value !== undefined)
      .sort();
  return digest(JSON.stringify(step.map(fieldsOf)));
}

export const refOfTake = ({ recording, frame, info, track, key }: Take): PlayRef => ({
  key,
  startUnixSec: recording.startUnixSec,
  title: info?.title ?? track.title ?? "",
  id: refOfPlayerTrack(track).id,
  atSec: Math.round((frame * 1000) / recording.wav.rate) / 1000,
});

/** Returns the function that finds the take that a decision or a card names, in each copy of its recording. */
export function takeFinder<T extends Take>(takes: T[]): (wanted: PlayRef) => T[] {
  // The Web API's title may differ from the player's, so an id counts first.
  const nameOf = ({ startUnixSec, id, title }: PlayRef): string => `${startUnixSec} ${id ?? title}`;
  const named = Map.groupBy(takes, (take) => nameOf(refOfTake(take)));
  return (wanted) => {
    const distanceSec = (take: Take): number => Math.abs(refOfTake(take).atSec - wanted.atSec);
    const candidates = named.get(nameOf(wanted)) ?? [];
    const nearestSec = Math.min(SAME_PLAY_SEC, ...candidates.map(distanceSec));
    return candidates.filter((take) => distanceSec(take) === nearestSec);
  };
}
