// The spellings of Spotify's ids. This table is the only place that knows one client from another.

import { orNothing } from "../system/errors.ts";

/** What a player's or a log's id stands for. Only tracks and episodes have a Spotify id. */
export type TrackRef = { kind: "track" | "episode"; id: string } | { kind: "ad" | "speech" | "other"; id?: undefined };

/** What comes before `<kind>/<id>`. */
const SPELLINGS = [
  /^spotify:/,
  /^(https?:\/\/)?(open|play)\.spotify\.com\//,
  // The official client, spotifyd and ncspot.
  /^\/([\w/]+\/)?spotify\//,
  // Spot, and Riff, its successor.
  /^\/dev\/\w+\/(Spot|Riff)\//,
];

const isSpotifys = (text: string): boolean => SPELLINGS.some((spelling) => spelling.test(text));

/** Reads a bare id, a URI, an open.spotify.com URL, or the D-Bus path of any Spotify client. */
export function parseTrackRef(text: string): TrackRef {
  if (/^[0-9A-Za-z]{22}$/.test(text)) return { kind: "track", id: text };
  if (!isSpotifys(text) || /[:/]local[:/]/.test(text)) return { kind: "other" };
  if (/[:/]ad([:/]|$)/.test(text)) return { kind: "ad" };
  if (/[:/]media[:/]/.test(text)) return { kind: "speech" };
  const match = /[:/](track|episode)[:/]([0-9A-Z]{22})\/?([?#].*)?$/i.exec(text);
  return match ? { kind: /track/i.test(match[1]) ? "track" : "episode", id: match[2] } : { kind: "other" };
}

/** A player may show what is playing in either of its two fields. */
export function refOfPlayerTrack(track: { trackId?: string; url?: string }): TrackRef {
  const ref = parseTrackRef(track.trackId ?? "");
  return ref.kind === "other" ? parseTrackRef(track.url ?? "") : ref;
}

export const isMusic = ({ kind }: TrackRef): boolean => kind !== "ad" && kind !== "speech";

export function spotifyLink(ref: TrackRef): string | undefined {
  return ref.id && `https://open.spotify.com/${ref.kind}/${ref.id}`;
}

/** What a player can be told to open, to play this track alone. */
export function linkOfTrack(track: { trackId?: string; url?: string }): string | undefined {
  return spotifyLink(refOfPlayerTrack(track)) ?? (track.url?.startsWith("file:") ? track.url : undefined);
}

/** A browser's address is its page's, not the music's. */
export const isLocalFile = (track: { trackId?: string; url?: string }): boolean =>
  linkOfTrack(track)?.startsWith("file:") === true && !/\.html?$/.test(track.url ?? "");

/** In a URI, or in a link in any of the forms that are passed around: with a language, an owner, or as an embed. */
const PASTED =
  /(?:spotify:|(?:open|play|embed)\.spotify\.com\/)(?:[^\s,;"'<>]*?[:/])?(track|episode|album|playlist|artist|show)[:/]([0-9A-Za-z]+)/gi;

/** The URI of each Spotify link in a text. */
export function urisIn(text: string): string[] {
  if (/^[0-9A-Za-z]{22}$/.test(text.trim())) return [`spotify:track:${text.trim()}`];
  return [...unescapeUrl(text).matchAll(PASTED)].map(([, kind, id]) => `spotify:${kind.toLowerCase()}:${id}`);
}

/** Spotify's clients take their own URIs, while its share button gives links. Any other address stays as it is. */
export const uriOfLink = (link: string): string => (link.startsWith("file:") ? link : (urisIn(link)[0] ?? link));

/** Players differ in which characters of an address they escape. */
export const unescapeUrl = (url: string): string => orNothing(() => decodeURIComponent(url)) ?? url;

/** One spelling for each link. */
export const nameOfLink = (link: string): string => parseTrackRef(link).id ?? unescapeUrl(link);
