// Gets the player to play a track from its beginning, by trying one way after another.

import { isValidObjectPath } from "dbus-native";
import { LEAD_SEC } from "../plays/announcements.ts";
import { type Clock, waitFor } from "../system/clock.ts";
import type { PlayerTrack } from "../track/announced.ts";
import { folded, isLikeTrack, isSameTrack, isTrackOfLink } from "../track/identity.ts";
import { isLocalFile, isMusic, refOfPlayerTrack } from "../track/ids.ts";
import type { TrackInfo } from "../track/info.ts";
import type { Player } from "./player.ts";

/** What the player had queued has sounded by then, which also leaves clear silence before a start. */
const DRAIN_MS = 500;
/** A coarse position shows a seek only at its next step. */
const SEEK_MS = 2500;
/** Spotify has been seen to take 12 s to start a track, and 25 s after its launch. Files open at once. */
const OPEN_MS = { usual: 15_000, first: 30_000, file: 5000 };
/** A track that is still named after this long is not just the last one's name, about to change. */
const SETTLE_MS = 1000;
const MAX_AD_MS = 180_000;
const MAX_STEPS = 100;
const NOTHING: PlayerTrack = {};

export interface Target {
  /** What the player can be told to open. */
  link?: string;
  /** The link is a playlist or an album, and any track that it starts with is right. */
  isList?: boolean;
  info?: TrackInfo;
  /** How the player named the track when it last played it. */
  shown?: PlayerTrack;
  /** The player's list has the track this many plays back. */
  stepsBack?: number;
  /** A list to reach the track through, so that the player goes on to the next by itself. */
  through?: string;
  /** A pause makes some players open a new stream, and a seek makes some drop the opening. */
  avoids?: "pausing" | "seeking";
}

export interface Controls {
  player: Player;
  clock: Clock;
  stopped: AbortSignal;
  /** Nothing has played yet, so the player may still be starting up. */
  isFirst: boolean;
  /** Called just before each command that may start a sound. */
  beforeStart(): Promise<void>;
  /** Called for a track that began to play, and is not the target. */
  passOver(): void;
}

/** Resolves to whether the player is there and no longer playing. */
export async function pause({ player, clock }: Pick<Controls, "player" | "clock">): Promise<boolean> {
  const isAtRest = (): boolean => player.state.status !== "Playing";
  if (isAtRest()) return player.state.owner !== undefined;
  for (let tries = 0; tries < 2 && !isAtRest(); tries++)
    if (await player.call("Pause")) await waitFor(clock, isAtRest, 2 * DRAIN_MS);
  await clock.sleep(DRAIN_MS);
  return isAtRest();
}

/** Resolves to whether the player now plays. */
export async function play({
  player,
  clock,
  stopped,
}: Pick<Controls, "player" | "clock" | "stopped">): Promise<boolean> {
  const isPlaying = (): boolean => player.state.status === "Playing";
  for (let tries = 0; tries < 2 && !isPlaying() && !stopped.aborted; tries++)
    if (await player.call("Play")) await waitFor(clock, () => isPlaying() || stopped.aborted, SEEK_MS);
  return isPlaying();
}

