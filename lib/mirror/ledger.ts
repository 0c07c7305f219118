// What an output folder remembers: the audio that we encoded and from which take, the last word on each track, and the nights in their order.

import { appendFileSync, existsSync, readFileSync } from "node:fs";
import { hostname } from "node:os";
import { join } from "node:path";
import * as v from "valibot";
import { REVIEW_FOLDER } from "../library/names.ts";
import { writeOwn } from "../system/discard.ts";
import { causeOf, orNothing, UserError, type Warn } from "../system/errors.ts";
import { digest, realPath } from "../system/files.ts";
import { EntrySchema, type Memo, MemoSchema } from "../track/outcome.ts";
import { upgradeLine } from "./upgrade.ts";

const LEDGER_VERSION = 3;
const texts = v.array(v.string());
const [text, number, truth] = [v.optional(v.string()), v.optional(v.number()), v.optional(v.boolean())];
const FlagsSchema = v.record(v.string(), texts);
const InsideSchema = v.pipe(v.string(), v.regex(/^(?!\/|(.*\/)?\.\.(\/|$))/s));

const CardSchema = v.object({
  /** Inside the output folder, when it was written. */
  name: InsideSchema,
  entry: EntrySchema,
  startUnixSec: v.number(),
  cover: v.optional(v.pipe(v.string(), v.regex(/^\w+\.\w+$/))),
  /** The flags of the slice that did it. */
  settings: FlagsSchema,
  /** Of its bytes, and of its audio alone. */
  digest: text,
  sound: text,
  /** It took over the tags of a file that was not as we wrote it. */
  hasForeignTags: truth,
  /** The cut that it would have had without the user's decisions. */
  baseCut: v.optional(v.object({ startFrame: v.number(), endFrame: v.number() })),
  isAccepted: truth,
  /** How many steps of decisions there were. */
  stepCount: number,
  /** Of a file that a decision set aside: where it was, and that decision's mark. */
  aside: v.optional(v.object({ home: InsideSchema, by: v.string() })),
});
const NightSchema = v.object({
  recording: v.object({ path: v.string(), startUnixSec: v.number(), durationSec: v.number() }),
  gave: v.optional(v.object({ whole: v.number(), missing: v.number() })),
  /** Its tracks in their order, for as long as it has a playlist. */
  keys: v.optional(texts),
  /** Why record ended, if that was a fault. */
  failure: text,
  /** clean has begun to delete its files. */
  isBeingDeleted: truth,
  settings: FlagsSchema,
});
const NotesSchema = v.object({
  /** The places of the last slice, and the library of the last promote. */
  places: FlagsSchema,
  /** Tells this mirror's playlists from those of another in the same library. */
  id: v.string(),
  /** How many files each library had. */
  held: v.record(v.string(), v.number()),
  /** Of missing.txt, as it was last written. */
  missingDigest: text,
  /** The audio that failed an exact test. The stamp spares reading a file that has not changed. */
  damaged: v.array(v.object({ sound: v.string(), audio: v.string(), stamp: v.string() })),
  /** The stamps of the recordings that cannot be read, and that the user has been told of. */
  reported: texts,
});
const LineSchema = v.union([
  MemoSchema,
  CardSchema,
  NightSchema,
  v.object({ sounds: texts }),
  v.required(v.partial(NotesSchema), ["places"]),
]);

export type Card = v.InferOutput<typeof CardSchema>;
export type Night = v.InferOutput<typeof NightSchema>;

export interface Ledger extends v.InferOutput<typeof NotesSchema> {
  /** By name, oldest first. */
  cards: Map<string, Card>;
  /** All audio that we encoded. A file that has one of these sounds is ours. */
  sounds: Set<string>;
  memos: Map<string, Memo>;
  /** In the order in which they came. */
  nights: Night[];
  /** It has lines of an earlier release. */
  isOld: boolean;
  keepCard(card: Card): void;
  /** These two add a line at once, so that a kill loses none. */
  addCard(card: Card): void;
  addSound(sound: string): void;
  addMemo(memo: Memo): void;
  addNight(night: Night): void;
  /** Sorts recordings, which are named by their start, as they came. Only those that are both new go by the clock. */
  byOrder(a: number, b: number): number;
  /** Throws if it cannot be written, or is of a newer release. */
  save(): void;
}

