// What an output folder remembers: the audio that we encoded and from which take, the last word on each track, and the nights in their order.

import * as v from "valibot";
import { EntrySchema, type Memo, MemoSchema } from "../../track/outcome.ts";

const texts = v.array(v.string());
const [text, number, truth] = [v.optional(v.string()), v.optional(v.number()), v.optional(v.boolean())];
const FlagsSchema = v.record(v.string(), texts);
const InsideSchema = v.pipe(v.string(), v.regex(/^(?!\/|(.*\/)?\.\.(\/|$))/s));

const ReceiptSchema = v.object({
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
export const NotesSchema = v.object({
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
export const LineSchema = v.union([
  MemoSchema,
  ReceiptSchema,
  NightSchema,
  v.object({ sounds: texts }),
  v.required(v.partial(NotesSchema), ["places"]),
]);

export type Receipt = v.InferOutput<typeof ReceiptSchema>;
export type Night = v.InferOutput<typeof NightSchema>;

export interface Ledger extends v.InferOutput<typeof NotesSchema> {
  /** By name, oldest first. */
  receipts: Map<string, Receipt>;
  /** All audio that we encoded. A file that has one of these sounds is ours. */
  sounds: Set<string>;
  memos: Map<string, Memo>;
  /** In the order in which they came. */
  nights: Night[];
  /** It has lines of an earlier release. */
  isOld: boolean;
  keepReceipt(receipt: Receipt): void;
  /** These two add a line at once, so that a kill loses none. */
  addReceipt(receipt: Receipt): void;
  addSound(sound: string): void;
  addMemo(memo: Memo): void;
  addNight(night: Night): void;
  /** Sorts recordings, which are named by their start, as they came. Only those that are both new go by the clock. */
  byOrder(a: number, b: number): number;
  /** Throws if it cannot be written, or is of a newer release. */
  save(): void;
}

export const isOurs = ({ sound }: { sound?: string }, { sounds }: Pick<Ledger, "sounds">): boolean =>
  sounds.has(sound ?? "");
