// A list of wanted tracks, from whichever source.

import * as v from "valibot";
import { UserError } from "../system/errors.ts";
import { formatCount } from "../system/format.ts";
import { TrackInfoSchema } from "./info.ts";

/** Recording so many takes years of nights. */
export const MAX_TRACKS = 250_000;

/** A list that is refused whole, and of which no part counts. */
export class TooLong extends UserError {
  constructor(what: string) {
    super(`${what}, and a mirror can have at most ${formatCount(MAX_TRACKS)} tracks. Want fewer, or other lists.`);
  }
}

const ListedSchema = v.object({
  /** A Spotify URI, or the address of a local file. */
  link: v.string(),
  info: v.optional(TrackInfoSchema),
  /** When it joined a list of Spotify's, in Spotify's words. That stays when the entry is withdrawn. */
  addedAt: v.optional(v.string()),
  /** Of a local file, when its tags were read. */
  stamp: v.optional(v.string()),
  /** Why it cannot be played, if that is known beforehand. */
  unavailable: v.optional(v.string()),
});

/** A list that is wanted, with what is known of it beforehand. */
const MemberSchema = v.object({ source: v.string(), name: v.optional(v.string()), snapshot: v.optional(v.string()) });

export const ListSchema = v.object({
  /** `liked`, `albums`, `playlists`, a URI, or a file's path. */
  source: v.string(),
  name: v.string(),
  tracks: v.array(ListedSchema),
  /** How many of its entries cannot be recorded. */
  leftOut: v.optional(v.number()),
  /** The lists that it names. */
  members: v.optional(v.array(MemberSchema)),
  /** Spotify's mark of one state of the list. */
  snapshot: v.optional(v.string()),
  /** When it was last read, or 0 if never, and why the last reading failed. */
  seenUnixSec: v.number(),
  failure: v.optional(v.string()),
  /** Only playing it through shows its tracks. `doneNight` is when that last came to the list's end. */
  unlisted: v.optional(v.object({ doneNight: v.optional(v.number()) })),
});

export type Member = v.InferOutput<typeof MemberSchema>;
export type Listed = v.InferOutput<typeof ListedSchema>;
export type List = v.InferOutput<typeof ListSchema>;
