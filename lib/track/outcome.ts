// How each play ended. The terminal and the JSON show these values, and a receipt of the ledger keeps those of its file.

import * as v from "valibot";
import { CAUSES, type Verdict } from "./impairments.ts";
import { TrackInfoSchema } from "./info.ts";

const reason = v.string();
const trouble = { cause: v.picklist(CAUSES), reason, remedy: v.string() };

const FileSchema = v.object({
  path: v.string(),
  format: v.picklist(["flac", "mp3", "opus"]),
  bits: v.optional(v.number()),
  /** The coarsest grid, in bits, that all its recorded samples lay on. Null for none. */
  grid: v.optional(v.nullable(v.number())),
  gainDb: v.number(),
  proved: v.optional(v.boolean()),
});

const OutcomeSchema = v.variant("outcome", [
  v.object({ outcome: v.literal("written"), ...FileSchema.entries }),
  v.object({ outcome: v.literal("exists"), reason, path: v.string(), retagged: v.optional(v.boolean()) }),
  v.object({ outcome: v.picklist(["duplicate", "ad"]), reason }),
  v.object({ outcome: v.picklist(["incomplete", "failed"]), ...trouble }),
  v.object({ outcome: v.literal("uncertain"), ...trouble, ...v.partial(FileSchema).entries }),
]);

const PlaySchema = v.object({
  id: v.optional(v.string()),
  link: v.optional(v.string()),
  url: v.optional(v.string()),
  missing: v.optional(v.boolean()),
  superseded: v.optional(v.boolean()),
  playSec: v.optional(v.number()),
  title: v.string(),
  artists: v.array(v.string()),
  album: v.optional(v.string()),
  startSec: v.number(),
  endSec: v.number(),
  startFrame: v.optional(v.number()),
  endFrame: v.optional(v.number()),
  /** Of a take that is not one stretch of the recording. */
  spans: v.optional(v.array(v.object({ startFrame: v.number(), endFrame: v.number() }))),
  /** Where a dropout was mended, from the track's start. */
  mendsSec: v.optional(v.array(v.number())),
  peakDb: v.optional(v.nullable(v.number())),
  clippedSamples: v.optional(v.number()),
  flaws: v.optional(v.array(v.string())),
  warnings: v.array(v.string()),
  /** In a receipt only: what it takes to know the track once its recording is gone. */
  identity: v.optional(v.object({ key: v.string(), info: v.optional(TrackInfoSchema), isPassedOver: v.boolean() })),
});

export const EntrySchema = v.intersect([OutcomeSchema, PlaySchema]);

/** The last play of a track, for when its recording is gone. */
export const MemoSchema = v.object({
  key: v.string(),
  link: v.optional(v.string()),
  info: v.optional(TrackInfoSchema),
  startUnixSec: v.number(),
  isPassedOver: v.optional(v.boolean()),
  /** Of a play that was not whole. */
  why: v.optional(v.object({ reason: v.string(), cause: v.optional(v.picklist(CAUSES)) })),
});
export type Memo = v.InferOutput<typeof MemoSchema>;

export function memoOfEntry(entry: Entry, startUnixSec: number): Memo {
  const { identity, id, link, url, title, artists, album, startSec, endSec, outcome } = entry;
  const lengthMs = outcome === "written" ? 1000 * (endSec - startSec) : undefined;
  return {
    key: identity?.key ?? "",
    link: link ?? url,
    info: identity?.info ?? { spotifyId: id, title, artists, album, albumArtists: [], lengthMs },
    startUnixSec,
    isPassedOver: identity?.isPassedOver,
    why: "remedy" in entry && !entry.superseded ? { reason: entry.reason, cause: entry.cause } : undefined,
  };
}

const OUTCOMES = ["written", "exists", "duplicate", "ad", "incomplete", "uncertain", "failed"] as const;

export type Outcome = v.InferOutput<typeof OutcomeSchema>;
export type Entry = v.InferOutput<typeof EntrySchema>;

export interface RecordingReport {
  path: string;
  startUnixSec: number;
  durationSec: number;
  rate: number;
  peakDb: number | null;
  clippedSamples: number;
  tracks: Entry[];
}

export interface Report {
  isDryRun: boolean;
  output: string;
  reviewPage?: string;
  /** One that `isSpent` was sliced before, and gave nothing new. */
  recordings: (RecordingReport & { isSpent: boolean })[];
  warnings: string[];
  /** The playlists and cue sheets that were written. */
  listings: string[];
  /** How many tracks of these recordings are still to be recorded, and the file with the links of all that are. */
  missing: { count: number; file?: string; command?: string };
}

export function countOutcomes(entries: Entry[]): Record<Outcome["outcome"], number> {
  const counts = OUTCOMES.map((name) => [name, entries.filter(({ outcome }) => outcome === name).length]);
  return Object.fromEntries(counts);
}

export function labelOf({ artists, title }: Pick<Entry, "artists" | "title">): string {
  return artists.length > 0 ? `${artists[0]} - ${title}` : title;
}

export const pathOf = (outcome: Outcome): string | undefined => ("path" in outcome ? outcome.path : undefined);

export function outcomeOf({ kind, why: { cause, reason, remedy } }: Exclude<Verdict, { kind: "whole" }>): Outcome {
  return { outcome: kind === "doubtful" ? "uncertain" : "incomplete", cause, reason, remedy };
}
