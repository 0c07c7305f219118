/** What a player's or a log's id stands for. Only tracks and episodes have a Spotify id. */
export type TrackRef = { kind: "track" | "episode"; id: string } | { kind: "ad" | "other"; id?: undefined };

/** Reads a bare id, a URI, an open.spotify.com URL, or the D-Bus path of any Spotify client. */
export function parseTrackRef(text: string): TrackRef {
  if (/^[0-9A-Za-z]{22}$/.test(text)) return { kind: "track", id: text };
  if (!/^(spotify:|\/([\w/]+\/)?spotify\/|(https?:\/\/)?(open|play)\.spotify\.com\/)/.test(text))
    return { kind: "other" };
  if (/[:/]local[:/]/.test(text)) return { kind: "other" };
  if (/[:/]ad([:/]|$)/.test(text)) return { kind: "ad" };
  const match = /[:/](track|episode)[:/]([0-9A-Za-z]{22})\/?([?#].*)?$/.exec(text);
  return match ? { kind: match[1] === "track" ? "track" : "episode", id: match[2] } : { kind: "other" };
}

/** A player may show what is playing in either of its two fields. */
export function refOfPlayerTrack(track: { trackId?: string; url?: string }): TrackRef {
  const ref = parseTrackRef(track.trackId ?? "");
  return ref.kind === "other" ? parseTrackRef(track.url ?? "") : ref;
}

export function spotifyLink(ref: TrackRef): string | undefined {
  return ref.id && `https://open.spotify.com/${ref.kind}/${ref.id}`;
}
