// What record does to the player.

import { isValidObjectPath } from "dbus-native";
import type { PlayerTrack } from "../track/announced.ts";
import { isSameTrack, isTrackOfLink } from "../track/identity.ts";
import { parseTrackRef, uriOfLink } from "../track/ids.ts";
import type { Player } from "./player.ts";

/** What the player had queued has sounded by then, which also leaves clear silence before a restart. */
export const DRAIN_MS = 500;
const POLL_MS = 50;
/** A coarse position shows a seek only at its next step. */
const SEEK_MS = 2500;
/** A position under this is the track's beginning. */
const BEGINNING_US = 1e6;
/** Spotify may take seconds to load a list. */
const OPEN_MS = 10_000;

export async function waitFor(condition: () => boolean | Promise<boolean>, timeoutMs: number): Promise<boolean> {
  for (const deadlineMs = performance.now() + timeoutMs; performance.now() < deadlineMs; await Bun.sleep(POLL_MS))
    if (await condition()) return true;
  return condition();
}

/** Whether the player is no longer playing. */
export async function pause(player: Player): Promise<boolean> {
  if (player.state.status !== "Playing") return player.state.owner !== undefined;
  if (!(await player.call("Pause"))) return false;
  const hasPaused = await waitFor(() => player.state.status !== "Playing", 2 * DRAIN_MS);
  await Bun.sleep(DRAIN_MS);
  return hasPaused;
}

/** After it, Play starts the track from its beginning. Whether the player stopped. */
export async function halt(player: Player): Promise<boolean> {
  return (await player.call("Stop")) && waitFor(() => player.state.status === "Stopped", 2 * DRAIN_MS);
}

/** Whether the position went back. Some players say that they can seek, and do not. */
export async function rewind(player: Player): Promise<boolean> {
  const id = player.state.track?.trackId;
  const fromUs = (await player.positionUs()) ?? 0;
  const startMs = performance.now();
  async function isBack(): Promise<boolean> {
    const playedUs = player.state.status === "Playing" ? (performance.now() - startMs) * 1000 : 0;
    const positionUs = (await player.positionUs()) ?? 0;
    return positionUs === 0 || (positionUs < fromUs && positionUs < BEGINNING_US + playedUs);
  }
  // SetPosition takes an object path, which Spotify's older ids are not.
  if (isValidObjectPath(id) && (await player.call("SetPosition", "ox", id, 0n))) {
    await Bun.sleep(DRAIN_MS / 2);
    if (await waitFor(isBack, DRAIN_MS)) return true;
  }
  await player.call("Seek", "x", BigInt(-fromUs - 3e6));
  await Bun.sleep(DRAIN_MS / 2);
  return waitFor(isBack, SEEK_MS);
}

/** Steps back through the list until the player names this track, and leaves it paused. Whether it got there. */
export async function goBackTo(player: Player, track: PlayerTrack, maxSteps: number): Promise<boolean> {
  const isThere = (): boolean => player.state.status !== "Stopped" && isSameTrack(track, player.state.track ?? {});
  for (let step = 0; step < maxSteps && !isThere() && player.state.status !== "Stopped"; step++) {
    const from = player.state.track ?? {};
    // Well into a track, Previous only starts it again.
    if (!(await player.call("Previous"))) break;
    await waitFor(() => !isSameTrack(from, player.state.track ?? {}), 2 * DRAIN_MS);
    await Bun.sleep(DRAIN_MS / 2);
    await pause(player);
  }
  return isThere();
}

/** Whether something plays from that address. `beforePlay` is called just before the sound can begin. */
export async function openUri(
  player: Player,
  link: string,
  stopped: AbortSignal,
  beforePlay: () => void,
): Promise<boolean> {
  const uri = uriOfLink(link);
  const wanted = parseTrackRef(uri).id;
  await pause(player);
  const before = player.state.track;
  const isLinks = (): boolean => isTrackOfLink(player.state.track, uri);
  // Opening the track that is there already may change nothing.
  if (isLinks()) await rewind(player);
  const wasPlaying = player.state.status === "Playing";
  beforePlay();
  if (!(await player.call("OpenUri", "s", uri))) return false;
  const isPlaying = (): boolean => player.state.status === "Playing";
  const hasOpened = (): boolean =>
    wanted ? isLinks() : isLinks() || player.state.track !== before || (isPlaying() && !wasPlaying);
  if (!(await waitFor(() => stopped.aborted || hasOpened(), OPEN_MS / 2))) return false;
  if (!(await waitFor(isPlaying, 2 * DRAIN_MS)) && !stopped.aborted) {
    // One that says Stopped may be playing all the same, and say so only after a pause.
    if (player.state.status === "Stopped" && (await player.call("Pause")))
      await Bun.sleep(DRAIN_MS).then(() => rewind(player));
    beforePlay();
    await player.call("Play");
  }
  // A player names a missing file, and says Playing, until it finds that out.
  const hasLoaded = async (): Promise<boolean> =>
    isPlaying() && Boolean(player.state.track?.lengthUs || (await player.positionUs()));
  return waitFor(async () => stopped.aborted || (await hasLoaded()), OPEN_MS / 2);
}
