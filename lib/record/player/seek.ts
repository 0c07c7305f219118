// Moves the player to a place in its track. Some players say that they can seek and do not, so only the result counts.

import { isValidObjectPath } from "dbus-native";
import { type Controls, play } from "./controls.ts";
import { change, isLoaded, reach, type Target } from "./cue.ts";

/** A coarse position shows a seek only at its next step, and a new track may show the last one's for 1.5 s. */
const SHOW_MS = 2500;
/** Where the position could not show the seek, because it was there already. */
const BLIND_MS = 500;
/** A seek may land this far from its aim. */
const NEAR_US = 3.3e6;
/** A player now and then drops an order, so a way to seek comes last only below this score. The cap lets one that stops working get there soon. */
const [MIN_SCORE, MAX_SCORE] = [-1, 3];

/** Resolves to whether the player shows that `send` has brought it to `toUs`. */
async function lands(toUs: number, controls: Controls, send: (fromUs: number) => Promise<boolean>): Promise<boolean> {
  const { player, until } = controls;
  const [fromUs, { lastSeek }] = [await player.positionUs(), player.state];
  // A position that is near the aim already must come nearer, or it may be from before the seek.
  const nearUs = Math.min(NEAR_US, Math.abs((fromUs ?? 0) - toUs) / 2);
  async function isShown(): Promise<boolean> {
    const signalledUs = player.state.lastSeek === lastSeek ? Number.NaN : (player.state.lastSeek?.positionUs ?? 0);
    return (
      Math.abs(signalledUs - toUs) < NEAR_US || Math.abs(((await player.positionUs()) ?? Number.NaN) - toUs) < nearUs
    );
  }
  const isBlind = nearUs === 0;
  if (!(await send(fromUs ?? 0))) return false;
  if (await until(isShown, isBlind ? BLIND_MS : SHOW_MS)) return true;
  controls.unansweredMs = controls.clock.nowMs();
  return isBlind;
}

/** Pause the player first. Resolves to whether it got there. It may then be playing. */
export async function seek(toUs: number, controls: Controls): Promise<boolean> {
  const { player, habits } = controls;
  const trackId = player.state.track?.trackId;
  const by = (us: number): Promise<boolean> => player.call("Seek", "x", BigInt(us));
  // A position is never quite exact, so a relative seek is made from the start.
  const byWayOfStart = (beyondUs: number) => async (): Promise<boolean> =>
    (await lands(0, controls, (fromUs) => by(-fromUs - beyondUs))) &&
    (toUs === 0 || lands(toUs, controls, () => by(toUs)));
  // SetPosition takes an object path, which Spotify's older ids are not.
  const setPosition = async (): Promise<boolean> =>
    isValidObjectPath(trackId) && player.call("SetPosition", "ox", trackId, BigInt(toUs));
  // qmmp makes a seek only once it plays.
  async function onPlay(): Promise<boolean> {
    await controls.beforeStart();
    const hasLanded = await lands(toUs, controls, async () => (await setPosition()) && play(controls));
    if (!hasLanded) await controls.rest();
    return hasLanded;
  }
  const ways = [
    () => lands(toUs, controls, setPosition),
    onPlay,
    byWayOfStart(36e8),
    // spotifyd refuses a seek past the start.
    byWayOfStart(0),
  ];
  const isFailing = (way: number): number => Number(habits.seekScores[way] < MIN_SCORE);
  for (const way of [...ways.keys()].sort((a, b) => isFailing(a) - isFailing(b))) {
    const hasLanded = await ways[way]();
    habits.seekScores[way] = Math.min(MAX_SCORE, (habits.seekScores[way] ?? 0) + (hasLanded ? 1 : -1));
    if (hasLanded) return true;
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
