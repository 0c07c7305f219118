import type { FileHandle } from "node:fs/promises";

/** Float32 stereo. */
export const FRAME_SIZE_IN_BYTES = 8;
const HEADER_SIZE_IN_BYTES = 96;
const MAX_RIFF_SIZE = 0xffffffff;

/** A JUNK chunk keeps room for RF64's `ds64`, so the header has one size and can change form in place. */
export function wavHeader(rate: number, dataBytes: number): Buffer {
  const riffSize = HEADER_SIZE_IN_BYTES - 8 + dataBytes;
  const isLarge = riffSize >= MAX_RIFF_SIZE;
  const bytes = Buffer.alloc(HEADER_SIZE_IN_BYTES);
  const chunk = (offset: number, name: string, size: number): void => {
    bytes.write(name, offset, "latin1");
    bytes.writeUInt32LE(size, offset + 4);
  };
  chunk(0, isLarge ? "RF64" : "RIFF", isLarge ? MAX_RIFF_SIZE : riffSize);
  bytes.write("WAVE", 8, "latin1");
  chunk(12, isLarge ? "ds64" : "JUNK", 28);
  if (isLarge) {
    bytes.writeBigUInt64LE(BigInt(riffSize), 20);
    bytes.writeBigUInt64LE(BigInt(dataBytes), 28);
    bytes.writeBigUInt64LE(BigInt(dataBytes / FRAME_SIZE_IN_BYTES), 36);
  }
  chunk(48, "fmt ", 18);
  bytes.writeUInt16LE(3, 56); // IEEE float
  bytes.writeUInt16LE(2, 58);
  bytes.writeUInt32LE(rate, 60);
  bytes.writeUInt32LE(rate * FRAME_SIZE_IN_BYTES, 64);
  bytes.writeUInt16LE(FRAME_SIZE_IN_BYTES, 68);
  bytes.writeUInt16LE(32, 70);
  chunk(74, "JUNK", 6); // aligns the samples
  chunk(88, "data", isLarge ? MAX_RIFF_SIZE : dataBytes);
  return bytes;
}

/** Appends whole frames after `dataBytes` of earlier ones, then brings the header up to date. Returns the new total. */
export async function appendFrames(file: FileHandle, rate: number, dataBytes: number, frames: Buffer): Promise<number> {
  for (let done = 0; done < frames.length; ) {
    const position = HEADER_SIZE_IN_BYTES + dataBytes + done;
    done += (await file.write(frames, done, frames.length - done, position)).bytesWritten;
  }
  await file.write(wavHeader(rate, dataBytes + frames.length), 0, HEADER_SIZE_IN_BYTES, 0);
  return dataBytes + frames.length;
}
