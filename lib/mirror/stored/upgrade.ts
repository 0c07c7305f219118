// Converts what earlier releases stored. No other module knows an old format.

import { existsSync, readFileSync } from "node:fs";
import { basename, extname, join } from "node:path";
import * as v from "valibot";
import { COMMON_FLAGS } from "../../cli/declaration.ts";
import { type Flags, scanFlags } from "../../cli/flags.ts";
import { SLICE } from "../../cli/slice-commands.ts";
import type { Take } from "../../cut/survey.ts";
import { isLossyName } from "../../library/folder-walk.ts";
import type { Index } from "../../library/index.ts";
import { missingPath, REJECTED_FOLDER, REVIEW_FOLDER } from "../../library/names.ts";
import type { LibraryFile } from "../../library/shelf.ts";
import { audioDigestOf, soundOf } from "../../library/tags/sound.ts";
import { orNothing } from "../../system/errors.ts";
import { digest, digestOfFile, readJsonIfValid } from "../../system/files.ts";
import { nameOfLink, refOfPlayerTrack } from "../../track/ids.ts";
import { type Entry, EntrySchema, memoOfEntry } from "../../track/outcome.ts";
import { linksOnLine } from "../lists/list-files.ts";
import { type Decision, DecisionSchema, refOfTake } from "./decisions.ts";
import type { Ledger, Receipt } from "./ledger.ts";
import { memoryPath } from "./memory.ts";
import type { Run } from "./runs.ts";

/** The mirror as it would be without any decision. */
interface Opened {
  output: string;
  ledger: Ledger;
  index: Index;
  takes: Take[];
  byName: Map<string, { takes: Take[]; receipts: Receipt[]; files: LibraryFile[] }>;
}

const [text, texts] = [v.optional(v.string()), v.optional(v.array(v.string()))];

// The ledger, versions 1 and 2.

const OldReceiptSchema = v.looseObject({ entry: EntrySchema, recut: texts });
const OldNightSchema = v.looseObject({
  recording: v.looseObject({ startUnixSec: v.number(), tracks: v.optional(v.array(EntrySchema)) }),
  flags: texts,
});
const OldNotesSchema = v.looseObject({
  held: v.array(v.string()),
  missingLines: v.array(v.string()),
  damaged: v.optional(v.array(v.object({ path: v.string(), stamp: v.string() })), []),
});

/** Version 1 kept the flags of a slice as the words of a command. */
const flagsOfWords = (words: string[]): Flags =>
  orNothing(() => scanFlags(words, { ...SLICE.args, ...COMMON_FLAGS }).flags) ?? {};

/** The first releases named no track, and told of a flaw only in a warning. */
function withIdentity(entry: Entry): Entry {
  if (entry.identity) return entry;
  const { id, url, title, artists, album, warnings } = entry;
  const flaws = ["volume", "resampled"].filter((flaw) => warnings.join().includes(flaw));
  return {
    ...entry,
    flaws,
    identity: { key: id ?? url ?? JSON.stringify([title, artists, album]), isPassedOver: false },
  };
}

/** Version 1 kept each play of a night, where there is now a count and a line for each track. */
function upgradeNight({ flags, ...night }: v.InferOutput<typeof OldNightSchema>): object[] {
  const { tracks, startUnixSec } = night.recording;
  const settings = flagsOfWords(flags ?? []);
  const music = tracks?.filter(({ outcome }) => outcome !== "ad");
  const memos = (music ?? []).map((entry) => memoOfEntry(withIdentity(entry), startUnixSec));
  const count = (some: typeof memos): number => new Set(some.map(({ key }) => key)).size;
  const whole = count(memos.filter((_, index) => !(music && "cause" in music[index])));
  const counted = music && {
    gave: { whole, missing: Math.max(0, count(memos.filter((memo) => !memo.isPassedOver)) - whole) },
    keys: music.every(({ identity }) => identity) ? memos.map(({ key }) => key) : undefined,
  };
  return [{ settings, ...night, ...counted }, ...memos, ...(flags ? [{ places: settings }] : [])];
}

