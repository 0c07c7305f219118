// When two tracks are the same. Nothing else decides that.
import type { PlayerTrack } from "./announced.ts";
import { refOfPlayerTrack } from "./ids.ts";
import type { TrackInfo } from "./info.ts";

/** Whether `next` fills in or repeats `known`, as opposed to announcing another track. */
export function isSameTrack(known: PlayerTrack, next: PlayerTrack): boolean {
  const differs = (field: "trackId" | "url" | "title"): boolean =>
    known[field] !== undefined && next[field] !== undefined && known[field] !== next[field];
  // Some players give every track the same id. mpv shows the file name as the title until it has read the tags.
  return !differs("trackId") && !differs("url") && !(differs("title") && !next.url && known.lengthUs !== undefined);
}

/** Equal for the plays of one track. */
export function trackKeyOf(track: PlayerTrack): string {
  const { title = track.url, artists, album, discNumber, trackNumber, lengthUs = 0 } = track;
  const fields = [title, artists, album, discNumber, trackNumber, Math.round(lengthUs / 1e6)];
  return refOfPlayerTrack(track).id ?? JSON.stringify(fields);
}

/** Equal for the tracks of one album. A track without an album is alone. */
export function albumKeyOf(info: TrackInfo): string {
  return info.albumId ?? JSON.stringify([info.album ?? [info.title], info.albumArtists[0] ?? info.artists[0]]);
}
