// QuickTime's numbered keys in an M4A file, which ffmpeg can write and music-metadata does not read.

import type { AudioFile } from "./container.ts";

const MAX_MOVIE_BYTES = 16e6;
/** As ffmpeg names them. The other keys have their tags' names. */
const NAMES: Record<string, string> = { album_artist: "albumartist", track: "tracknumber", disc: "discnumber" };

/** The boxes that lie one after another from `at` on, each with its header. */
function boxesFrom(bytes: Buffer, at: number, end: number): Buffer[] {
  const boxes: Buffer[] = [];
  for (let size = 0; at + 8 <= Math.min(end, bytes.length); at += Math.max(8, size)) {
    size = bytes.readUInt32BE(at);
    boxes.push(bytes.subarray(at, at + size));
  }
  return boxes;
}

export async function quickTimeTags(file: AudioFile, movie: { at: number; size: number }): Promise<[string, string][]> {
  const bytes = await file.read(movie.at, Math.min(movie.size, MAX_MOVIE_BYTES), MAX_MOVIE_BYTES);
  const keysAt = bytes.lastIndexOf("keys\0\0\0\0") - 4;
  const listAt = bytes.indexOf("ilst", keysAt) - 4;
  if (keysAt < 0 || listAt < 0) return [];
  const keys = boxesFrom(bytes, keysAt + 16, keysAt + bytes.readUInt32BE(keysAt)).map((box) => box.toString("utf8", 8));
  return boxesFrom(bytes, listAt + 8, listAt + bytes.readUInt32BE(listAt)).flatMap((item): [string, string][] => {
    const key = keys[item.readUInt32BE(4) - 1];
    return key ? [[NAMES[key] ?? key, item.toString("utf8", 24)]] : [];
  });
}
