// File names from metadata: srs's layout by default, and safe on SMB and exFAT.

import { basename, dirname, join } from "node:path";
import { UsageError } from "../system/errors.ts";
import { legible } from "../system/raw-paths.ts";
import type { TrackInfo } from "../track/info.ts";
import { albumArtistOf } from "../track/info.ts";

export const SRS_TEMPLATE = "{album} - {albumArtist}/Disk {disc}/{track}. {title}";
/** In the output folder: the page, and whatever must not count as a track. */
export const REVIEW_FOLDER = "_review";
/** Where a file goes that is not proved needless. Nothing there is ever deleted. */
export const REJECTED_FOLDER = join(REVIEW_FOLDER, ".rejected");
export const asideIn = (output: string, name: string): { folder: string; name: string } => ({
  folder: join(output, REJECTED_FOLDER),
  name: name.replace(`${REVIEW_FOLDER}/`, ""),
});
export const missingPath = (output: string): string => join(output, REVIEW_FOLDER, "missing.txt");
export const COVERS_FOLDER = join(REVIEW_FOLDER, ".covers");

/** Recycle bins and snapshots, of desktops, of NAS systems and of sync programs, and our own folders. */
const SET_ASIDE =
  /^(_review|\.rejected|[#@]recycle|\.recycle(bin)?|\$recycle\.bin|recycle[rd]|\.trash(es|-\d+)?|network trash folder|[#.~]snapshots?|@recently-snapshot|@GMT-.*|@eaDir|\.@__thumb|\.zfs|\.stversions|\.sync|lost\+found|system volume information)$/i;
export const isSetAside = (folder: string): boolean => SET_ASIDE.test(folder);

/** For the nth track that asks for one name. */
export const clashSuffix = (count: number): string => (count > 1 ? ` (${count})` : "");
export const CLASH_SUFFIX = / \(\d+\)$/;

const MAX_NAME_BYTES = 255;
const EXTENSION_BYTES = ".flac".length;
const FIELD = /\{(\w+)(?::(0\d))?\}/g;
const UNKNOWN_ARTIST = "Unknown Artist";

const FIELDS: Record<string, (info: TrackInfo) => string | number | undefined> = {
  title: (info) => info.title,
  artist: (info) => info.artists[0] ?? UNKNOWN_ARTIST,
  artists: (info) => info.artists.join(", ") || UNKNOWN_ARTIST,
  album: (info) => info.album ?? "Unknown Album",
  albumArtist: (info) => albumArtistOf(info) ?? UNKNOWN_ARTIST,
  track: (info) => info.trackNumber,
  disc: (info) => info.discNumber ?? 1,
  year: (info) => info.date?.slice(0, 4),
  date: (info) => info.date,
  isrc: (info) => info.isrc,
  id: (info) => info.spotifyId,
};

/** Checks a `--template`. An extension on it is dropped, as the format decides that. */
export function parseTemplate(text: string): string {
  const template = text.replace(/\.(flac|mp3|opus)$/i, "");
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

export function safeText(text: string, maxBytes: number): string {
  const plain = text
    .toWellFormed()
    .normalize("NFC")
    .replace(/[/:\p{Cc}]/gu, " ")
    .replace(/[\\?*"<>|]/g, "_")
    .trim()
    // Media servers pass over a name that begins with a dot.
    .replace(/^\.\.\./, "…")
    .replace(/^\./, "_");
  return shorten(plain.replace(/^(con|prn|aux|nul|com\d|lpt\d)(?=$|\.)/i, "$1_"), maxBytes);
}

/** The folders, then the file's name without its extension. */
function safeParts(parts: string[]): string[] {
  return parts.map((part, index) => {
    if (index === parts.length - 1) return safeText(part, MAX_NAME_BYTES - EXTENSION_BYTES) || "_";
    const name = safeText(part, MAX_NAME_BYTES).replace(/[. ]+$/, "") || "_";
    return isSetAside(name) ? `${name}_` : name;
  });
}

/** A field that is not known takes its brackets along, and one of the separators beside it. */
function withoutUnknown(part: string, info: TrackInfo): string {
  const unknown = [...part.matchAll(FIELD)].find(([, name]) => FIELDS[name](info) === undefined);
  if (!unknown) return part;
  let [before, after] = [part.slice(0, unknown.index), part.slice(unknown.index + unknown[0].length)];
  if (/[([][^{})\]]*$/.test(before) && /^[^{}([]*[)\]]/.test(after))
    [before, after] = [before.replace(/[([][^([]*$/, ""), after.replace(/^.*?[)\]]/, "")];
  const [left, right] = [/[-_.,# ]*$/.exec(before)?.[0] ?? "", /^[-_., ]*/.exec(after)?.[0] ?? ""];
  [before, after] = [before.slice(0, before.length - left.length), after.slice(right.length)];
  const separator = !before || !after ? "" : left.trim() && left.includes(" ") ? left : right || left;
  return withoutUnknown(before + separator + after, info);
}

/** The path inside the output folder, without an extension. */
export function stemOf(info: TrackInfo, template: string): string {
  const parts = template.split("/").map((part) => withoutUnknown(part, info));
  const fill = (part: string): string =>
    part.replace(FIELD, (_, name: string, width = "0") => String(FIELDS[name](info)).padStart(Number(width), "0"));
  return safeParts([...parts.slice(0, -1).filter(Boolean), parts.at(-1) || "{title}"].map(fill)).join("/");
}

/** Shortens the last part where the suffix needs the room. */
export const withSuffix = (name: string, suffix: string): string =>
  join(dirname(name), shorten(basename(name), MAX_NAME_BYTES - EXTENSION_BYTES - suffix.length) + suffix);

/** The same stem, for the nth track that asks for it. */
export const withClashSuffix = (stem: string, count: number): string =>
  count > 1 ? withSuffix(stem, clashSuffix(count)) : stem;

export const hasAlbumFolder = (template: string): boolean => /\{album\}.*\//.test(template);

/** The folder of a track's album: that of its file, or the one above if that is a disc's. */
export function albumFolderOf(stem: string, { disc = 1, album }: { disc?: number; album?: string } = {}): string {
  const folder = dirname(stem);
  const [, number] = /^(?:(?:dis[ck]|cd)\W*)?(\d+)$/i.exec(basename(folder)) ?? [];
  return Number(number) === disc && basename(folder) !== album ? dirname(folder) : folder;
}

/** Equal for the spellings of one name: ours and srs's, NFC and NFD, and in any case. */
export function nameKey(stem: string): string {
  const isPlain =
    /^[\w(),'&!-][\w(),'&!. /-]{0,240}$/.test(stem) &&
    !/[. ]\/|\/[. ]| $|(^|\/)(con|prn|aux|nul|com\d|lpt\d|_review|recycle)/i.test(stem);
  return (isPlain ? stem : safeParts(legible(stem).split("/")).join("/")).toLowerCase();
}
