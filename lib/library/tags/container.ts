// What the readers and writers of each audio container share.

import { type FileHandle, open } from "node:fs/promises";
import { osPath } from "../../system/raw-paths.ts";
import type { Image } from "../../track/image.ts";
import type { Tags } from "../../track/tags.ts";

/** Most files' tags, short of the cover, lie in their first bytes. */
const HEAD_BYTES = 8192;
/** No tag is larger. A size beyond this is damage. */
const MAX_READ_BYTES = 64e6;

export interface AudioFile {
  size: number;
  /** Up to `length` bytes; fewer at the end of the file. */
  read(position: number, length: number, maxLength?: number): Promise<Buffer>;
}

export interface Contents {
  /** By upper-case Vorbis comment name. */
  tags: Tags;
  lengthMs?: number;
}

/** Names with no value are removed. Tags that are not named, and pictures but the front cover, stay as they are. */
export interface Edit {
  tags: Tags;
  cover?: Image;
}

/** A file anew: `head`, then a stretch of the old file, then `tail`. */
export interface Rewrite {
  head: Buffer;
  audioFrom: number;
  audioTo: number;
  tail: Buffer;
}

/** The file is not whole, or not audio. */
export class Damaged extends Error {}

export const FRONT_COVER = 3;

export async function audioFileOf(handle: FileHandle, knownSize?: number): Promise<AudioFile> {
  const size = knownSize ?? (await handle.stat()).size;
  async function fetch(position: number, length: number): Promise<Buffer> {
    const buffer = Buffer.allocUnsafe(Math.max(0, Math.min(length, size - position)));
    return buffer.length === 0
      ? buffer
      : buffer.subarray(0, (await handle.read(buffer, 0, buffer.length, position)).bytesRead);
  }
  let window = { position: 0, bytes: await fetch(0, HEAD_BYTES) };
  return {
    size,
    async read(position, length, maxLength = MAX_READ_BYTES) {
      if (length > maxLength) throw new Damaged("a tag in it has an absurd size");
      if (position < window.position || Math.min(size, position + length) > window.position + window.bytes.length)
        window = { position, bytes: await fetch(position, Math.max(length, HEAD_BYTES)) };
      return window.bytes.subarray(position - window.position, position - window.position + length);
    },
  };
}

export async function withAudioFile<T>(
  path: string,
  use: (file: AudioFile) => Promise<T>,
  knownSize?: number,
): Promise<T> {
  await using handle = await open(osPath(path), "r");
  return await use(await audioFileOf(handle, knownSize));
}

/** Where the file ends, but for the ID3v1, Lyrics3 and APE tags that programs append to any format. */
export async function withoutTrailers(file: AudioFile, end = file.size): Promise<number> {
  const last = await file.read(Math.max(0, end - 128), Math.min(end, 128));
  const [text, footer] = [last.toString("latin1"), last.subarray(-32)];
  const apeBytes = text.slice(-32).startsWith("APETAGEX") && footer.readUInt32LE(12) + (footer[23] & 0x80 ? 32 : 0);
  const lyricsBytes = text.endsWith("LYRICS200") && Number(text.slice(-15, -9)) + 15;
  const bytes = apeBytes || lyricsBytes || (text.startsWith("TAG") && 128);
  return bytes && bytes < end ? withoutTrailers(file, end - bytes) : end;
}

/** Fills up to the old size where the new tags fit in that, so that the audio keeps its place. */
export const paddingFor = (bytes: number, oldBytes: number, usualBytes: number): Buffer =>
  Buffer.alloc(bytes <= oldBytes ? oldBytes - bytes : usualBytes);

export function addTag(tags: Tags, name: string, ...values: string[]): void {
  const key = name.toUpperCase();
  tags[key] = [...(tags[key] ?? []), ...values];
}

/** A CRC that takes the highest bit first and begins at zero, as those of FLAC and Ogg do. */
export function crcOf(polynomial: number, bits: number): (bytes: Uint8Array) => number {
  const table = Int32Array.from({ length: 256 }, (_, byte) => {
    let value = byte << 24;
    for (let bit = 0; bit < 8; bit++) value = (value << 1) ^ (value < 0 ? polynomial << (32 - bits) : 0);
    return value;
  });
  return (bytes) => {
    let value = 0;
    for (let index = 0; index < bytes.length; index++) value = (value << 8) ^ table[(value >>> 24) ^ bytes[index]];
    return value >>> (32 - bits);
  };
}
