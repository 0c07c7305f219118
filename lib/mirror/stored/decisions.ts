// What the user decided of single takes and of tracks. Every later command honours it.

import { existsSync } from "node:fs";
import { join } from "node:path";
import * as v from "valibot";
import type { Take } from "../../cut/survey.ts";
import { REVIEW_FOLDER } from "../../library/names.ts";
import { writeOwn } from "../../system/discard.ts";
import { orNothing, UserError } from "../../system/errors.ts";
import { readText } from "../../system/files.ts";

export const DECISIONS_VERSION = 2;
/** A log that has lost its end, or another log of the same recording, announces a play this near. */
const SAME_TAKE_SEC = 2;

const frame = v.optional(v.pipe(v.number(), v.safeInteger(), v.minValue(0)));
export const DecisionSchema = v.object({
  /** The name of this decision, by which a file that it set aside knows it. */
  mark: v.string(),
  /** The track, and its title for messages. */
  key: v.optional(v.string()),
  title: v.string(),
  /** The take: its recording, which is named by when it began, and the place where it was announced. */
  startUnixSec: v.number(),
  atSec: v.number(),
  verdict: v.optional(v.picklist(["accepted", "rejected"])),
  startFrame: frame,
  endFrame: frame,
  /** A wish is about the track. With `again`, its takes in these recordings do not count, nor its files of these sounds. */
  wish: v.optional(v.picklist(["give-up", "again"])),
  nights: v.optional(v.array(v.number())),
  sounds: v.optional(v.array(v.string())),
});

export type Decision = v.InferOutput<typeof DecisionSchema>;
type TakeRef = Pick<Decision, "startUnixSec" | "atSec" | "key">;

const decisionsPath = (output: string): string => join(output, REVIEW_FOLDER, "decisions.json");

/** Oldest first, or undefined if the file is of an earlier version than this. A step is what one undo takes back. */
export function readDecisions<S extends v.GenericSchema>(
  output: string,
  version: number,
  schema: S,
): v.InferOutput<S>[][] | undefined {
  const path = decisionsPath(output);
  if (!existsSync(path)) return [];
  const content = readText(path, "decisions", 64e6);
  const json = orNothing(() => JSON.parse(content));
  if (json?.version > version)
    throw new UserError(`The decisions in ${path} have version ${json.version}, from a newer slice. Update slice.`);
  if (json?.version >= 1 && json.version < version) return undefined;
  const { success, output: steps } = v.safeParse(v.array(v.array(schema)), json?.steps);
  if (success) return steps;
  throw new UserError(`The decisions in ${path} are damaged. Mend the file, or move it away to forget them.`);
}

export function writeDecisions(output: string, steps: Decision[][]): void {
  writeOwn(decisionsPath(output), `${JSON.stringify({ version: DECISIONS_VERSION, steps }, null, 2)}\n`, {
    durable: true,
  });
}

const secOf = ({ frame, recording }: Take): number => Math.round((frame * 1000) / recording.wav.rate) / 1000;

export const refOfTake = (take: Take): TakeRef & Pick<Decision, "title"> => ({
  key: take.key,
  title: take.info?.title ?? take.track.title ?? "",
  startUnixSec: take.recording.startUnixSec,
  atSec: secOf(take),
});

export const decisionOn = (take: Take, what: Pick<Decision, "verdict" | "startFrame" | "endFrame">): Decision => ({
  mark: crypto.randomUUID(),
  ...refOfTake(take),
  ...what,
});

export const wishFor = (
  { key, title }: { key: string; title: string },
  what: Pick<Decision, "wish" | "nights" | "sounds">,
): Decision => ({ mark: crypto.randomUUID(), key, title, startUnixSec: 0, atSec: 0, ...what });

/** Returns the function that finds the take that a decision or a receipt names, in each copy of its recording. */
export function takeFinder<T extends Take>(takes: T[]): (wanted: TakeRef) => T[] {
  const named = Map.groupBy(takes, ({ recording, key }) => `${recording.startUnixSec} ${key}`);
  return ({ startUnixSec, key, atSec }) => {
    const candidates = named.get(`${startUnixSec} ${key}`) ?? [];
    const distanceSec = (take: Take): number => Math.abs(secOf(take) - atSec);
    const nearestSec = Math.min(SAME_TAKE_SEC, ...candidates.map(distanceSec));
    return candidates.filter((take) => distanceSec(take) === nearestSec);
  };
}
