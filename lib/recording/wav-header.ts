import { closeSync, fstatSync, openSync, readSync } from "node:fs";
import { causeOf, UserError } from "../system/errors.ts";

export type Encoding = "s16" | "s24" | "s32" | "f32" | "f64";

/** From `frame` on, the samples are those that lie `shift` frames later in the file. The first also holds before it. */
export interface Splice {
  frame: number;
  shift: number;
}

/** Where the samples of a WAV file lie. A plain value, so that it can go to a worker. */
export interface Wav {
  path: string;
  encoding: Encoding;
  channels: 1 | 2;
  rate: number;
  frameSizeInBytes: number;
  dataOffset: number;
  frames: number;
  /** For floats that were stored at an integer format's scale: what brings them to ±1. */
  factor?: number;
  /** For reading a take of several spans. */
  splices?: Splice[];
}

/** Up to `length` bytes at `offset`; fewer at the end of the file. */
type ReadAt = (offset: number, length: number) => Buffer;
type SampleLayout = Pick<Wav, "encoding" | "channels" | "rate" | "frameSizeInBytes">;

/** Real files have fewer than ten chunks. */
const MAX_CHUNKS = 1000;
const MIN_RATE = 8000;
const MAX_RATE = 384_000;
const UNKNOWN_SIZE = 0xffffffff;
const [PCM, FLOAT, EXTENSIBLE] = [1, 3, 0xfffe];
const ENCODINGS: Record<string, Encoding> = {
  [`${PCM}/2`]: "s16",
  [`${PCM}/3`]: "s24",
  [`${PCM}/4`]: "s32",
  [`${FLOAT}/4`]: "f32",
  [`${FLOAT}/8`]: "f64",
};

class Unreadable extends Error {}

function parseFormat(chunk: Buffer): SampleLayout {
  if (chunk.length < 16) throw new Unreadable("its format chunk is cut short");
  const tag =
    chunk.readUInt16LE(0) === EXTENSIBLE && chunk.length >= 26 ? chunk.readUInt16LE(24) : chunk.readUInt16LE(0);
  const [channels, rate] = [chunk.readUInt16LE(2), chunk.readUInt32LE(4)];
  const [frameSizeInBytes, bits] = [chunk.readUInt16LE(12), chunk.readUInt16LE(14)];
  const sampleSizeInBytes = Math.ceil(bits / 8);
  if (tag !== PCM && tag !== FLOAT) throw new Unreadable(`its samples are compressed (format tag ${tag})`);
  if (channels !== 1 && channels !== 2) throw new Unreadable(`it has ${channels} channels, not 1 or 2`);
  const encoding = ENCODINGS[`${tag}/${sampleSizeInBytes}`];
  if (!encoding) throw new Unreadable(`it has ${bits}-bit ${tag === PCM ? "integer" : "float"} samples`);
  if (frameSizeInBytes !== channels * sampleSizeInBytes) {
    throw new Unreadable(
      `its frame size of ${frameSizeInBytes} bytes does not fit ${channels} channel(s) of ${bits} bits`,
    );
  }
  if (rate < MIN_RATE || rate > MAX_RATE)
    throw new Unreadable(`its rate of ${rate} Hz is outside ${MIN_RATE} to ${MAX_RATE}`);
  return { encoding, channels, rate, frameSizeInBytes };
}

/** Whether the file ends at `offset`, or holds from there on only chunks, or an ID3v1 tag. */
function onlyTrailersFrom(read: ReadAt, offset: number, fileSize: number): boolean {
  for (let count = 0, at = offset; count < MAX_CHUNKS; count++) {
    const head = read(at, 8);
    if (at === fileSize || (fileSize - at === 128 && head.toString("latin1", 0, 3) === "TAG")) return true;
    if (head.length < 8 || !/^[A-Za-z_][\w ]{3}$/.test(head.toString("latin1", 0, 4))) return false;
    at += 8 + head.readUInt32LE(4);
    if (at < fileSize) at += head.readUInt32LE(4) % 2;
    if (at > fileSize) return false;
  }
  return false;
}

/**
 * A declared size is believed only if what follows the data makes sense. Otherwise it is a placeholder, out of
 * date or wrapped at 4 GiB, and the samples run to the end of the file.
 */
function dataSize(read: ReadAt, dataOffset: number, declared: number, fileSize: number): number {
  const available = fileSize - dataOffset;
  for (let size = declared; size <= available; size += 2 ** 32) {
    if ([size, size + (size % 2)].some((padded) => onlyTrailersFrom(read, dataOffset + padded, fileSize))) return size;
  }
  return available;
}

function walkChunks(read: ReadAt, fileSize: number): Omit<Wav, "path"> {
  const opening = read(0, 12).toString("latin1");
  if (fileSize === 0) throw new Unreadable("it is empty");
  if (opening.startsWith("RIFX")) throw new Unreadable("it is big-endian (RIFX)");
  if (!/^(RIFF|RF64|BW64).{4}WAVE$/s.test(opening)) throw new Unreadable("it is not a WAV file");
  let format: SampleLayout | undefined;
  let largeSize: number | undefined;
  for (let count = 0, offset = 12; count < MAX_CHUNKS; count++) {
    const head = read(offset, 8);
    if (head.length < 8) throw new Unreadable("it ends before its samples begin");
    const [name, size, body] = [head.toString("latin1", 0, 4), head.readUInt32LE(4), offset + 8];
    if (name === "fmt ") format = parseFormat(read(body, Math.min(size, 40)));
    if (name === "ds64" && read(body, 16).length === 16) largeSize = Number(read(body, 16).readBigUInt64LE(8));
    if (name === "data") {
      if (!format) throw new Unreadable("no format chunk comes before its samples");
      const bytes = dataSize(read, body, size === UNKNOWN_SIZE ? (largeSize ?? size) : size, fileSize);
      return { ...format, dataOffset: body, frames: Math.floor(bytes / format.frameSizeInBytes) };
    }
    // An odd chunk is followed by a zero byte, which some writers forget.
    offset = body + size + (size % 2 === 1 && read(body + size, 1)[0] <= 0x20 ? 1 : 0);
  }
  throw new Unreadable(`it has over ${MAX_CHUNKS} chunks before its samples`);
}

export function openWav(path: string): Wav {
  let fd: number | undefined;
  try {
    const opened = openSync(path, "r");
    fd = opened;
    const read: ReadAt = (offset, length) => {
      const buffer = Buffer.alloc(length);
      return buffer.subarray(0, readSync(opened, buffer, 0, length, offset));
    };
    return { path, ...walkChunks(read, fstatSync(fd).size) };
  } catch (error) {
    const remedy =
      error instanceof Unreadable
        ? "A mono or stereo WAV of 16, 24 or 32-bit integers or of floats is needed"
        : "Check the path and its permissions";
    throw new UserError(`Cannot read the recording ${path}: ${causeOf(error)}. ${remedy}.`);
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}
