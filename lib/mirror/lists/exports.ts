// Lists as services export them: tables from Exportify, exportify.net and TuneMyMusic, and Spotify's own "Download your data".

import { parse } from "csv-parse/sync";
import * as v from "valibot";
import { orNothing } from "../../system/errors.ts";
import { parseTrackRef, urisIn } from "../../track/ids.ts";
import { parseDate, type TrackInfo } from "../../track/info.ts";
import type { Listed } from "../../track/list.ts";

/** An entry is undefined where it names nothing that can be recorded, such as a local file or an artist. */
export interface Exported {
  name?: string;
  entries: (Listed | undefined)[];
}

const LINK_HEADING = /^(track ?uri|spotify[ -]*(uri|id)|track ?id)$/;
/** Exportify translates its headings, and keeps their order. */
const EXPORTIFY_HEADINGS =
  "track uri,track name,artist uri,artist name,album uri,album name,,album artist name,release date,,disc number,track number,duration (ms),,,,isrc";

function infoOfRow(link: string, cell: (heading: RegExp) => string | undefined): TrackInfo | undefined {
  const title = cell(/^track name$/);
  // Exportify, which alone gives the artists' URIs, parts names by commas and escapes those inside a name.
  const names = (text = ""): string[] =>
    text
      .split(cell(/^artist uri/) || text.includes("\\,") ? /(?<!\\),/ : ";")
      .flatMap((name) => name.replaceAll("\\,", ",").trim() || []);
  const count = (heading: RegExp): number | undefined =>
    Number(cell(heading)?.replace(/^\d{1,3}([\s,.']\d{3})+$/, (grouped) => grouped.replace(/\D/g, ""))) || undefined;
  if (!title) return undefined;
  return {
    spotifyId: parseTrackRef(link).id,
    title,
    artists: names(cell(/^artist name/)),
    album: cell(/^album( name)?$/),
    albumId: urisIn(cell(/^album uri$/) ?? "")[0]?.split(":")[2],
    albumArtists: names(cell(/^album artist name/)),
    trackNumber: count(/^track number$/),
    discNumber: count(/^disc number$/),
    date: parseDate(cell(/release date$/)),
    isrc: cell(/^isrc$/),
    lengthMs: count(/duration \(ms\)$/),
  };
}

/** Of a cell that is one link and nothing else. */
const linkIn = (cell = ""): string | undefined => (/[\s,;|]/.test(cell) ? undefined : urisIn(cell)[0]);
/** A bare id may as well be an album's or an artist's, so a track's link counts for more. */
const weightOf = (cell = ""): number =>
  !linkIn(cell) ? 0 : /[:/](track|episode)[:/]/.test(cell) ? 3 : /[:/]/.test(cell) ? 1 : 2;

function tableOf(rows: string[][]): Exported | undefined {
  const headingsOf = (row: string[] = []): string[] => row.map((name) => name.toLowerCase().replace(/[\s_]+/g, " "));
  const namedAt = rows.slice(0, 20).findIndex((row) => headingsOf(row).some((name) => LINK_HEADING.test(name)));
  const sample = rows.filter((row) => row.some(linkIn)).slice(0, 100);
  const weights = (sample[0] ?? []).map((_, at) => sample.reduce((sum, row) => sum + weightOf(row[at]), 0));
  const named = headingsOf(rows[namedAt]).findIndex((name) => LINK_HEADING.test(name));
  const column = named >= 0 ? named : weights.indexOf(Math.max(...weights));
  // Links side by side are a list, not a table.
  const isRow = (row: string[]): boolean =>
    row.filter((cell) => weightOf(cell) === 3).length <= 1 && row.some((cell) => cell && !linkIn(cell));
  if (named < 0 && !(sample.length > 0 && sample.every(isRow))) return undefined;
  const headerAt =
    named >= 0 ? namedAt : rows.findIndex((row) => row.some((cell) => linkIn(cell) || /^spotify:/.test(cell))) - 1;
  const isExportify =
    column === 0 && sample.some((row) => /^spotify:artist:/.test(row[2]) && /^spotify:album:/.test(row[4]));
  const own = headingsOf(rows[headerAt]);
  const headings = isExportify && !own.includes("album name") ? EXPORTIFY_HEADINGS.split(",") : own;

  function entryOf(row: string[]): Listed | undefined {
    const cell = (heading: RegExp): string | undefined =>
      row[headings.findIndex((one) => heading.test(one))] || undefined;
    const link = linkIn(row[column]);
    // TuneMyMusic has the bare ids of albums and artists in the same column.
    const kind = cell(/^type$/)?.toLowerCase();
    if (!link || kind === "artist") return undefined;
    if (kind === "album" && !row[column].includes(":")) return { link: link.replace("track", "album") };
    return { link, info: parseTrackRef(link).id ? infoOfRow(link, cell) : undefined };
  }
  const body = rows.slice(headerAt + 1).filter((row) => row.some(Boolean) && row.join() !== rows[headerAt]?.join());
  return { entries: body.map(entryOf) };
}

/** Undefined if it is no table. Its column of links is found by its heading, or else by what it holds. */
export function readTable(content: string): Exported | undefined {
  const options = { relax_column_count: true, relax_quotes: true, skip_records_with_error: true, trim: true };
  const rowsBy = (delimiter: string, to?: number): string[][] =>
    orNothing(() => parse(content, { ...options, delimiter, to })) ?? [];
  const delimiter = [",", ";", "\t", "|"].find((one) => tableOf(rowsBy(one, 200)));
  return delimiter ? tableOf(rowsBy(delimiter)) : undefined;
}

const text = v.fallback(v.optional(v.string()), undefined);
const list = <S extends v.GenericSchema>(item: S) => v.optional(v.array(item), []);
const DownloadSchema = v.object({
  tracks: list(v.object({ uri: text, track: text, artist: text, album: text })),
  albums: list(v.object({ uri: text })),
  playlists: list(
    v.object({
      name: text,
      items: list(
        v.object({
          track: v.nullish(v.object({ trackUri: text, trackName: text, artistName: text, albumName: text })),
        }),
      ),
    }),
  ),
});

function listed(uri = "", title?: string, artist?: string, album?: string): Listed | undefined {
  const [link] = urisIn(uri);
  const info = { spotifyId: parseTrackRef(uri).id, artists: artist ? [artist] : [], album, albumArtists: [] };
  return link ? { link, info: title ? { ...info, title } : undefined } : undefined;
}

/** YourLibrary.json gives one list without a name, and Playlist1.json each playlist. Undefined for any other text. */
export function readDownload(content: string): Exported[] | undefined {
  const json = orNothing(() => v.parse(DownloadSchema, JSON.parse(content)));
  if (!json || Object.values(json).flat().length === 0) return undefined;
  const tracks = json.tracks.map(({ uri, track, artist, album }) => listed(uri, track, artist, album));
  const playlists = json.playlists.map(({ name, items }) => ({
    name: name || "Playlist",
    entries: items.map(({ track }) => listed(track?.trackUri, track?.trackName, track?.artistName, track?.albumName)),
  }));
  return [{ entries: [...tracks, ...json.albums.map(({ uri }) => listed(uri))] }, ...playlists];
}
