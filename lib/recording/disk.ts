import { statfs } from "node:fs/promises";
import { FRAME_SIZE_IN_BYTES } from "./wav-writer.ts";

/** Left free for the rest of the system: this much, or a tenth of a small disk, but always some seconds of audio. */
const RESERVE_BYTES = 200e6;
const MIN_RESERVE_SEC = 3;

export interface Room {
  freeBytes: number;
  /** How much more can be recorded. */
  seconds: number;
}

export async function roomIn(folder: string, rate: number): Promise<Room> {
  const { bavail, blocks, bsize } = await statfs(folder);
  // Some network file systems report no size at all.
  if (blocks === 0) return { freeBytes: Number.POSITIVE_INFINITY, seconds: Number.POSITIVE_INFINITY };
  const bytesPerSec = rate * FRAME_SIZE_IN_BYTES;
  const reserve = Math.max(Math.min(RESERVE_BYTES, (blocks * bsize) / 10), MIN_RESERVE_SEC * bytesPerSec);
  return { freeBytes: bavail * bsize, seconds: Math.max(0, bavail * bsize - reserve) / bytesPerSec };
}
