import * as v from "valibot";
import type { PlayerTrack } from "./announced.ts";
import { refOfPlayerTrack } from "./ids.ts";

const text = v.optional(v.string());
const number = v.optional(v.number());

/** What is known of a track, from whichever source. */
export const TrackInfoSchema = v.object({
  spotifyId: text,
  /** The id that the Web API answered with, if that is another. */
  relinkedId: text,
  /** The id under which a list has it, if the player showed another. */
  listedId: text,
  title: v.string(),
  artists: v.array(v.string()),
  album: text,
  albumId: text,
  albumArtists: v.array(v.string()),
  /** Where no album artist is known: the one that the album's tracks suggest. It names the folder, and is no tag. */
  folderArtist: text,
  trackNumber: number,
  trackTotal: number,
  discNumber: number,
  discTotal: number,
  date: text,
  isrc: text,
  label: text,
  copyright: text,
  isCompilation: v.optional(v.boolean()),
  coverUrl: text,
  lengthMs: number,
  /** The length was read from the file that was played. */
  isLengthExact: v.optional(v.boolean()),
});

export type TrackInfo = v.InferOutput<typeof TrackInfoSchema>;

export const VARIOUS_ARTISTS = "Various Artists";

export const albumArtistOf = (info: TrackInfo): string | undefined =>
  info.albumArtists[0] ?? info.folderArtist ?? info.artists[0];

/** `2001`, `2001-02` or `2001-02-03`, as far as the text surely says. Of 01/02/2001, only the year is sure. */
export function parseDate(text: string | undefined): string | undefined {
  // Players pad a bare year into a full time.
  const bare = text?.trim().replace(/^(\d{4})-01-01T00:00.*/, "$1") ?? "";
  const [, year, month, day] =
    /^(\d{4})(\d\d)(\d\d)(?!\d)/.exec(bare) ??
    /^(\d{4})(?:[-/.: ](\d\d?)(?:[-/.: ](\d\d?))?)?(?!\d)/.exec(bare) ??
    /\b(\d{4})\b/.exec(bare) ??
    [];
  if (!(Number(year) >= 1000)) return undefined;
  const parts =
    Number(month) >= 1 && Number(month) <= 12 ? (Number(day) >= 1 && Number(day) <= 31 ? [month, day] : [month]) : [];
  return [year, ...parts.map((part) => part.padStart(2, "0"))].join("-");
}

/** `base`, with each field that `more` has and that is not blank. */
export function withKnown(base: TrackInfo | undefined, more: Partial<TrackInfo>): TrackInfo {
  const known = Object.entries(more).filter(([, value]) => String(value ?? "").trim() !== "");
  return { title: "", artists: [], albumArtists: [], ...base, ...Object.fromEntries(known) };
}

/** Undefined if the player gave no title. */
export function infoFromPlayer(track: PlayerTrack): TrackInfo | undefined {
  if (!track.title) return undefined;
  return {
    spotifyId: refOfPlayerTrack(track).id,
    listedId: track.listedId,
    title: track.title,
    artists: track.artists ?? [],
    album: track.album,
    albumArtists: track.albumArtists ?? [],
    trackNumber: track.trackNumber,
    discNumber: track.discNumber,
    date: parseDate(track.date),
    // The address that older Spotify clients give has moved.
    coverUrl: track.artUrl?.replace(/^https?:\/\/open\.spotify\.com\/image\//, "https://i.scdn.co/image/"),
    lengthMs: track.lengthUs && track.lengthUs / 1000,
  };
}
