// What record does to the player.
import { isValidObjectPath } from "dbus-native";
import type { Player } from "./player.ts";

/** What the player had queued has sounded by then, which also leaves clear silence before a restart. */
const DRAIN_MS = 500;
const POLL_MS = 50;
/** Longer than this into a track, a new stream follows a pause and has lost nothing that a restart would mend. */
const MAX_RESCUE_SEC = 3;
/** A moved stream takes a moment to be linked. */
const LINK_SEC = 0.2;

async function waitFor(condition: () => boolean, timeoutMs: number): Promise<boolean> {
  for (let waited = 0; !condition() && waited < timeoutMs; waited += POLL_MS) await Bun.sleep(POLL_MS);
  return condition();
}

/** Whether the player took the call, or was not playing. */
export async function pause(player: Player): Promise<boolean> {
  if (player.state.status !== "Playing") return player.state.owner !== undefined;
  if (!(await player.call("Pause"))) return false;
  await waitFor(() => player.state.status !== "Playing", 2 * DRAIN_MS);
  await Bun.sleep(DRAIN_MS);
  return true;
}

/** Whether the position went back. Some players say that they can seek, and do not. */
export async function rewind(player: Player): Promise<boolean> {
  const id = player.state.track?.trackId;
  const fromUs = (await player.positionUs()) ?? 0;
  // SetPosition takes an object path, which Spotify's older ids are not.
  if (isValidObjectPath(id)) await player.call("SetPosition", "ox", id, 0n);
  await Bun.sleep(DRAIN_MS / 2);
  const positionUs = await player.positionUs();
  if (positionUs) await player.call("Seek", "x", BigInt(-positionUs - 1e6));
  await Bun.sleep(DRAIN_MS / 2);
  // One that played on is half a second further by now.
  return ((await player.positionUs()) ?? Number.POSITIVE_INFINITY) < fromUs + (DRAIN_MS / 2) * 1000;
}

/** Plays the current track from its beginning, unless record is stopped meanwhile. */
export async function playFromStart(player: Player, stopped: AbortSignal): Promise<void> {
  await pause(player);
  await rewind(player);
  if (!stopped.aborted) await player.call("Play");
}

/** Whether the player took the address. */
export async function openUri(player: Player, uri: string, stopped: AbortSignal): Promise<boolean> {
  // Spotify's clients take their own URIs, while its share button gives links.
  const link = /^https:\/\/open\.spotify\.com\/(?:intl-[\w-]+\/)?(\w+)\/(\w+)/.exec(uri);
  await pause(player);
  if (!(await player.call("OpenUri", "s", link ? `spotify:${link[1]}:${link[2]}` : uri))) return false;
  const isPlaying = await waitFor(() => player.state.status === "Playing", 2 * DRAIN_MS);
  if (!isPlaying && !stopped.aborted) await player.call("Play");
  return true;
}

/** A new stream sounds elsewhere until it is moved. Whether that cost a track's opening. */
export async function openingWasLost(player: Player, movedMs: number): Promise<boolean> {
  await waitFor(() => player.state.status === "Playing" && player.state.track?.lengthUs !== undefined, 2 * DRAIN_MS);
  await Bun.sleep(DRAIN_MS);
  await player.refresh();
  const positionSec = ((await player.positionUs()) ?? 0) / 1e6;
  const sinceMoveSec = (performance.now() - movedMs) / 1000;
  const isOpening = positionSec > sinceMoveSec - LINK_SEC && positionSec < sinceMoveSec + MAX_RESCUE_SEC;
  return player.state.status === "Playing" && player.state.canSeek === true && isOpening;
}
