import type { TrackInfo } from "./info.ts";

export const ID_TAG = "spotifyTrackId";

export interface ReplayGain {
  trackGainDb: number;
  trackPeak: number;
  albumGainDb: number;
  albumPeak: number;
}

/** By Vorbis comment name; a name may have several values. */
export type Tags = Record<string, string[]>;

export function tagsOf(info: TrackInfo, gain: ReplayGain | undefined): Tags {
  const decibels = (db: number): string => `${db >= 0 ? "+" : ""}${db.toFixed(2)} dB`;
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
    ISRC: info.isrc,
    COPYRIGHT: info.copyright,
    LABEL: info.label,
    COMPILATION: info.isCompilation ? 1 : undefined,
    [ID_TAG]: info.spotifyId,
    REPLAYGAIN_TRACK_GAIN: gain && decibels(gain.trackGainDb),
    REPLAYGAIN_TRACK_PEAK: gain?.trackPeak.toFixed(6),
    REPLAYGAIN_ALBUM_GAIN: gain && decibels(gain.albumGainDb),
    REPLAYGAIN_ALBUM_PEAK: gain?.albumPeak.toFixed(6),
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
