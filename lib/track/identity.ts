// When two tracks are the same. Nothing else decides that.
import type { PlayerTrack } from "./announced.ts";
import { parseTrackRef, refOfPlayerTrack, unescapeUrl } from "./ids.ts";
import type { TrackInfo } from "./info.ts";

/** What tells one announced track from another. The length does not: players correct it, and send it early or late. */
const NAMING_FIELDS = ["trackId", "url", "title", "artists", "album", "trackNumber", "discNumber"] as const;

/** Until it has read the tags, a player shows the file's name, or a title and nothing else. */
function hasStandInTitle({ title, url, lengthUs, artists }: PlayerTrack): boolean {
  const file = unescapeUrl(url?.split("/").at(-1) ?? "");
  return !artists && (lengthUs === undefined || title === file || title === file.replace(/\.\w+$/, ""));
}

/** The fields in which `next` contradicts `known`, as opposed to filling it in. */
export function differences(known: PlayerTrack, next: PlayerTrack): (typeof NAMING_FIELDS)[number][] {
  return NAMING_FIELDS.filter((field) => {
    if (known[field] === undefined || next[field] === undefined) return false;
    if (field === "artists") return known.artists?.[0] !== next.artists?.[0];
    return known[field] !== next[field] && !(field === "title" && next.url && hasStandInTitle(known));
  });
}

export const isSameTrack = (known: PlayerTrack, next: PlayerTrack): boolean => differences(known, next).length === 0;

/** Equal for the plays of one track. Only Spotify's ids last: other players number their lists, or name a page. */
export function trackKeyOf(track: PlayerTrack): string {
  const { title = track.url, artists, album, discNumber, trackNumber, lengthUs = 0 } = track;
  const fields = [title, artists, album, discNumber, trackNumber, Math.round(lengthUs / 1e6)];
  return refOfPlayerTrack(track).id ?? JSON.stringify(fields);
}

/** Whether this link or URI names this one track. */
export function isTrackOfLink(track: PlayerTrack | undefined, link: string): boolean {
  const { id } = parseTrackRef(link);
  if (!track) return false;
  return id
    ? refOfPlayerTrack(track).id === id
    : track.url !== undefined && unescapeUrl(track.url) === unescapeUrl(link);
}

/** Equal for the tracks of one album. A track without an album is alone. */
export function albumKeyOf(info: TrackInfo): string {
  return info.albumId ?? JSON.stringify([info.album ?? [info.title], info.albumArtists[0] ?? info.artists[0]]);
}
