import { existsSync, type StatsFs, statfsSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { orNothing } from "../system/errors.ts";
import { FRAME_SIZE_IN_BYTES } from "./wav-writer.ts";

/** Left free for the user's own work: this much, or a tenth of a small disk, but always some seconds of audio. */
const RESERVE_BYTES = 2e9;
const MIN_RESERVE_SEC = 3;
export const DEFAULT_RATE = 44_100;
export const FREEING = "Free some space, as slice --promote --clean does, or choose another folder with -d.";

export interface Room {
  freeBytes: number;
  /** How much more can be recorded. */
  seconds: number;
  bytesPerSec: number;
}

export const existingPartOf = (path: string): string =>
  existsSync(path) ? resolve(path) : existingPartOf(dirname(resolve(path)));

export const roomIn = (folder: string, rate = DEFAULT_RATE): Room =>
  roomOf(orNothing(() => statfsSync(existingPartOf(folder))) ?? {}, rate);

export function roomOf({ bavail = 0, blocks = 0, bsize = 0 }: Partial<StatsFs>, rate: number): Room {
  // Some network file systems report no size at all.
  const freeBytes = blocks === 0 ? Number.POSITIVE_INFINITY : bavail * bsize;
  const bytesPerSec = rate * FRAME_SIZE_IN_BYTES;
  const reserve = Math.max(Math.min(RESERVE_BYTES, (blocks * bsize) / 10), MIN_RESERVE_SEC * bytesPerSec);
  return { freeBytes, bytesPerSec, seconds: Math.max(0, freeBytes - reserve) / bytesPerSec };
}
