// File names from metadata: srs's layout by default, and safe on SMB and exFAT.
import { UsageError } from "../system/errors.ts";
import type { TrackInfo } from "../track/info.ts";

export const SRS_TEMPLATE = "{album} - {albumArtist}/Disk {disc}/{track}. {title}";
/** In the output folder: the page, and whatever must not count as a track. */
export const REVIEW_FOLDER = "_review";

const MAX_NAME_BYTES = 255;
const EXTENSION_BYTES = ".flac".length;
const FIELD = /\{(\w+)(?::(0\d))?\}/g;
const UNKNOWN_ARTIST = "Unknown Artist";

const FIELDS: Record<string, (info: TrackInfo) => string | number | undefined> = {
  title: (info) => info.title,
  artist: (info) => info.artists[0] ?? UNKNOWN_ARTIST,
  artists: (info) => info.artists.join(", ") || UNKNOWN_ARTIST,
  album: (info) => info.album ?? "Unknown Album",
  albumArtist: (info) => info.albumArtists[0] ?? info.artists[0] ?? UNKNOWN_ARTIST,
  track: (info) => info.trackNumber,
  disc: (info) => info.discNumber ?? 1,
  year: (info) => info.date?.slice(0, 4),
  date: (info) => info.date,
  isrc: (info) => info.isrc,
  id: (info) => info.spotifyId,
};

/** Checks a `--template`. An extension on it is dropped, as the format decides that. */
export function parseTemplate(text: string): string {
  const template = text.replace(/\.(flac|mp3)$/i, "");
  const names = [...template.matchAll(FIELD)].map(([, name]) => name);
  const unknown = names.find((name) => !Object.hasOwn(FIELDS, name));
  const known = Object.keys(FIELDS)
    .map((name) => `{${name}}`)
    .join(" ");
  if (unknown) throw new UsageError(`--template has no field {${unknown}}. It knows ${known}.`);
  if (names.length === 0 || /[{}]/.test(template.replace(FIELD, "")))
    throw new UsageError(`--template must hold fields such as {title} or {track:02}, not "${text}".`);
  if (template.split("/").some((part) => ["", ".", ".."].includes(part)))
    throw new UsageError(`--template must be a path inside the output folder, not "${text}".`);
  return template;
}

const graphemes = new Intl.Segmenter("en");

/** Never between a letter and its marks. */
function shorten(text: string, maxBytes: number): string {
  if (Buffer.byteLength(text) <= maxBytes) return text;
  let kept = "";
  for (const { segment } of graphemes.segment(text)) {
    if (Buffer.byteLength(kept + segment) > maxBytes) break;
    kept += segment;
  }
  return kept;
}

function safeText(text: string, maxBytes: number): string {
  const plain = text
    .toWellFormed()
    .normalize("NFC")
    .replace(/[/:\p{Cc}]/gu, " ")
    .replace(/[\\?*"<>|]/g, "_");
  return shorten(plain.replace(/^(con|prn|aux|nul|com\d|lpt\d)(?=$|\.)/i, "$1_"), maxBytes);
}

/** The folders, then the file's name without its extension. */
function safeParts(parts: string[], suffix: string): string[] {
  return parts.map((part, index) => {
    if (index === parts.length - 1)
      return (safeText(part, MAX_NAME_BYTES - EXTENSION_BYTES - suffix.length) || "_") + suffix;
    const name = safeText(part, MAX_NAME_BYTES).replace(/[. ]+$/, "") || "_";
    return name.toLowerCase() === REVIEW_FOLDER ? `${name}_` : name;
  });
}

/** The path inside the output folder, without an extension. `suffix` sets it apart from another track's. */
export function stemOf(info: TrackInfo, template: string, suffix = ""): string {
  // A field that is not known takes the separator after it along.
  const present = template.replace(/\{(\w+)(?::0\d)?\}[-_. ]*/g, (whole, name: string) =>
    FIELDS[name](info) === undefined ? "" : whole,
  );
  const fill = (part: string): string =>
    part.replace(FIELD, (_, name: string, width = "0") => String(FIELDS[name](info)).padStart(Number(width), "0"));
  return safeParts(present.split("/").map(fill), suffix).join("/");
}

/** Equal for the spellings of one name: ours and srs's, NFC and NFD, and in any case. */
export function nameKey(stem: string): string {
  return safeParts(stem.split("/"), "").join("/").toLowerCase();
}
