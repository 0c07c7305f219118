// Extended M3U in UTF-8, with paths relative to the file.

import { dirname, relative, resolve } from "node:path";
import { isInside, realPath } from "../system/files.ts";
import { printable } from "../system/format.ts";
import { nameOfBytes, osPath } from "../system/raw-paths.ts";

/** How the playlists begin that slice wrote, and may write again or move: a recording's, and a wanted list's. */
export const RECORDED_MARK = "#EXTM3U\n#PLAYLIST:Recorded ";
export const listMark = (source: string, mirrorId?: string): string =>
  `#EXTM3U\n# record-slice mirrors ${printable(source)}${mirrorId ? ` for ${mirrorId}` : ""}\n#PLAYLIST:`;

export interface PlaylistItem {
  path: string;
  label: string;
  seconds: number;
}

/**
 * A file inside the playlist's folder is named as a server sees it there, even through a link. A line that began with #
 * would be a comment, and one with a colon in its first part an address.
 */
const lineOf = (folder: string, path: string): string =>
  (isInside(resolve(path), resolve(folder))
    ? relative(folder, path)
    : relative(realPath(folder), realPath(path))
  ).replace(/^(?=[#\s]|[^/]*:)/, "./");

export function playlistOf(path: string, heading: string, items: PlaylistItem[]): Buffer {
  // No line can hold a line break.
  const lines = items
    .filter((item) => !/[\r\n]/.test(item.path))
    .flatMap((item) => [
      `#EXTINF:${Math.round(item.seconds)},${printable(item.label)}`,
      lineOf(dirname(path), item.path),
    ]);
  return Buffer.from(osPath([heading, ...lines, ""].join("\n")));
}

/** The playlist at `from` as it must be at `to`. `placeOf` says where each of its files is now. */
export function movedPlaylist(body: Buffer, from: string, to: string, placeOf: (path: string) => string): Buffer {
  const lines = body
    .toString("latin1")
    .split("\n")
    .map((line) => nameOfBytes(Buffer.from(line, "latin1")));
  const moved = lines.map((line) =>
    line && !line.startsWith("#") ? lineOf(dirname(to), placeOf(resolve(realPath(dirname(from)), line))) : line,
  );
  return Buffer.from(osPath(moved.join("\n")));
}
