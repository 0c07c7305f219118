// Moves the player to a place in its track. Some players say that they can seek and do not, so only the result counts.

import { isValidObjectPath } from "dbus-native";
import type { Controls } from "./controls.ts";
import { change, isLoaded, reach, type Target } from "./cue.ts";

/** A coarse position shows a seek only at its next step, and a new track may show the last one's for 1.5 s. */
const SHOW_MS = 2500;
/** Where the position could not show the seek, because it was there already. */
const BLIND_MS = 500;
/** A position may lag by a whole second. One that is only a little beyond the target may be from before the seek. */
const NEAR_US = { before: 1.1e6, after: 0.25e6, shownAfter: 0.05e6 };

/** Resolves to whether the player shows that `send` has brought it to `toUs`. */
async function lands(toUs: number, controls: Controls, send: (fromUs: number) => Promise<boolean>): Promise<boolean> {
  const { player, until } = controls;
  const isNear = (us = Number.NaN): boolean => us > toUs - NEAR_US.before && us < toUs + NEAR_US.after;
  const [fromUs, { lastSeek }] = [await player.positionUs(), player.state];
  async function isShown(): Promise<boolean> {
    if (player.state.lastSeek !== lastSeek && isNear(player.state.lastSeek?.positionUs)) return true;
    const positionUs = await player.positionUs();
    return positionUs !== fromUs && isNear(positionUs) && (positionUs ?? 0) < toUs + NEAR_US.shownAfter;
  }
  const isBlind = (fromUs ?? 0) === toUs;
  return (await send(fromUs ?? 0)) && ((await until(isShown, isBlind ? BLIND_MS : SHOW_MS)) || isBlind);
}

/** Pause the player first. Resolves to whether it got there. */
export async function seek(toUs: number, controls: Controls): Promise<boolean> {
  const { player, habits } = controls;
  const trackId = player.state.track?.trackId;
  const by = (us: number): Promise<boolean> => player.call("Seek", "x", BigInt(us));
  // A position is never quite exact, so a relative seek is made from the start.
  const byWayOfStart = (beyondUs: number) => async (): Promise<boolean> =>
    (await lands(0, controls, (fromUs) => by(-fromUs - beyondUs))) &&
    (toUs === 0 || lands(toUs, controls, () => by(toUs)));
  const ways = [
    // SetPosition takes an object path, which Spotify's older ids are not.
    async () =>
      isValidObjectPath(trackId) &&
      lands(toUs, controls, () => player.call("SetPosition", "ox", trackId, BigInt(toUs))),
    byWayOfStart(36e8),
    // spotifyd refuses a seek past the start.
    byWayOfStart(0),
  ];
  for (const way of new Set([habits.seekWay, ...ways.keys()])) {
    if (!(await ways[way]())) continue;
    habits.seekWay = way;
    return true;
  }
  return false;
}

/** Loads the target afresh without its link. Resolves to whether that worked. The player may then be playing. */
export async function reload(target: Target, controls: Controls): Promise<boolean> {
  // Previous starts a track again if it is well under way. Otherwise it goes to the track before, and Next comes back.
  const answer = await change(controls, "Previous");
  if (answer === "changed") await change(controls, "Next");
  if (answer === "changed" || answer === "same") return isLoaded(target, controls);
  // The first track of a list has none before it. The user's own list is not risked on a way back that may not exist.
  return (
    answer === "ignored" &&
    !target.staysInList &&
    (await change(controls, "Next")) === "changed" &&
    (await change(controls, "Previous")) === "changed" &&
    isLoaded(target, controls)
  );
}

/** Resolves to whether the target is loaded at its beginning. */
export async function rewind(target: Target, controls: Controls): Promise<boolean> {
  if ((await seek(0, controls)) || (await reload(target, controls))) return true;
  return !target.staysInList && (await reach(target, controls, true)) === "opened";
}
