// Extended M3U in UTF-8, with paths relative to the file.

import { readFileSync, statSync } from "node:fs";
import { dirname, relative, resolve } from "node:path";
import { realPath, writeAtomically } from "../system/files.ts";
import { printable } from "../system/format.ts";
import { nameOfBytes, osPath } from "../system/raw-paths.ts";

/** Marks the playlists that slice wrote, and may write again or move. */
const MARK = "#PLAYLIST:Recorded ";

export interface PlaylistItem {
  path: string;
  label: string;
  seconds: number;
}

/** A line that began with # would be a comment, and one with a colon in its first part an address. */
const lineOf = (folder: string, path: string): string =>
  relative(realPath(folder), realPath(path)).replace(/^(?=[#\s]|[^/]*:)/, "./");

export function isOurPlaylist(path: string): boolean {
  return path.endsWith(".m3u8") && statSync(path).isFile() && readFileSync(path, "utf8").startsWith(`#EXTM3U\n${MARK}`);
}

export function writePlaylist(path: string, name: string, items: PlaylistItem[]): void {
  // No line can hold a line break.
  const lines = items
    .filter((item) => !/[\r\n]/.test(item.path))
    .flatMap((item) => [
      `#EXTINF:${Math.round(item.seconds)},${printable(item.label)}`,
      lineOf(dirname(path), item.path),
    ]);
  writeAtomically(path, Buffer.from(osPath(["#EXTM3U", MARK + name, ...lines, ""].join("\n"))));
}

/** The playlist at `from` as it must be at `to`. `placeOf` says where each of its files is now. */
export function movedPlaylist(from: string, to: string, placeOf: (path: string) => string): Buffer {
  const lines = readFileSync(from, "latin1")
    .split("\n")
    .map((line) => nameOfBytes(Buffer.from(line, "latin1")));
  const moved = lines.map((line) =>
    line && !line.startsWith("#") ? lineOf(dirname(to), placeOf(resolve(realPath(dirname(from)), line))) : line,
  );
  return Buffer.from(osPath(moved.join("\n")));
}
