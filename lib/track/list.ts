// A list of wanted tracks, from whichever source.

import * as v from "valibot";
import { TrackInfoSchema } from "./info.ts";

const ListedSchema = v.object({
  /** A Spotify URI, or the address of a local file. */
  link: v.string(),
  info: v.optional(TrackInfoSchema),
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
  seenUnixSec: v.number(),
  /** Only playing it through shows its tracks. `doneNight` is when that last came to the list's end. */
  unlisted: v.optional(v.object({ doneNight: v.optional(v.number()) })),
});

export type Member = v.InferOutput<typeof MemberSchema>;
export type Listed = v.InferOutput<typeof ListedSchema>;
export type List = v.InferOutput<typeof ListSchema>;
