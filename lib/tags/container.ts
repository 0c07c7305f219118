// What the readers and writers of each audio container share.

import type { FileHandle } from "node:fs/promises";
import type { Image } from "../track/image.ts";
import type { Tags } from "../track/tags.ts";

/** Most files' tags, short of the cover, lie in their first bytes. */
const HEAD_BYTES = 8192;
/** No tag is larger. A size beyond this is damage. */
const MAX_READ_BYTES = 64e6;

export interface AudioFile {
  size: number;
  /** Up to `length` bytes; fewer at the end of the file. */
  read(position: number, length: number): Promise<Buffer>;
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

/** A file anew: these bytes, then the old file from `restFrom` on. */
export interface Rewrite {
  head: Buffer;
  restFrom: number;
}

/** The file is not whole, or not audio. */
export class Damaged extends Error {}

export const FRONT_COVER = 3;

export async function audioFileOf(handle: FileHandle, size: number): Promise<AudioFile> {
  async function fetch(position: number, length: number): Promise<Buffer> {
    const buffer = Buffer.allocUnsafe(Math.max(0, Math.min(length, size - position)));
    return buffer.length === 0
      ? buffer
      : buffer.subarray(0, (await handle.read(buffer, 0, buffer.length, position)).bytesRead);
  }
  let window = { position: 0, bytes: await fetch(0, HEAD_BYTES) };
  return {
    size,
    async read(position, length) {
      if (length > MAX_READ_BYTES) throw new Damaged("a tag in it has an absurd size");
      if (position < window.position || Math.min(size, position + length) > window.position + window.bytes.length)
        window = { position, bytes: await fetch(position, Math.max(length, HEAD_BYTES)) };
      return window.bytes.subarray(position - window.position, position - window.position + length);
    },
  };
}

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
