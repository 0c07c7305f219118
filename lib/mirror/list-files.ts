// Lists in files: links on lines, an M3U of local files, or a CSV from Exportify.

import { existsSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { parse } from "csv-parse/sync";
import { isAudioName } from "../library/folder-walk.ts";
import { orNothing, type Warn } from "../system/errors.ts";
import { readText } from "../system/files.ts";
import { parseTrackRef, urisIn } from "../track/ids.ts";
import { parseDate, type TrackInfo } from "../track/info.ts";
import type { Listed } from "../track/list.ts";

const MAX_BYTES = 64e6;
const LINK_COLUMN = /^(track ?uri|spotify ?(uri|id)|track ?id)$/;
const MAX_NAMED_LINES = 5;

const unquoted = (text: string): string => text.trim().replace(/^(["'])(.*)\1$/, "$2");

/** None for a blank line, a comment, or a line that is no link. A path counts from `folder`. */
export function linksOnLine(line: string, folder: string): string[] {
  const readings = [...[...line.matchAll(/(^|\s)#/g)].map(({ index }) => line.slice(0, index)), line].map(unquoted);
  // A file's name may hold a # too, and Windows writes its paths with backslashes.
  const paths = readings[0] ? readings.flatMap((text) => [text.replaceAll("\\", "/"), text]) : [];
  const file = paths.findLast((text) => isAudioName(text) && existsSync(resolve(folder, text)));
  const [text] = readings;
  const uris = text.startsWith("file:") ? [] : urisIn(text);
  if (!file && uris.length > 0) return uris;
  if (!file && /^(file|https?):\/\/(?![^/]*spotify\.)\S/.test(text)) return [URL.parse(text)?.href ?? text];
  return file || text.startsWith("/") || isAudioName(text)
    ? [Bun.pathToFileURL(resolve(folder, file ?? text)).href]
    : [];
}

/** The names and the length let a track be found in a library without ids, and be planned, without the Web API. */
function infoOfRow(link: string, cell: (name: RegExp) => string | undefined): TrackInfo | undefined {
  const title = cell(/^track name$/);
  // Exportify parts names by commas, and escapes those inside a name.
  const names = (text = ""): string[] =>
    text.split(/(?<!\\)[,;] ?/).flatMap((name) => name.replaceAll("\\,", ",").trim() || []);
  const count = (name: RegExp): number | undefined =>
    Number(cell(name)?.replace(/^\d{1,3}([\s,.']\d{3})+$/, (grouped) => grouped.replace(/\D/g, ""))) || undefined;
  if (!title) return undefined;
  return {
    spotifyId: parseTrackRef(link).id,
    title,
    artists: names(cell(/^artist name/)),
    album: cell(/^album name$/),
    albumId: urisIn(cell(/^album uri$/) ?? "")[0]?.split(":")[2],
    albumArtists: names(cell(/^album artist name/)),
    trackNumber: count(/^track number$/),
    discNumber: count(/^disc number$/),
    date: parseDate(cell(/release date$/)),
    isrc: cell(/^isrc$/),
    lengthMs: count(/duration \(ms\)$/),
  };
}

interface Line {
  number: number;
  text: string;
  entries: Listed[];
}

/** Undefined if no row names a column of links. */
function csvLines(content: string): Line[] | undefined {
  const plain = (name: string): string =>
    name
      .toLowerCase()
      .replace(/[\s_]+/g, " ")
      .trim();
  const options = { relax_column_count: true, relax_quotes: true, skip_records_with_error: true, trim: true };
  for (const delimiter of [",", ";", "\t", "|"]) {
    const rows = orNothing(() => parse(content, { ...options, delimiter })) ?? [];
    const headerAt = rows.slice(0, 20).findIndex((row) => row.some((name) => LINK_COLUMN.test(plain(name))));
    if (headerAt < 0) continue;
    const header = rows[headerAt].map(plain);
    return rows.slice(headerAt + 1).map((row, index) => {
      const cell = (name: RegExp): string | undefined =>
        row[header.findIndex((one) => name.test(one))]?.trim() || undefined;
      const entries = urisIn(cell(LINK_COLUMN) ?? "").map((link) => ({ link, info: infoOfRow(link, cell) }));
      return { number: headerAt + index + 2, text: row.filter(Boolean).join(delimiter), entries };
    });
  }
  return undefined;
}

/** Each link once, in its order. Lines that hold no link are named. */
export function readListFile(path: string, warn: Warn): { name?: string; entries: Listed[] } {
  const content = readText(path, "list", MAX_BYTES);
  const lines =
    csvLines(content) ??
    content.split("\n").map((text, index) => {
      const entries = linksOnLine(text, dirname(path)).map((link) => ({ link }));
      return { number: index + 1, text: text.trim(), entries };
    });
  const junk = lines.filter(({ text, entries }) => entries.length === 0 && /^[^#]/.test(text));
  for (const { number, text } of junk.slice(0, MAX_NAMED_LINES))
    warn(`Line ${number} of ${path} is no link, and is passed over: ${text.slice(0, 80)}`);
  if (junk.length > MAX_NAMED_LINES) warn(`${junk.length - MAX_NAMED_LINES} more lines of ${path} are no links.`);
  const entries = Map.groupBy(
    lines.flatMap((line) => line.entries),
    ({ link }) => link,
  );
  return { name: /^#PLAYLIST:(.+)/m.exec(content)?.[1].trim(), entries: [...entries.values()].map(([first]) => first) };
}
