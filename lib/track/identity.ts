// When two tracks are the same. Nothing else decides that.

import * as v from "valibot";
import type { PlayerTrack } from "./announced.ts";
import { parseTrackRef, refOfPlayerTrack, unescapeUrl } from "./ids.ts";
import type { TrackInfo } from "./info.ts";
import { albumArtistOf } from "./info.ts";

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
    // Other players' ids are places in a list, or new with each signal. They tell tracks apart only if nothing else does.
    if (field === "trackId" && !refOfPlayerTrack(next).id && known.title && next.title) return false;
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
    ? refOfPlayerTrack(track).id === id || track.listedId === id
    : track.url !== undefined && unescapeUrl(track.url) === unescapeUrl(link);
}

/** Equal for the tracks of one album. A track without an album is alone. */
export function albumKeyOf(info: TrackInfo): string {
  return info.albumId ?? JSON.stringify([info.album ?? [info.title], albumArtistOf(info)]).toLowerCase();
}

const [text, texts, number] = [v.optional(v.string()), v.optional(v.array(v.string())), v.optional(v.number())];

/** What a file's tags, or a track's metadata, say of who it is. */
export const IdentitySchema = v.object({
  ids: v.array(v.string()),
  isrcs: texts,
  title: text,
  artist: text,
  album: text,
  albumArtist: text,
  year: text,
  disc: number,
  track: number,
  lengthMs: number,
  /** Of a file: what its tag says was wrong with its take. */
  flaws: texts,
});
export type Identity = v.InferOutput<typeof IdentitySchema>;

/** Two rips of a recording differ in their silences. A length may also be rounded to the second, and a player's first word on it may be off. */
const SAME_LENGTH_MS = { byPlayer: 3300, byIsrc: 2000, byName: 1100, byLengthAlone: 50 };
/** A file that lacks more than this of a track is a preview or a broken download, whatever id it has. */
const MAX_LACK = { ms: 10_000, share: 0.1 };

export function identityOfInfo(info: TrackInfo): Identity {
  const { isrc, title, album, discNumber: disc, trackNumber: track, lengthMs } = info;
  const ids = [info.spotifyId, info.relinkedId, info.listedId].filter((id) => id !== undefined);
  return {
    ids,
    isrcs: isrcsIn([isrc ?? ""]),
    title,
    artist: info.artists[0],
    album,
    albumArtist: info.albumArtists[0],
    year: info.date?.slice(0, 4),
    disc,
    track,
    lengthMs,
  };
}

/** A recording can have several. Taggers give each a tag, or join them in one. */
export function isrcsIn(values: string[]): string[] | undefined {
  const all = values.flatMap((value) => value.split(/[;,/\0]/)).map((one) => one.replace(/\W/g, "").toUpperCase());
  return all.some(Boolean) ? all.filter(Boolean) : undefined;
}

