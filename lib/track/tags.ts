import { type Identity, isrcsIn } from "./identity.ts";
import { parseTrackRef } from "./ids.ts";
import type { TrackInfo } from "./info.ts";

export const ID_TAG = "spotifyTrackId";
/** Names what altered the samples on their way to the recording. */
export const FLAW_TAG = "RECORDINGFLAW";

export interface ReplayGain {
  trackGainDb: number;
  trackPeak: number;
  albumGainDb: number;
  albumPeak: number;
}

/** By Vorbis comment name; a name may have several values. */
export type Tags = Record<string, string[]>;

/** Opus counts its gains in 1/256 dB, from -23 LUFS, which is 5 dB under ReplayGain's reference. It has no peaks. */
const R128 = { perDb: 256, offsetDb: -5 };

export function gainTags({ trackGainDb, trackPeak, albumGainDb, albumPeak }: ReplayGain, isOpus: boolean): Tags {
  const steps = (db: number): string[] => [
    String(Math.max(-32_768, Math.min(32_767, Math.round((db + R128.offsetDb) * R128.perDb)))),
  ];
  if (isOpus) return { R128_TRACK_GAIN: steps(trackGainDb), R128_ALBUM_GAIN: steps(albumGainDb) };
  const decibels = (db: number): string[] => [`${db >= 0 ? "+" : ""}${db.toFixed(2)} dB`];
  return {
    REPLAYGAIN_TRACK_GAIN: decibels(trackGainDb),
    REPLAYGAIN_TRACK_PEAK: [trackPeak.toFixed(6)],
    REPLAYGAIN_ALBUM_GAIN: decibels(albumGainDb),
    REPLAYGAIN_ALBUM_PEAK: [albumPeak.toFixed(6)],
  };
}

/** Undefined unless the tags have both gains. */
export function gainOfTags(tags: Tags): ReplayGain | undefined {
  const number = (name: string): number => Number.parseFloat(tags[name]?.[0]);
  const db = (of: string): number =>
    tags[`R128_${of}_GAIN`] ? number(`R128_${of}_GAIN`) / R128.perDb - R128.offsetDb : number(`REPLAYGAIN_${of}_GAIN`);
  const [trackPeak, albumPeak] = ["TRACK", "ALBUM"].map((of) => number(`REPLAYGAIN_${of}_PEAK`) || 0);
  return Number.isFinite(db("TRACK") + db("ALBUM"))
    ? { trackGainDb: db("TRACK"), albumGainDb: db("ALBUM"), trackPeak, albumPeak }
    : undefined;
}

/** Names under which a bare id is the track's. beets keeps Spotify's id where MusicBrainz's would be. */
const ID_NAMES = /^(SPOTIFY(TRACK)?(ID|URI|URL|LINK)?|MUSICBRAINZ(RELEASE)?TRACKID|TRACKID)$/;

/** From upper-case names. A track's link or URI counts under any name: downloaders keep it in WOAS, URL or the comment. */
export function identityOfTags(tags: Tags, lengthMs: number | undefined): Identity {
  const first = (name: string): string | undefined => tags[name]?.[0]?.trim() || undefined;
  const count = (name: string): number | undefined => Number.parseInt(first(name) ?? "", 10) || undefined;
  const ids = Object.entries(tags).flatMap(([name, values]) =>
    values.flatMap((value) =>
      value.includes("spotify") || ID_NAMES.test(name.replace(/[^A-Z]/g, ""))
        ? (parseTrackRef(value.trim()).id ?? [])
        : [],
    ),
  );
  return {
    ids: [...new Set(ids)],
    isrcs: isrcsIn(tags.ISRC ?? []),
    title: first("TITLE"),
    artist: tags.ARTIST?.join("; ").trim() || undefined,
    album: first("ALBUM"),
    albumArtist: first("ALBUMARTIST") ?? first("ALBUM ARTIST"),
    year: /\d{4}/.exec(first("DATE") ?? "")?.[0],
    disc: count("DISCNUMBER"),
    track: count("TRACKNUMBER"),
    lengthMs: lengthMs && Math.round(lengthMs),
    flaws: tags[FLAW_TAG]?.flatMap((value) => value.split("; ")),
  };
}

export function tagsOf(info: TrackInfo): Tags {
  const fields = {
    TITLE: info.title,
    ARTIST: info.artists.join("; "),
    ARTISTS: info.artists,
    ALBUM: info.album,
    ALBUMARTIST: info.albumArtists.join("; "),
    ALBUMARTISTS: info.albumArtists,
    TRACKNUMBER: info.trackNumber,
    TRACKTOTAL: info.trackTotal,
    DISCNUMBER: info.discNumber,
    DISCTOTAL: info.discTotal,
    DATE: info.date,
    // Navidrome takes DATE for that of the recording.
    RELEASEDATE: info.date,
    ISRC: info.isrc,
    COPYRIGHT: info.copyright,
    LABEL: info.label,
    // As Picard has it: an album by various artists, not a collection of one artist's songs.
    COMPILATION: info.isCompilation || /^various( artists)?$/i.test(info.albumArtists[0] ?? "") ? 1 : undefined,
    [ID_TAG]: info.spotifyId,
    SPOTIFY_URI: info.listedId && `spotify:track:${info.listedId}`,
  };
  // Neither format can hold a zero character. libFLAC also refuses U+FFFE and U+FFFF.
  const clean = (value: string | number): string =>
    String(value)
      .toWellFormed()
      .replace(/[\0\ufffe\uffff]/g, " ");
  const entries = Object.entries(fields).map(
    ([name, value]) => [name, [value ?? []].flat().map(clean).filter(Boolean)] as const,
  );
  return Object.fromEntries(entries.filter(([, values]) => values.length > 0));
}
