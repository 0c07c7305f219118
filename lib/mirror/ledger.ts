// What an output folder remembers: which play each file was cut from, the last word on each track, and a line for each night.

import { appendFileSync, existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import * as v from "valibot";
import { COMMON_FLAGS } from "../cli/declaration.ts";
import { type Flags, scanFlags } from "../cli/flags.ts";
import { SLICE } from "../cli/slice-commands.ts";
import { REVIEW_FOLDER } from "../library/names.ts";
import { writeOwn } from "../system/discard.ts";
import { causeOf, orNothing, UserError, type Warn } from "../system/errors.ts";
import { TrackInfoSchema } from "../track/info.ts";
import { type Entry, EntrySchema } from "../track/outcome.ts";

const LEDGER_VERSION = 2;
export const NO_DECODE = "it does not decode";
const texts = v.array(v.string());
const [text, number, truth] = [v.optional(v.string()), v.optional(v.number()), v.optional(v.boolean())];
/** The flags of the slice that did it. The first release kept them as the words of a command, in `recut` and `flags`. */
const settings = v.optional(v.record(v.string(), texts));
const InsideSchema = v.pipe(v.string(), v.regex(/^(?!\/|(.*\/)?\.\.(\/|$))/s));

export const CardSchema = v.object({
  /** Inside the output folder, when it was written. */
  name: InsideSchema,
  entry: EntrySchema,
  startUnixSec: v.number(),
  cover: v.optional(v.pipe(v.string(), v.regex(/^\w+\.\w+$/))),
  settings,
  recut: v.optional(texts),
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
  /** Of a file that a decision set aside: where it was, and that decision's digest. */
  aside: v.optional(v.object({ home: InsideSchema, by: v.string() })),
});
const MemoSchema = v.object({
  key: v.string(),
  link: text,
  info: TrackInfoSchema,
  startUnixSec: v.number(),
  isPassedOver: truth,
  /** Of a play that was not whole. */
  why: v.optional(v.object({ reason: v.string(), remedy: v.string() })),
});
const NightSchema = v.object({
  recording: v.object({
    path: v.string(),
    startUnixSec: v.number(),
    durationSec: v.number(),
    /** Version 1 kept each play. */
    tracks: v.optional(v.array(EntrySchema)),
  }),
  gave: v.optional(v.object({ whole: v.number(), missing: v.number() })),
  /** Its tracks in their order, for as long as it has a playlist. */
  keys: v.optional(texts),
  /** Why record ended, if that was a fault. */
  failure: text,
  /** clean has begun to delete its files. */
  isBeingDeleted: truth,
  settings,
  flags: v.optional(texts),
});
/** A file that claims a track, and was found not to hold this take of it. */
const StrangerSchema = v.object({
  key: v.string(),
  path: v.string(),
  sound: text,
  startUnixSec: v.number(),
  frame: v.number(),
});
const NotesSchema = v.object({
  /** The places of the last slice, and the library of the last promote. */
  places: v.record(v.string(), texts),
  /** The libraries that have held tracks. */
  held: texts,
  /** The lines that were last written to missing.txt. */
  missingLines: texts,
  strangers: v.optional(v.array(StrangerSchema), []),
  /** Files that did not decode. Each counts as no track until it changes. */
  damaged: v.optional(v.array(v.object({ path: v.string(), stamp: v.string() })), []),
});
const LineSchema = v.union([MemoSchema, CardSchema, NightSchema, NotesSchema]);

export type Card = Omit<v.InferOutput<typeof CardSchema>, "recut"> & { settings: Flags };
/** The last play of a track, for when its recording is gone. */
export type Memo = v.InferOutput<typeof MemoSchema>;
export type Night = Omit<v.InferOutput<typeof NightSchema>, "flags"> & { settings: Flags };
export type Stranger = v.InferOutput<typeof StrangerSchema>;

export interface Ledger extends v.InferOutput<typeof NotesSchema> {
  /** By name, oldest first. */
  cards: Map<string, Card>;
  memos: Map<string, Memo>;
  nights: Night[];
  /** A line is added as each file lands, so that a kill loses none. */
  addCard(card: Card): void;
  addMemo(memo: Memo): void;
  addNight(night: Night): void;
  /** Throws if it cannot be written, or is of a newer release. */
  save(): void;
}

export const ledgerPath = (output: string): string => join(output, REVIEW_FOLDER, ".ledger.jsonl");

const flagsOfWords = (words: string[]): Flags =>
  orNothing(() => scanFlags(words, { ...SLICE.args, ...COMMON_FLAGS }).flags) ?? {};
const lineOf = (facts: object): string => JSON.stringify({ version: LEDGER_VERSION, ...facts });

export function memoOfEntry(entry: Entry, startUnixSec: number): Memo {
  const { identity, id, link, url, title, artists, album, startSec, endSec, outcome } = entry;
  const lengthMs = outcome === "written" ? 1000 * (endSec - startSec) : undefined;
  return {
    key: identity?.key ?? id ?? url ?? JSON.stringify([title, artists, album]),
    link: link ?? url,
    info: identity?.info ?? { spotifyId: id, title, artists, album, albumArtists: [], lengthMs },
    startUnixSec,
    isPassedOver: identity?.isPassedOver,
    why: "remedy" in entry && !entry.superseded ? { reason: entry.reason, remedy: entry.remedy } : undefined,
  };
}

export function openLedger(output: string, warn: Warn): Ledger {
  const path = ledgerPath(output);
  let refusal: string | undefined;
  const ledger: Ledger = {
    cards: new Map(),
    memos: new Map(),
    nights: [],
    places: {},
    held: [],
    missingLines: [],
    strangers: [],
    damaged: [],
    addCard(card) {
      keepCard(card);
      // The line end comes first, in case a kill tore the line before. A failure shows again in `save`.
      if (!refusal) orNothing(() => appendFileSync(path, `\n${lineOf(card)}`));
    },
    addMemo(memo) {
      const old = ledger.memos.get(memo.key);
      if (!old || old.isPassedOver || (!memo.isPassedOver && memo.startUnixSec >= old.startUnixSec))
        ledger.memos.set(memo.key, memo);
    },
    addNight(night) {
      const isOther = ({ recording: { path, startUnixSec } }: Night): boolean =>
        startUnixSec !== night.recording.startUnixSec || (path !== night.recording.path && existsSync(path));
      ledger.nights = [...ledger.nights.filter(isOther), night];
    },
    save() {
      if (refusal) throw new UserError(refusal);
      const { cards, memos, nights, places, held, missingLines, strangers } = ledger;
      const damaged = [...new Map(ledger.damaged.map((file) => [file.path, file])).values()];
      const lines = [
        ...cards.values(),
        ...memos.values(),
        ...nights,
        { places, held, missingLines, strangers, damaged },
      ];
      writeOwn(path, lines.map(lineOf).join("\n"), { durable: true });
    },
  };
  function keepCard(card: Card): void {
    ledger.cards.delete(card.name);
    ledger.cards.set(card.name, card);
  }

  function readNight({ flags, recording: { tracks, ...recording }, ...rest }: v.InferOutput<typeof NightSchema>): void {
    const night: Night = { settings: flagsOfWords(flags ?? []), recording, ...rest };
    ledger.nights.push(night);
    if (flags) ledger.places = flagsOfWords(flags);
    if (!tracks) return;
    const music = tracks.filter(({ outcome }) => outcome !== "ad");
    const memos = music.map((entry) => memoOfEntry(entry, recording.startUnixSec));
    const count = (some: Memo[]): number => new Set(some.map(({ key }) => key)).size;
    const whole = count(memos.filter((_, index) => !("cause" in music[index])));
    night.gave = { whole, missing: Math.max(0, count(memos.filter((memo) => !memo.isPassedOver)) - whole) };
    night.keys = music.every(({ identity }) => identity) ? memos.map(({ key }) => key) : undefined;
    for (const memo of memos) ledger.addMemo(memo);
  }

  function readLine(json: unknown): void {
    if (v.is(v.object({ version: v.pipe(v.number(), v.gtValue(LEDGER_VERSION)) }), json))
      refusal = `The ledger ${path} has version ${json.version}, from a newer slice, and is left alone. Update slice`;
    const { success, output: line } = v.safeParse(LineSchema, json);
    if (!success || refusal) return;
    if ("held" in line) Object.assign(ledger, line);
    else if ("key" in line) ledger.addMemo(line);
    else if ("recording" in line) readNight(line);
    else {
      const { recut = [], ...card } = line;
      keepCard({ ...card, settings: card.settings ?? flagsOfWords(recut.slice(1)) });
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
