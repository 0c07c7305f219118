import type { PlayerTrack } from "./announced.ts";
import { refOfPlayerTrack } from "./ids.ts";

/** What is known of a track, from whichever source. */
export interface TrackInfo {
  spotifyId?: string;
  title: string;
  artists: string[];
  album?: string;
  albumId?: string;
  albumArtists: string[];
  trackNumber?: number;
  trackTotal?: number;
  discNumber?: number;
  discTotal?: number;
  date?: string;
  isrc?: string;
  label?: string;
  copyright?: string;
  isCompilation?: boolean;
  coverUrl?: string;
  lengthMs?: number;
  /** The length was read from the file that was played. */
  isLengthExact?: boolean;
}

/** Undefined if the player gave no title. */
export function infoFromPlayer(track: PlayerTrack): TrackInfo | undefined {
  if (!track.title) return undefined;
  return {
    spotifyId: refOfPlayerTrack(track).id,
    title: track.title,
    artists: track.artists ?? [],
    album: track.album,
    albumArtists: track.albumArtists ?? [],
    trackNumber: track.trackNumber,
    discNumber: track.discNumber,
    // mpv pads a bare year into a full time.
    date: /^\d{4}(-\d\d){0,2}/.exec(track.date?.replace(/-01-01T00:00:00.*/, "") ?? "")?.[0],
    // The address that older Spotify clients give has moved.
    coverUrl: track.artUrl?.replace(/^https?:\/\/open\.spotify\.com\/image\//, "https://i.scdn.co/image/"),
    lengthMs: track.lengthUs && track.lengthUs / 1000,
  };
}
