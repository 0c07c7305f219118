// Lists in files: links on lines, an M3U of local files, or an export.

import { existsSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { isAudioName } from "../../library/folder-walk.ts";
import { clashSuffix } from "../../library/names.ts";
import { orNothing, UserError, type Warn } from "../../system/errors.ts";
import { readText } from "../../system/files.ts";
import { unescapeUrl, urisIn } from "../../track/ids.ts";
import { type Listed, MAX_TRACKS, TooLong } from "../../track/list.ts";
import { type Exported, readDownload, readTable } from "./exports.ts";

const MAX_BYTES = 64e6;

const unquoted = (text: string): string => text.trim().replace(/^(["'])(.*)\1$/, "$2");

/** None for a blank line, a comment, or a line that is no link. A path counts from `folder`. */
export function linksOnLine(line: string, folder: string): string[] {
  const readings = [...[...line.matchAll(/(^|\s)#/g)].map(({ index }) => line.slice(0, index)), line].map(unquoted);
  // A file's name may hold a # too. Windows writes backslashes, VLC escapes as in an address, and macOS parts a letter from its accent.
  const paths = (readings[0] ? readings.filter(isAudioName) : [])
    .flatMap((text) => [unescapeUrl(text), text.replaceAll("\\", "/"), text])
    .flatMap((text) => [text.normalize("NFD"), text.normalize("NFC"), text]);
  const file = paths.findLast((text) => existsSync(resolve(folder, text)));
  const [text] = readings;
  const uris = text.startsWith("file:") ? [] : urisIn(text);
  if (!file && uris.length > 0) return uris;
  if (!file && /^(file|https?):\/\/(?![^/]*spotify\.)\S/.test(text)) return [URL.parse(text)?.href ?? text];
  return file || text.startsWith("/") || isAudioName(text)
    ? [Bun.pathToFileURL(resolve(folder, file ?? text)).href]
    : [];
}

function readLines(content: string, path: string, warn: Warn): Exported {
  const lines = content.split("\n").map((text, index) => {
    return { number: index + 1, text: text.trim(), links: linksOnLine(text, dirname(path)) };
  });
  const [junk, ...more] = lines.filter(({ text, links }) => links.length === 0 && /^[^#]/.test(text));
  const count = more.length > 0 ? `, as are ${more.length} more` : "";
  if (junk) warn(`Line ${junk.number} of ${path} is no link, and is passed over${count}: ${junk.text.slice(0, 80)}`);
  const entries = lines.flatMap(({ links }) => links.map((link) => ({ link })));
  return { name: /^#PLAYLIST:(.+)/m.exec(content)?.[1].trim(), entries };
}

const isJson = (content: string): boolean => /^[\s[{]*"\w+"\s*:/m.test(content.slice(0, 10_000));

/** Refuses too many entries before any is parsed, as parsing a million takes gigabytes. A line without a track's link counts as one. */
export function checkLengths(paths: string[]): void {
  const entries = new Set<string>();
  for (const path of paths) {
    const content = orNothing(() => readList(path)) ?? "";
    const pattern = isJson(content) ? /track:(\w{22})/g : /track[:/](\w{22})|^(?!#|.*track[:/]\w{22}).+/gm;
    for (const [line, id = line] of content.matchAll(pattern))
      if (entries.add(id).size > MAX_TRACKS) throw new TooLong(`${path} brings too many entries`);
  }
}

/** A PLS file has each path after `FileN=`. Its other lines become blank, so that a warning names the right one. */
function readList(path: string): string {
  const content = readText(path, "list", MAX_BYTES);
  return /^\s*\[playlist\]/i.test(content) ? content.replace(/^(?: *File\d+ *=(.*)|.*)$/gim, "$1") : content;
}

export interface FileList {
  /** The file's path. For one of several playlists in it, also # and its name. */
  source: string;
  name?: string;
  /** Each link once, in its order. */
  entries: Listed[];
  leftOut: number;
}

/** The file's own list, and then each playlist that it holds. */
export function readListFile(path: string, warn: Warn): FileList[] {
  const content = readList(path);
  const lists = readDownload(content);
  // Its links may be those of banned tracks, or of all that was ever played.
  if (!lists && isJson(content))
    throw new UserError(
      `${path} is JSON, but not a whole YourLibrary.json or Playlist1.json from Spotify. Give one of those.`,
    );
  const all = lists ?? [readTable(content) ?? readLines(content, path, warn)];
  return all.map(({ name, entries }, at) => {
    const count = all.slice(0, at + 1).filter((other) => other.name === name).length;
    const found = entries.filter((entry) => entry !== undefined);
    return {
      source: at === 0 ? path : `${path}#${name}${clashSuffix(count)}`,
      name,
      entries: [...Map.groupBy(found, ({ link }) => link).values()].map(([first]) => first),
      leftOut: entries.length - found.length,
    };
  });
}
