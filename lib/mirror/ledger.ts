// What an output folder remembers: the nights that were sliced into it, and which play each file was cut from.

import { appendFileSync, existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import * as v from "valibot";
import { COMMON_FLAGS } from "../cli/declaration.ts";
import { type Flags, scanFlags } from "../cli/flags.ts";
import { SLICE } from "../cli/slice-commands.ts";
import { REVIEW_FOLDER } from "../library/names.ts";
import { causeOf, orNothing, UserError, type Warn } from "../system/errors.ts";
import { writeAtomically } from "../system/files.ts";
import { EntrySchema, RecordingSchema } from "../track/outcome.ts";

const LEDGER_VERSION = 1;
const version = v.literal(LEDGER_VERSION);
const texts = v.array(v.string());
/** The flags of the slice that did it. Older releases kept them as the words of a command. */
const settings = v.optional(v.record(v.string(), texts));

const CardSchema = v.object({
  version,
  /** Inside the output folder, when it was written. */
  name: v.string(),
  entry: EntrySchema,
  startUnixSec: v.number(),
  cover: v.optional(v.pipe(v.string(), v.regex(/^\w+\.\w+$/))),
  settings,
  recut: v.optional(texts),
});
const NightSchema = v.object({
  version,
  recording: RecordingSchema,
  /** Why record ended, if that was a fault. */
  failure: v.optional(v.string()),
  /** clean has begun to delete its files. */
  isBeingDeleted: v.optional(v.boolean()),
  settings,
  flags: v.optional(texts),
});
const NotesSchema = v.object({
  version,
  /** The places of the last slice, and the library of the last promote. */
  places: v.record(v.string(), texts),
  /** The libraries that have held tracks. */
  held: texts,
  /** The lines that were last written to missing.txt. */
  missingLines: texts,
});
const LineSchema = v.union([CardSchema, NightSchema, NotesSchema]);

export type Card = Omit<v.InferOutput<typeof CardSchema>, "recut"> & { settings: Flags };
export type Night = Omit<v.InferOutput<typeof NightSchema>, "flags"> & { settings: Flags };

export interface Ledger extends Omit<v.InferOutput<typeof NotesSchema>, "version"> {
  /** By name, oldest first. */
  cards: Map<string, Card>;
  nights: Night[];
  /** A line is added as each file lands, so that a kill loses none. */
  addCard(card: Omit<Card, "version">): void;
  addNight(night: Omit<Night, "version">): void;
  /** Throws if it cannot be written, or is of a newer release. */
  save(): void;
}

export const ledgerPath = (output: string): string => join(output, REVIEW_FOLDER, ".ledger.jsonl");

const flagsOfWords = (words: string[]): Flags =>
  orNothing(() => scanFlags(words, { ...SLICE.args, ...COMMON_FLAGS }).flags) ?? {};

export function openLedger(output: string, warn: Warn): Ledger {
  const path = ledgerPath(output);
  let refusal: string | undefined;
  const ledger: Ledger = {
    cards: new Map(),
    nights: [],
    places: {},
    held: [],
    missingLines: [],
    addCard(facts) {
      const card = keepCard({ version: LEDGER_VERSION, ...facts });
      // The line end comes first, in case a kill tore the line before. A failure shows again in `save`.
      if (!refusal) orNothing(() => appendFileSync(path, `\n${JSON.stringify(card)}`));
    },
    addNight(night) {
      const isOther = ({ recording: { path, startUnixSec } }: Night): boolean =>
        startUnixSec !== night.recording.startUnixSec || (path !== night.recording.path && existsSync(path));
      ledger.nights = [...ledger.nights.filter(isOther), { version: LEDGER_VERSION, ...night }];
    },
    save() {
      if (refusal) throw new UserError(refusal);
      const { places, held, missingLines } = ledger;
      const lines = [
        ...ledger.cards.values(),
        ...ledger.nights,
        { version: LEDGER_VERSION, places, held, missingLines },
      ];
      writeAtomically(path, lines.map((line) => JSON.stringify(line)).join("\n"), { durable: true });
    },
  };
  function keepCard(card: Card): Card {
    ledger.cards.delete(card.name);
    ledger.cards.set(card.name, card);
    return card;
  }

  function readLine(json: unknown): void {
    if (v.is(v.object({ version: v.pipe(v.number(), v.gtValue(LEDGER_VERSION)) }), json))
      refusal = `The ledger ${path} has version ${json.version}, from a newer slice, and is left alone. Update slice`;
    const { success, output: line } = v.safeParse(LineSchema, json);
    if (!success) return;
    if ("held" in line) Object.assign(ledger, line);
    else if ("name" in line) {
      const { recut = [], ...card } = line;
      keepCard({ settings: flagsOfWords(recut.slice(1)), ...card });
    } else {
      const { flags, ...night } = line;
      ledger.nights.push({ settings: flagsOfWords(flags ?? []), ...night });
      if (flags) ledger.places = flagsOfWords(flags);
    }
  }

  try {
    for (const line of existsSync(path) ? readFileSync(path, "utf8").split("\n") : [])
      readLine(orNothing(() => JSON.parse(line)));
  } catch (error) {
    refusal = `The ledger ${path} cannot be read: ${causeOf(error)}`;
  }
  if (refusal) warn(`${refusal}.`);
  return ledger;
}
