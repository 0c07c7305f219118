import type { Room } from "../recording/disk.ts";
import { formatBytes, formatClock } from "../system/format.ts";
import { bar } from "../system/terminal.ts";
import { describeTrack } from "../track/announced.ts";
import type { PlayerState } from "./player/player.ts";

const METER_RANGE_DB = 60;

export function statusLine(
  elapsedSec: number,
  peak: number,
  room: Room,
  { owner, status, track }: PlayerState,
): string {
  const meter = bar(1 + (20 * Math.log10(peak)) / METER_RANGE_DB, 12);
  const disk = Number.isFinite(room.freeBytes) ? `${formatBytes(room.freeBytes)} free` : "";
  const playing = owner
    ? `${status === "Playing" ? "" : `(${status}) `}${track ? describeTrack(track) : ""}`
    : "waiting for the player";
  return `● ${formatClock(elapsedSec)}  ${meter}  ${disk}  ${playing}`;
}
