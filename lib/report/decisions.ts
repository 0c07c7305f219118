// What the user decided of single plays. Every later slice honours it.

import { existsSync } from "node:fs";
import { join } from "node:path";
import * as v from "valibot";
import { REVIEW_FOLDER } from "../library/names.ts";
import { UserError } from "../system/errors.ts";
import { readText, writeAtomically } from "../system/files.ts";

const DECISIONS_VERSION = 1;
/** A play is known by its title and its place. That may move this far, with the search window or by hand. */
const SAME_PLAY_SEC = 20;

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
  /** Of a rejected play: the file that it had, inside the output folder, and its name among the rejected files. */
  file: v.optional(v.string()),
  aside: v.optional(v.string()),
});
const FileSchema = v.object({ version: v.literal(DECISIONS_VERSION), steps: v.array(v.array(DecisionSchema)) });

export type Decision = v.InferOutput<typeof DecisionSchema>;
export type PlayRef = Pick<Decision, "startUnixSec" | "title" | "id" | "atSec">;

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
  writeAtomically(decisionsPath(output), `${JSON.stringify({ version: DECISIONS_VERSION, steps }, null, 2)}\n`, {
    durable: true,
  });
}

export function nearestPlay<T>(
  wanted: PlayRef,
  plays: T[],
  refOf: (play: T) => PlayRef,
  withinSec = SAME_PLAY_SEC,
): T | undefined {
  const distanceSec = (play: T): number => {
    const { startUnixSec, title, id, atSec } = refOf(play);
    // The Web API's title may differ from the player's.
    return startUnixSec === wanted.startUnixSec && (wanted.id ? id === wanted.id : title === wanted.title)
      ? Math.abs(atSec - wanted.atSec)
      : Number.NaN;
  };
  return plays.filter((play) => distanceSec(play) < withinSec).sort((a, b) => distanceSec(a) - distanceSec(b))[0];
}

/** What stands for each play, after all the steps. */
export function decisionsFor<T>(steps: Decision[][], plays: T[], refOf: (play: T) => PlayRef): Map<T, Decision> {
  const standing = new Map<T, Decision>();
  for (const decision of steps.flat()) {
    const play = nearestPlay(decision, plays, refOf);
    if (play) standing.set(play, { ...standing.get(play), ...decision });
  }
  return standing;
}