/** Without the differences that taggers and file systems make. */
export function folded(text: string): string {
  return text
    .normalize("NFKC")
    .toLowerCase()
    .replace(/[‘’`´]/g, "'")
    .replace(/[“”]/g, '"')
    .replace(/[‐-―]/g, "-")
    .replace(/\s+/g, " ")
    .trim();
}

/** Taggers and file systems also differ in an album's punctuation. */
export const albumNameKey = (name: string): string => folded(name).replace(/[^\p{L}\p{M}\p{N}]/gu, "") || folded(name);

export const areSameLength = (a: Identity, b: Identity, withinMs = SAME_LENGTH_MS.byName): boolean =>
  !(Math.abs((a.lengthMs ?? Number.NaN) - (b.lengthMs ?? Number.NaN)) > withinMs);

/** One of the two may name the guests too. */
export const isSameArtist = (a: string, b: string): boolean =>
  folded(a).includes(folded(b)) || folded(b).includes(folded(a));

const shareIsrc = (a: Identity, b: Identity): boolean => a.isrcs?.some((isrc) => b.isrcs?.includes(isrc)) ?? false;

const haveOneIsrc = (a: Identity, b: Identity): boolean =>
  shareIsrc(a, b) && Boolean(a.lengthMs && b.lengthMs) && areSameLength(a, b, SAME_LENGTH_MS.byIsrc);

/** Another release may add to a title, as in "Song - Remastered". The movements of a work can share an ISRC, and have other titles. */
export function isSameRecording(a: Identity, b: Identity): boolean {
  const [shorter, longer] = [a, b].map(({ title = "" }) => folded(title)).sort((x, y) => x.length - y.length);
  const isOneTitle = longer.startsWith(shorter) && /^$|^ [-([]/.test(longer.slice(shorter.length));
  return haveOneIsrc(a, b) && (isOneTitle || areSameLength(a, b, SAME_LENGTH_MS.byLengthAlone));
}

export const issueKeysOf = ({ isrcs = [], album, disc = 1, track }: Identity): string[] =>
  album && track ? isrcs.map((isrc) => [isrc, folded(album), disc, track].join()) : [];

/** One recording in one place of one album. An album that is issued again has other ids, and may spell its titles otherwise. */
export const isSameIssue = (a: Identity, b: Identity): boolean =>
  haveOneIsrc(a, b) && issueKeysOf(a).some((key) => issueKeysOf(b).includes(key));

/** The one rule for whether a file is a track, and by what it is known. docs/library.md states it. */
export function matchOf(file: Identity, track: Identity, hasItsName: boolean): "id" | "tags" | "name" | undefined {
  const { lengthMs = 0 } = track;
  const slackMs = Math.max(MAX_LACK.ms, MAX_LACK.share * lengthMs);
  if (lengthMs - (file.lengthMs ?? lengthMs) > slackMs) return undefined;
  if (file.ids.some((id) => track.ids.includes(id))) return "id";
  if (isSameIssue(file, track)) return "tags";
  if (file.ids.length > 0 && track.ids.length > 0) return undefined;
  const agree = <T>(field: (of: Identity) => T | undefined, test: (a: T, b: T) => boolean = Object.is): boolean => {
    const [a, b] = [field(file), field(track)];
    return a === undefined || b === undefined || test(a, b);
  };
  const isSameText = (a: string, b: string): boolean => folded(a) === folded(b);
  if (
    !agree(
      ({ isrcs }) => isrcs,
      () => shareIsrc(file, track),
    ) ||
    !agree(({ title }) => title, isSameText) ||
    !agree(({ album }) => album, isSameText)
  )
    return undefined;
  const hasIsrc = [file, track].every(({ isrcs, title, album }) => isrcs && title && album);
  if (hasIsrc && areSameLength(file, track, SAME_LENGTH_MS.byIsrc) && agree(({ disc }) => disc)) return "tags";
  // beets numbers an album straight through its discs.
  const isSamePlace = (own: number, listed: number): boolean =>
    own === listed || (own > listed && (track.disc ?? 1) > 1);
  if (
    !agree(({ artist }) => artist, isSameArtist) ||
    !agree(({ disc }) => disc) ||
    !agree((of) => of.track, isSamePlace)
  )
    return undefined;
  const hasAllTags = [file, track].every(({ title, artist, album, lengthMs }) => title && artist && album && lengthMs);
  if (hasAllTags && areSameLength(file, track)) return "tags";
  // A file with no tags has only its name, and a length that is roughly right.
  const fits = areSameLength(file, track, file.title === undefined ? slackMs : undefined);
  return hasItsName && fits && agree(({ albumArtist }) => albumArtist, isSameArtist) ? "name" : undefined;
}

/** For a player that shows a track under another id than its list has, or under none. */
export function isLikeTrack(shown: PlayerTrack, { title, artists, lengthMs }: TrackInfo): boolean {
  const [artist, shownMs] = [shown.artists?.[0], shown.lengthUs && shown.lengthUs / 1000];
  return (
    folded(shown.title ?? "") === folded(title) &&
    (!artist || artists.length === 0 || artists.some((one) => isSameArtist(one, artist))) &&
    shownMs !== undefined &&
    areSameLength({ ids: [], lengthMs: shownMs }, { ids: [], lengthMs }, SAME_LENGTH_MS.byPlayer)
  );
}