export const ledgerPath = (output: string): string => join(output, REVIEW_FOLDER, ".ledger.jsonl");

export const isOurs = ({ sound }: { sound?: string }, { sounds }: Pick<Ledger, "sounds">): boolean =>
  sounds.has(sound ?? "");

const lineOf = (facts: object): string => JSON.stringify({ version: LEDGER_VERSION, ...facts });

/** By ledger: the lines for which a full disk had no room. This run still knows them, and can so free the disk. */
const unwritten = new Map<string, string[]>();

/** It is read from the folder `from`, and written to `output`. */
export function openLedger(output: string, warn: Warn, from = output): Ledger {
  const path = ledgerPath(output);
  let refusal: string | undefined;

  function append(facts: object): void {
    try {
      // The line end comes first, in case a kill tore the line before.
      if (!refusal) appendFileSync(path, `\n${lineOf(facts)}`);
    } catch {
      unwritten.set(path, [...(unwritten.get(path) ?? []), lineOf(facts)]);
    }
  }
  function rankOf(startUnixSec: number): number {
    const at = ledger.nights.findLastIndex(({ recording }) => recording.startUnixSec === startUnixSec);
    return at < 0 ? ledger.nights.length : at;
  }

  const ledger: Ledger = {
    ...{ cards: new Map(), sounds: new Set(), memos: new Map(), nights: [], isOld: false },
    ...{ places: {}, id: digest(hostname() + realPath(output)).slice(0, 8), held: {}, damaged: [], reported: [] },
    keepCard(card) {
      ledger.cards.delete(card.name);
      ledger.cards.set(card.name, card);
      if (card.sound) ledger.sounds.add(card.sound);
    },
    addCard(card) {
      ledger.keepCard(card);
      append(card);
    },
    addSound(sound) {
      ledger.sounds.add(sound);
      append({ sounds: [sound] });
    },
    addMemo(memo) {
      const old = ledger.memos.get(memo.key);
      const isLater = !old?.startUnixSec || ledger.byOrder(memo.startUnixSec, old.startUnixSec) >= 0;
      if (!old || old.isPassedOver || (!memo.isPassedOver && isLater)) ledger.memos.set(memo.key, memo);
    },
    addNight(night) {
      const at = ledger.nights.findIndex(
        ({ recording: { path, startUnixSec } }) =>
          startUnixSec === night.recording.startUnixSec && (path === night.recording.path || !existsSync(path)),
      );
      ledger.nights[at < 0 ? ledger.nights.length : at] = night;
    },
    byOrder: (a, b) => (a === b ? 0 : rankOf(a) - rankOf(b) || a - b),
    save() {
      if (refusal) throw new UserError(refusal);
      const { cards, memos, nights } = ledger;
      const sounds = [...ledger.sounds.difference(new Set(cards.values().map(({ sound }) => sound)))];
      const lines = [...cards.values(), ...memos.values(), ...nights, { sounds }, v.parse(NotesSchema, ledger)];
      writeOwn(path, lines.map(lineOf).join("\n"), { durable: true });
      unwritten.delete(path);
    },
  };

  function readLine(json: unknown): void {
    const { success, output: line } = v.safeParse(LineSchema, json);
    if (!success) return;
    if ("places" in line) Object.assign(ledger, line);
    else if ("sounds" in line) for (const sound of line.sounds) ledger.sounds.add(sound);
    else if ("key" in line) ledger.addMemo(line);
    else if ("recording" in line) ledger.nights.push(line);
    else ledger.keepCard(line);
  }

  try {
    const stored = existsSync(ledgerPath(from)) ? readFileSync(ledgerPath(from), "utf8").split("\n") : [];
    for (const line of [...stored, ...(unwritten.get(path) ?? [])]) {
      const json = orNothing(() => JSON.parse(line));
      if (json?.version > LEDGER_VERSION)
        refusal = `The ledger ${path} has version ${json.version}, from a newer slice, and is left alone. Update slice`;
      if (refusal) break;
      const isOld = json?.version < LEDGER_VERSION;
      ledger.isOld ||= isOld;
      for (const one of isOld ? upgradeLine(json) : [json]) readLine(one);
    }
  } catch (error) {
    refusal = `The ledger ${path} cannot be read: ${causeOf(error)}`;
  }
  if (refusal) warn(`${refusal}.`);
  return ledger;
}