/** Resolves to whether the target plays from its beginning. */
export async function cue(target: Target, controls: Controls): Promise<boolean> {
  const { player, clock, stopped } = controls;
  const { link, isList, info, shown, stepsBack, through, avoids } = target;
  const named = (): PlayerTrack => player.state.track ?? NOTHING;
  const isPlaying = (): boolean => player.state.status === "Playing";
  const isAd = (): boolean => !isMusic(refOfPlayerTrack(named()));
  const isOver = (): boolean => stopped.aborted || !player.state.owner;
  const wait = (test: () => boolean | Promise<boolean>, ms: number): Promise<boolean> =>
    waitFor(clock, () => isOver() || test(), ms);
  const patienceMs = link?.startsWith("file:") ? OPEN_MS.file : controls.isFirst ? OPEN_MS.first : OPEN_MS.usual;
  /** The player took an order to open something, so a track that is merely like the target is the target. */
  let hasOpened = false;
  let isAtStart = false;

  function isThere(): boolean {
    if (player.state.status === "Stopped" || !player.state.track || isAd()) return false;
    if (isList) return hasOpened;
    if (shown && isSameTrack(shown, named())) return true;
    return isTrackOfLink(named(), link ?? "") || (hasOpened && info !== undefined && isLikeTrack(named(), info));
  }

  /** Sends a command that changes the track. Resolves to whether the player then names another one. */
  async function change(timeoutMs: number, method: string, uri?: string): Promise<boolean> {
    await pause(controls);
    const [before, wasStopped] = [named(), player.state.status === "Stopped"];
    const hasChanged = (): boolean =>
      !isSameTrack(before, named()) || (before !== named() && !before.title) || (wasStopped && isPlaying());
    await controls.beforeStart();
    if (isOver() || !(await (uri ? player.call(method, "s", uri) : player.call(method)))) return false;
    const hasReacted = await wait(() => hasChanged() || (uri !== undefined && isPlaying()), timeoutMs);
    hasOpened ||= uri !== undefined && hasReacted;
    await wait(() => hasChanged() && isThere(), isAd() || !hasReacted ? 0 : SETTLE_MS);
    // The player may say Playing long before it names what it is loading.
    if (hasReacted && !hasChanged() && !isThere()) await wait(hasChanged, timeoutMs);
    const hadAd = isAd();
    await wait(() => !isAd() || !isPlaying(), MAX_AD_MS);
    // The next track is named before the ad has ended, and a player that is paused in an ad takes no order.
    if (hadAd) await wait(isThere, 1000 * LEAD_SEC);
    // A player that says Stopped may be playing all the same, and says so only after a pause.
    if (hasReacted && !(await wait(() => player.state.status !== "Stopped", SETTLE_MS))) {
      if (await player.call("Pause")) await wait(() => player.state.status === "Paused", DRAIN_MS);
      return hasChanged();
    }
    // A list that starts with the loaded track either starts it again or resumes it. The take's verdict shows which.
    isAtStart = isThere() && (hasChanged() || isList === true);
    if (!isThere()) controls.passOver();
    return hasChanged();
  }

  /** Within the target's album, the numbers say which way it lies. */
  function direction(): string | undefined {
    const { album = "", discNumber = 1, trackNumber } = named();
    const wanted = info ?? shown;
    if (!wanted?.trackNumber || !trackNumber || folded(album) !== folded(wanted.album ?? "")) return undefined;
    return ((wanted.discNumber ?? 1) - discNumber || wanted.trackNumber - trackNumber) < 0 ? "Previous" : "Next";
  }

  async function walk(choose: () => string | undefined, maxSteps: number): Promise<void> {
    const seen = [named()];
    let idleSteps = 0;
    // Well into a track, Previous only starts it again, so one step may change nothing.
    for (
      let method = choose();
      method && !isThere() && !isOver() && idleSteps < 2 && seen.length <= maxSteps;
      method = choose()
    ) {
      if (player.state.status === "Stopped") return;
      const hasMoved = await change(method === "Next" || seen.length > 1 ? patienceMs : SEEK_MS, method);
      idleSteps = hasMoved ? 0 : idleSteps + 1;
      if (hasMoved && seen.some((track) => isSameTrack(track, named()))) return;
      if (hasMoved) seen.push(named());
    }
  }

  async function open(uri: string, otherwise?: string): Promise<void> {
    await change(patienceMs, "OpenUri", uri);
    if (hasOpened) await walk(() => direction() ?? otherwise, MAX_STEPS);
  }

  /** Only the position is believed: some players say that they can seek and do not, and some the reverse. */
  async function rewind(send: (fromUs: number) => Promise<boolean>, timeoutMs: number): Promise<void> {
    if (avoids === "pausing") await controls.beforeStart();
    else await pause(controls);
    const [fromUs, startMs] = [await player.positionUs(), clock.nowMs()];
    async function isBack(): Promise<boolean> {
      const playedUs = isPlaying() ? (clock.nowMs() - startMs) * 1000 : 0;
      const positionUs = (await player.positionUs()) ?? (fromUs === undefined ? 0 : Number.NaN);
      return positionUs === 0 || positionUs - playedUs < Math.min((fromUs ?? 0) / 2, 300_000);
    }
    if (!(await send(fromUs ?? 0))) return;
    await clock.sleep(DRAIN_MS / 2);
    isAtStart = (await wait(isBack, timeoutMs)) && isThere();
  }

  async function stop(): Promise<void> {
    await pause(controls);
    isAtStart = (await player.call("Stop")) && (await wait(() => player.state.status === "Stopped", 2 * DRAIN_MS));
  }

  /** Previous starts a track again if it is well under way. Otherwise it goes to the track before, and Next comes back. */
  async function stepBack(): Promise<void> {
    await rewind(() => controls.beforeStart().then(() => player.call("Previous")), DRAIN_MS);
    if (isThere()) return;
    controls.passOver();
    await walk(() => "Next", 1);
  }

  const album = info?.albumId && `spotify:album:${info.albumId}`;
  // Opening a track by itself takes the player out of its list.
  const mayOpen = link !== undefined && (stepsBack === undefined || !through);
  // Stop is ignored by Spotify, disconnects spotifyd, and makes ncspot and a browser forget the track.
  const mayStop = (): boolean => avoids === "seeking" && isLocalFile(named());
  const ways: [applies: () => unknown, run: () => Promise<unknown>][] = [
    [() => !isThere() && stepsBack, () => walk(() => "Previous", (stepsBack ?? 0) + 1)],
    [() => !isThere() && through, () => open(through ?? "", "Next")],
    [() => !isThere() && mayOpen, () => open(link ?? "")],
    [() => !isThere() && hasOpened && album && album !== through && direction(), () => open(album ?? "")],
    // A player now and then ignores a command.
    [() => !isThere() && !hasOpened && mayOpen, () => change(OPEN_MS.file, "OpenUri", link)],
    [() => isThere() && mayStop(), stop],
    // SetPosition takes an object path, which Spotify's older ids are not.
    [
      () => isThere() && isValidObjectPath(named().trackId),
      () => rewind(() => player.call("SetPosition", "ox", named().trackId, 0n), DRAIN_MS),
    ],
    [isThere, () => rewind((fromUs) => player.call("Seek", "x", BigInt(-fromUs - 3e6)), SEEK_MS)],
    // spotifyd refuses a seek past the start.
    [isThere, () => rewind((fromUs) => player.call("Seek", "x", BigInt(-fromUs)), DRAIN_MS)],
    [isThere, stepBack],
  ];
  for (const [applies, run] of ways) if (!isAtStart && !isOver() && applies()) await run();
  if (!isAtStart || isOver()) return false;
  if (!isPlaying() && !(hasOpened && (await wait(isPlaying, 2 * DRAIN_MS)))) {
    await controls.beforeStart();
    await play(controls);
  }
  // A player names a missing file, and says Playing, until it finds that out.
  const hasLoaded = async (): Promise<boolean> =>
    isPlaying() && Boolean(named().lengthUs || (await player.positionUs()));
  if (await wait(hasLoaded, OPEN_MS.file)) return !isOver();
  controls.passOver();
  return false;
}
