// What the page needs to know of earlier runs. A line is added as each file lands, so a kill loses none.

import { appendFileSync, existsSync, readFileSync } from "node:fs";
import { join, relative } from "node:path";
import * as v from "valibot";
import { REVIEW_FOLDER } from "../library/names.ts";
import { causeOf, type Warn } from "../system/errors.ts";
import { digest, writeAtomically } from "../system/files.ts";
import type { Image } from "../track/image.ts";
import { EntrySchema, pathOf, type RecordingReport, RecordingSchema } from "../track/outcome.ts";

/** Inside the review folder. */
export const COVERS_FOLDER = ".covers";
const LEDGER_FILE = ".ledger.jsonl";
const version = v.literal(1);

const CardSchema = v.object({
  version,
  /** Inside the output folder. */
  name: v.string(),
  entry: EntrySchema,
  startUnixSec: v.number(),
  waves: v.tuple([v.string(), v.string()]),
  cover: v.optional(v.pipe(v.string(), v.regex(/^\w+\.\w+$/))),
  marginSec: v.number(),
  recut: v.array(v.string()),
});
/** `flags` cut it again as the last run did. */
const SlicedSchema = v.object({ version, recording: RecordingSchema, flags: v.optional(v.array(v.string())) });
const LineSchema = v.pipe(v.string(), v.parseJson(), v.union([CardSchema, SlicedSchema]));

export type Sliced = v.InferOutput<typeof SlicedSchema>;

export type Card = v.InferOutput<typeof CardSchema>;
type Stamp = Pick<RecordingReport, "path" | "startUnixSec" | "durationSec">;

export interface Ledger {
  cards: Map<string, Card>;
  sliced: Sliced[];
  /** What the last run reported of this very recording. */
  recordingLike(stamp: Stamp): RecordingReport | undefined;
  noteFile(card: Omit<Card, "version" | "name">, cover: Image | undefined): void;
  /** Writes it anew, with only these. */
  compact(cards: Card[], sliced: Sliced[]): void;
}

export function openLedger(output: string, warn: Warn): Ledger {
  const file = join(output, REVIEW_FOLDER, LEDGER_FILE);
  const cards = new Map<string, Card>();
  const sliced: Sliced[] = [];
  function guarded(verb: string, action: () => void): void {
    try {
      action();
    } catch (error) {
      warn(`Cannot ${verb} the review page's notes: ${causeOf(error)}. It will show less of some tracks.`);
    }
  }
  guarded("read", () => {
    for (const line of existsSync(file) ? readFileSync(file, "utf8").split("\n") : []) {
      const { success, output: parsed } = v.safeParse(LineSchema, line);
      if (success && "name" in parsed) cards.set(parsed.name, parsed);
      if (success && "recording" in parsed) sliced.push(parsed);
    }
  });

  function storeCover({ bytes, mime }: Image): string {
    const name = `${digest(bytes)}.${mime.split("/")[1]}`;
    const path = join(output, REVIEW_FOLDER, COVERS_FOLDER, name);
    if (!existsSync(path)) writeAtomically(path, bytes);
    return name;
  }

  return {
    cards,
    sliced,
    recordingLike: ({ path, startUnixSec, durationSec }) =>
      sliced
        .map(({ recording }) => recording)
        .find(
          (known) => known.path === path && known.startUnixSec === startUnixSec && known.durationSec === durationSec,
        ),
    noteFile: (facts, cover) =>
      guarded("write", () => {
        const name = relative(output, pathOf(facts.entry) ?? "");
        const card: Card = { version: 1, name, ...facts, cover: cover && storeCover(cover) };
        cards.set(card.name, card);
        // The line end comes first, in case a kill tore the line before.
        appendFileSync(file, `\n${JSON.stringify(card)}`);
      }),
    compact(kept, reported) {
      writeAtomically(
        file,
        [...kept, ...reported].values().map((line, index) => `${index > 0 ? "\n" : ""}${JSON.stringify(line)}`),
      );
    },
  };
}

/** The libraries that the last run was given. */
export function librariesOf({ sliced }: Ledger): string[] {
  const flags = sliced.at(-1)?.flags ?? [];
  return flags.filter((_, index) => flags[index - 1] === "-c");
}
