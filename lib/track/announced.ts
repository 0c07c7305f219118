// A track as the player announces it.
import * as v from "valibot";

const text = v.optional(v.string());
const count = v.optional(v.pipe(v.number(), v.safeInteger(), v.minValue(0)));
const names = v.optional(v.array(v.string()));

export const PlayerTrackSchema = v.object({
  trackId: text,
  url: text,
  title: text,
  artists: names,
  album: text,
  albumArtists: names,
  trackNumber: count,
  discNumber: count,
  date: text,
  lengthUs: count,
  artUrl: text,
  /** Added by record: the id under which a list has this track, where the player shows another. */
  listedId: text,
});

/** Blank fields are left out. */
export type PlayerTrack = v.InferOutput<typeof PlayerTrackSchema>;

export function describeTrack(track: PlayerTrack): string {
  return [track.artists?.join(", "), track.title ?? track.trackId].filter(Boolean).join(" - ");
}