/** The lines of today's ledger for one line of an earlier one. `upgradeLedger` adds what only the files can tell. */
export function upgradeLine(line: unknown): unknown[] {
  if (v.is(OldReceiptSchema, line))
    return [{ settings: flagsOfWords(line.recut?.slice(1) ?? []), ...line, entry: withIdentity(line.entry) }];
  if (v.is(OldNightSchema, line)) return upgradeNight(line);
  const { success, output: notes } = v.safeParse(OldNotesSchema, line);
  if (!success) return [line];
  return [
    {
      places: notes.places,
      held: Object.fromEntries(notes.held.map((root) => [root, 1])),
      missingDigest: digest(`${notes.missingLines.join("\n")}\n`),
      damaged: notes.damaged.map(({ path, stamp }) => ({ stamp, sound: "", audio: basename(path) })),
    },
  ];
}

/** The first releases named a play by its title and by where its cut began, which is this near to its announcement. */
const SAME_PLAY_SEC = 20;

function takeNamed(takes: Take[], named: { startUnixSec: number; id?: string; title: string; atSec: number }) {
  const distanceSec = (take: Take): number => Math.abs(refOfTake(take).atSec - named.atSec);
  const isNamed = (take: Take): boolean =>
    take.recording.startUnixSec === named.startUnixSec &&
    (named.id ? refOfPlayerTrack(take.track).id === named.id : refOfTake(take).title === named.title);
  return takes
    .filter((take) => isNamed(take) && distanceSec(take) <= SAME_PLAY_SEC)
    .sort((a, b) => distanceSec(a) - distanceSec(b))
    .at(0);
}

export async function upgradeLedger({ ledger, takes, index, output, byName }: Opened): Promise<void> {
  for (const receipt of [...ledger.receipts.values()]) {
    const { name, entry, startUnixSec } = receipt;
    if (receipt.sound) continue;
    const take = takeNamed(takes, { ...entry, startUnixSec, atSec: entry.playSec ?? entry.startSec });
    if (take) Object.assign(entry, { playSec: refOfTake(take).atSec, identity: { ...entry.identity, key: take.key } });
    // Version 1 did not note a file's audio. One that has its name and its very length is taken for it.
    const file = index
      .byName(name.slice(0, -extname(name).length))
      .filter(({ path, root }) => extname(path) === extname(name) && (root === output || !isLossyName(path)))
      .find(({ path, identity }) => {
        const apartMs = Math.abs((identity?.lengthMs ?? 0) - 1000 * (entry.endSec - entry.startSec));
        return apartMs <= (isLossyName(path) ? 200 : 2);
      });
    const isDoubt = entry.outcome === "uncertain" && existsSync(join(output, name));
    receipt.sound = isDoubt ? await soundOf(join(output, name)) : file?.sound;
    if (receipt.sound) ledger.sounds.add(receipt.sound);
  }
  // The first releases forgot a file once it was promoted. It has our id tag, and the very length of its take.
  for (const { cut, key, recording } of takes)
    for (const { sound, identity } of cut ? index.byId(key) : [])
      if (
        cut &&
        sound &&
        identity?.lengthMs === Math.round((1000 * (cut.endFrame - cut.startFrame)) / recording.wav.rate)
      )
        ledger.sounds.add(sound);
  // A damaged file was known by its name and its stamp.
  for (const noted of ledger.damaged.filter(({ sound }) => !sound)) {
    const file = index.files.find(({ path, stamp }) => stamp === noted.stamp && basename(path) === noted.audio);
    if (file) Object.assign(noted, { sound: file.sound ?? "", audio: await audioDigestOf(file.path).catch(() => "") });
  }
  // A track could be known from missing.txt alone.
  const why = { reason: "An earlier night missed it." };
  const lines = orNothing(() => readFileSync(missingPath(output), "utf8").split("\n")) ?? [];
  for (const link of lines.flatMap((line) => linksOnLine(line, output)))
    if (!byName.has(nameOfLink(link))) ledger.addMemo({ key: nameOfLink(link), link, startUnixSec: 0, why });
}

// How the last night ended was a part of .mirror.json.

const OldMemorySchema = v.object({
  ranUnixSec: v.optional(v.number()),
  failure: v.optional(v.object({ startUnixSec: v.number(), reason: v.string() })),
});

export function runOfMemory(folder: string): Run | undefined {
  const { ranUnixSec, failure } = readJsonIfValid(memoryPath(folder), OldMemorySchema) ?? {};
  const startUnixSec = failure?.startUnixSec ?? ranUnixSec;
  if (startUnixSec === undefined) return undefined;
  return { startUnixSec, goodUnixSec: ranUnixSec ?? startUnixSec, isScheduled: true, failure: failure?.reason };
}

// The decisions, version 1.

