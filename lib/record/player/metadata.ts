import * as v from "valibot";
import type { PlayerTrack } from "../../track/announced.ts";

/** mpv sends a cover as a data: URL. One over this size would swell the event log. */
const MAX_TEXT_LENGTH = 4e6;

// Players leave fields blank and disagree on types; a field that makes no sense is dropped, never the track.
const filled = v.pipe(v.string(), v.maxLength(MAX_TEXT_LENGTH), v.regex(/\S/));
const text = v.fallback(v.optional(filled), undefined);
const positive = v.fallback(
  v.optional(
    v.pipe(
      v.union([v.number(), v.bigint(), v.string()]),
      v.transform((value) => Math.round(Number(value))),
      v.safeInteger(),
      v.minValue(1),
    ),
  ),
  undefined,
);
const names = v.fallback(
  v.optional(
    v.pipe(
      v.union([v.string(), v.array(v.string())]),
      v.transform((value) => [value].flat().filter((name) => name.trim() !== "")),
      v.minLength(1),
    ),
  ),
  undefined,
);

const MetadataSchema = v.object({
  "mpris:trackid": text,
  "mpris:length": positive,
  "mpris:artUrl": text,
  "xesam:url": text,
  "xesam:title": text,
  "xesam:artist": names,
  "xesam:album": text,
  "xesam:albumArtist": names,
  "xesam:trackNumber": positive,
  "xesam:discNumber": positive,
  "xesam:contentCreated": text,
});

/** Undefined when the player names no track. */
export function parseMetadata(value: unknown): PlayerTrack | undefined {
  const result = v.safeParse(MetadataSchema, value);
  if (!result.success) return undefined;
  const fields = result.output;
  const track: PlayerTrack = {
    trackId: /^\/(noplaylist)?$|\/NoTrack$/i.test(fields["mpris:trackid"] ?? "") ? undefined : fields["mpris:trackid"],
    url: fields["xesam:url"],
    title: fields["xesam:title"],
    artists: fields["xesam:artist"],
    album: fields["xesam:album"],
    albumArtists: fields["xesam:albumArtist"],
    trackNumber: fields["xesam:trackNumber"],
    discNumber: fields["xesam:discNumber"],
    date: fields["xesam:contentCreated"],
    lengthUs: fields["mpris:length"],
    artUrl: fields["mpris:artUrl"],
  };
  if (!track.trackId && !track.url && !track.title) return undefined;
  return Object.fromEntries(Object.entries(track).filter(([, field]) => field !== undefined));
}
