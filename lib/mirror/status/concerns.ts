// What the mirror needs its user for. This one list feeds slice status, its --check, the page and the notification.

import { FREEING, roomIn } from "../../recording/disk.ts";
import { spotifyAdvice } from "../../spotify/prefs.ts";
import { hasLoginEnded } from "../../spotify/tokens.ts";
import { formatBytes, formatTime, plural } from "../../system/format.ts";
import { legible } from "../../system/raw-paths.ts";
import type { Mirror } from "../mirror.ts";
import { gainedCount } from "../state.ts";
import { type Run, readRun } from "../stored/runs.ts";
import { isLeftToRecord, lastRecordRun, nightResults, timeLeft, USUAL_NIGHT_SEC } from "./overview.ts";

/** A machine that is off for a weekend is no cause for alarm. */
const GRACE_DAYS = 3;
const WEEK_DAYS = 7;
const BARREN_NIGHTS = 3;
const SCHEDULE = "Check that the machine is awake at night, and that the schedule of record init is in place.";

export interface Concern {
  cause:
    | `${"night" | "slice" | "verify"}-failed`
    | `${"nights" | "slice" | "verify"}-stopped`
    | "no-progress"
    | "list-unread"
    | "login-ended"
    | "track-lost"
    | "disk-full"
    | "client-settings"
    | "library-away";
  text: string;
}

/** The day of its last success, if a scheduled command has had none for longer than this. A clock that was wrong counts too. */
export function overdueSince(run: Run | undefined, days: number): string | undefined {
  const isOverdue = run?.isScheduled && Math.abs(Date.now() / 1000 - run.goodUnixSec) > 86_400 * days;
  return isOverdue ? formatTime(run.goodUnixSec).slice(0, 10) : undefined;
}

export const isVerifyDue = (run: Run | undefined): boolean =>
  run?.isScheduled === true && !run.isUnderWay && Boolean(run.failure ?? overdueSince(run, WEEK_DAYS + 1));

export function concernsOf(mirror: Mirror): Concern[] {
  const { lists, memory, libraries, tracks, folder, config } = mirror;
  const [record, slice, verify] = [lastRecordRun(mirror), readRun("slice", mirror), readRun("verify", mirror)];
  const nightFailure = record ? record.failure : nightResults(mirror)[0]?.failure;
  const left = lists.length > 0 ? tracks.filter(isLeftToRecord) : [];
  const missing = `${plural(left.length, "track")} still missing`;
  const isWaiting = tracks.some(({ next }) => next === "cut" || next === "promote");
  const [recorded, sliced, verified] = [
    left.length > 0 && overdueSince(record, GRACE_DAYS),
    isWaiting && overdueSince(slice, GRACE_DAYS),
    overdueSince(verify, WEEK_DAYS + GRACE_DAYS),
  ];
  const { night = memory.night, count = 0 } = memory.gain ?? {};
  const barrenCount = left.length > 0 && gainedCount(tracks) <= count ? memory.night - night : 0;
  const room = roomIn(folder, memory.rate);
  const neededSec = Math.min(memory.nightSec ?? USUAL_NIGHT_SEC, 3600 * timeLeft(left, memory).hours);
  const lost = tracks.flatMap(({ state, badFiles }) =>
    state === "unavailable" ? badFiles.filter((one) => one.damage) : [],
  );

  const texts: Record<Concern["cause"], string | string[] | false | undefined> = {
    "night-failed": nightFailure && `The last night failed: ${nightFailure}`,
    "slice-failed": slice?.failure && `The last nightly slice failed: ${slice.failure}`,
    "verify-failed": verify?.failure && `The last slice verify failed: ${verify.failure}`,
    "nights-stopped": !nightFailure && recorded && `No night has run since ${recorded}, with ${missing}. ${SCHEDULE}`,
    "slice-stopped":
      !slice?.failure && sliced && `No nightly slice has run since ${sliced}, and tracks wait for it. ${SCHEDULE}`,
    "verify-stopped": !verify?.failure && verified && `slice verify has not run since ${verified}. ${SCHEDULE}`,
    "no-progress":
      !nightFailure &&
      barrenCount >= BARREN_NIGHTS &&
      `The last ${barrenCount} nights gained no track, with ${missing}. Check that the player is free at night, and give up what cannot be recorded, with slice give-up.`,
    "login-ended":
      hasLoginEnded(config) && "The Spotify login has ended, so your lists are no longer followed. Run login again.",
    "list-unread": lists.flatMap(({ failure }) => (failure ? `${failure} Mend that, or stop wanting the list.` : [])),
    "track-lost": lost.map(
      ({ path, damage }) =>
        `${legible(path)} is damaged: ${damage}. Its track is no longer offered, so restore the file from a backup, or delete it.`,
    ),
    "disk-full":
      room.seconds < neededSec &&
      `The disk of ${folder} has ${formatBytes(room.freeBytes)} free, too little for a night. ${FREEING}`,
    "client-settings": lists.length > 0 && (memory.player ?? "spotify") === "spotify" && spotifyAdvice(),
    "library-away": libraries.flatMap(({ away }) => away ?? []),
  };
  return Object.entries(texts).flatMap(([cause, all]) =>
    [all || []].flat().map((text) => ({ cause, text }) as Concern),
  );
}