export const OldDecisionSchema = v.object({
  ...v.omit(DecisionSchema, ["mark", "nights"]).entries,
  id: text,
  /** Of a rejected play: the file that it had, and its name among the rejected files. */
  file: text,
  aside: text,
});
export type OldDecision = v.InferOutput<typeof OldDecisionSchema>;

const inside = v.pipe(v.string(), v.regex(/^(?!\/|(.*\/)?\.\.(\/|$))/s));
const OldFileSchema = v.object({
  name: inside,
  /** The digest of what the decision left there, and the receipt from before, which those releases stored as `card`. */
  sum: text,
  card: v.optional(v.object({ entry: EntrySchema, startUnixSec: v.number() })),
});

/** The ledger named a decision by this digest, and a journal its step. */
function digestOfStep(step: OldDecision[]): string {
  const fieldsOf = (decision: OldDecision): unknown[] =>
    Object.entries(decision)
      .filter(([, value]) => value !== undefined)
      .sort();
  return digest(JSON.stringify(step.map(fieldsOf)));
}

/** Undo once restored the copies of a journal. It now cuts again, or brings a file back, and the receipts are made to allow that. */
async function upgradeUndo(step: OldDecision[], stepCount: number, { output, ledger, takes }: Opened): Promise<void> {
  const schema = v.object({ step: v.literal(digestOfStep(step)), files: v.array(OldFileSchema) });
  const journal = readJsonIfValid(join(output, REVIEW_FOLDER, ".undo", `${stepCount - 1}`, "journal.json"), schema);
  const [first] = step;
  const noted = first.file && v.is(inside, first.file) && v.is(inside, first.aside) ? [{ name: first.file }] : [];
  const files: v.InferOutput<typeof OldFileSchema>[] = journal?.files ?? noted;
  for (const { name, sum, card: before } of files) {
    const [receipt, path] = [ledger.receipts.get(name), join(output, name)];
    const aside = join(REJECTED_FOLDER, first.aside ?? name);
    const gone: Receipt | undefined = before ? { settings: {}, name, ...before } : receipt;
    if (first.verdict === "rejected" && gone && existsSync(join(output, aside))) {
      const sound = await soundOf(join(output, aside));
      ledger.keepReceipt({ ...gone, name: aside, sound, aside: { home: name, by: digestOfStep([first]) } });
    }
    if (first.verdict === "rejected" || !receipt) continue;
    const { title, id, playSec = 0 } = receipt.entry;
    const take = takeNamed(takes, { startUnixSec: receipt.startUnixSec, title, id, atSec: playSec });
    const cut = before?.entry ?? take?.recording.plays.find(({ frame }) => frame === take.frame)?.cut;
    const isAsLeft = sum !== undefined && orNothing(() => digest(readFileSync(path))) === sum;
    Object.assign(receipt, { stepCount, digest: isAsLeft ? digestOfFile(path) : undefined });
    receipt.isAccepted = take === takeNamed(takes, first) || undefined;
    if (cut?.startFrame !== undefined && cut.endFrame)
      receipt.baseCut ??= { startFrame: cut.startFrame, endFrame: cut.endFrame };
  }
}

export async function upgradeSteps(steps: OldDecision[][], mirror: Opened): Promise<Decision[][]> {
  function upgraded(old: OldDecision): Decision {
    const { id: _, file: __, aside: ___, ...rest } = old;
    const decision = { ...rest, mark: digestOfStep([old]) };
    const take = old.wish ? undefined : takeNamed(mirror.takes, old);
    if (old.wish !== "again") return { ...decision, ...(take && refOfTake(take)) };
    // Asking again ruled out each night up to a time, and at first each file until a later one was cut.
    const { takes = [], receipts = [], files = [] } = mirror.byName.get(old.key ?? "") ?? {};
    const all = [...takes.map(({ recording }) => recording), ...receipts].map(({ startUnixSec }) => startUnixSec);
    const isMeant = old.startUnixSec >= 0 && receipts.every(({ startUnixSec }) => startUnixSec <= old.startUnixSec);
    return {
      ...decision,
      nights: [...new Set(all.filter((startUnixSec) => startUnixSec <= old.startUnixSec))],
      sounds: old.sounds ?? (isMeant ? files.flatMap(({ sound }) => sound ?? []) : []),
    };
  }
  for (const [at, step] of steps.entries()) if (step.length > 0) await upgradeUndo(step, at + 1, mirror);
  return steps.map((step) => step.map(upgraded));
}
