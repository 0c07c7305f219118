// What the mirror needs its user for. slice status and the page show it first, and status --check gives it an exit code.

import { existsSync, statSync } from "node:fs";
import { usualSettingsPath } from "../../cli/settings.ts";
import { FREEING, roomIn } from "../../recording/disk.ts";
import { spotifyAdvice } from "../../spotify/prefs.ts";
import { hasLoginEnded } from "../../spotify/tokens.ts";
import { formatBytes, formatTime, plural } from "../../system/format.ts";
import type { Mirror } from "../mirror.ts";
import { isLeftToRecord, nightResults, timeLeft, USUAL_NIGHT_SEC } from "./overview.ts";

/** A machine that is off for a weekend is no cause for alarm. */
const STOPPED_DAYS = 3;
export const LOGIN_ENDED = "The Spotify login has ended, so your lists are no longer followed. Run login again.";

export interface Concern {
  cause: "night-failed" | "nights-stopped" | "login-ended" | "disk-full" | "client-settings" | "library-away";
  text: string;
}

/** The other two stop no night, and may mend themselves. */
export const needsUser = ({ cause }: Concern): boolean => cause !== "client-settings" && cause !== "library-away";

export function concernsOf(mirror: Mirror): Concern[] {
  const { lists, memory, libraries, folder, config } = mirror;
  const [last] = nightResults(mirror);
  const left = lists.length > 0 ? mirror.tracks.filter(isLeftToRecord) : [];
  const setUpSec = existsSync(usualSettingsPath()) ? statSync(usualSettingsPath()).mtimeMs / 1000 : Number.NaN;
  const lastSec = Math.max(memory.ranUnixSec ?? 0, last?.startUnixSec ?? 0) || setUpSec;
  const room = roomIn(folder, memory.rate);
  const neededSec = Math.min(memory.nightSec ?? USUAL_NIGHT_SEC, 3600 * timeLeft(left, memory).hours);
  const texts: Record<Concern["cause"], string | false | undefined> = {
    "night-failed": last?.failure && `The last night failed: ${last.failure}`,
    "nights-stopped":
      left.length > 0 &&
      Date.now() / 1000 - lastSec > STOPPED_DAYS * 86_400 &&
      `No night has run since ${formatTime(lastSec).slice(0, 10)}, with ${plural(left.length, "track")} still missing. Check that the machine is awake at night, and that the schedule of record init is in place.`,
    "login-ended": hasLoginEnded(config) && LOGIN_ENDED,
    "disk-full":
      room.seconds < neededSec &&
      `The disk of ${folder} has ${formatBytes(room.freeBytes)} free, too little for a night. ${FREEING}`,
    "client-settings": lists.length > 0 && (memory.player ?? "spotify") === "spotify" && spotifyAdvice(),
    "library-away": libraries.flatMap(({ away }) => away ?? []).join(" "),
  };
  return Object.entries(texts).flatMap(([cause, text]) => (text ? [{ cause, text } as Concern] : []));
}
