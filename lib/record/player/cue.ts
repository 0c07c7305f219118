// Gets the player to load a track, by trying one way after another.

import { MAX_DELAY_SEC } from "../../cut/plays/announcements.ts";
import type { PlayerTrack } from "../../track/announced.ts";
import { folded, isLikeTrack, isSameTrack, isTrackOfLink } from "../../track/identity.ts";
import { isMusic, refOfPlayerTrack } from "../../track/ids.ts";
import type { TrackInfo } from "../../track/info.ts";
import { type Controls, play } from "./controls.ts";

/** Spotify has been seen to take 17 s to start a track, and 25 s after its launch. Files open at once. */
const OPEN_MS = { usual: 20_000, first: 30_000, file: 5000 };
/** A track that is still named after this long is not just the last one's name, about to change. */
const NAMING_MS = 1000;
const NOTHING: PlayerTrack = {};
/** A player that had to be stepped to so many tracks, and opened none by its link, is believed to be unable to. */
const MAX_STEPPED = 3;
/** A service may throttle a client that loads many tracks quickly. So after `burst` links or skips, one is given `everyMs`. */
const PACE = { burst: 2, everyMs: 3000 };
const MAX_AD_MS = 180_000;
const MAX_STEPS = { Next: 1000, Previous: 30 };

export interface Target {
  /** What the player can be told to open. */
  link?: string;
  info?: TrackInfo;
  /** How the player named the track when it last had it loaded. */
  shown?: PlayerTrack;
  /** A list that has the track, for a player that does not take the track's own link. */
  through?: string;
  /** The player is on the user's own list, which opening a link would replace. */
  staysInList?: boolean;
  /** It lies before the loaded track in that list, so Next would only use the list up. */
  isBehind?: boolean;
  /** It lies after the loaded track in that list. */
  isAhead?: boolean;
  /** The player can only be brought to it by steps from another track. */
  cannotBeOpened?: boolean;
}

/** What came of an order. "refused" is an error from the player, and "ignored" is no reaction at all. */
export type Answer = "refused" | "ignored" | "same" | "changed" | "after-ad";

export const isLocal = (link: string | undefined): boolean => link?.startsWith("file:") === true;

/** How long the player may take to name this link's track, and again to sound it. */
export const patienceMs = (link: string | undefined, { habits }: Controls): number =>
  isLocal(link) ? OPEN_MS.file : habits.hasOpened || habits.hasPlayed ? OPEN_MS.usual : OPEN_MS.first;

export function isLoaded({ link, shown }: Target, { player, mayPlayUnsaid }: Controls): boolean {
  const { status, track } = player.state;
  if (!track || (status === "Stopped" && !mayPlayUnsaid)) return false;
  return isTrackOfLink(track, link ?? "") || (shown !== undefined && isSameTrack(shown, track));
}

async function keepPace(controls: Controls): Promise<void> {
  const { clock, until } = controls;
  await until(() => false, controls.pacedMs - (PACE.burst - 1) * PACE.everyMs - clock.nowMs());
  controls.pacedMs = Math.max(controls.pacedMs, clock.nowMs()) + PACE.everyMs;
}

/** Gives an order that changes the track, and waits out any ad. `isRight` ends the wait for its name. */
export async function change(
  controls: Controls,
  order: "Next" | "Previous" | { uri: string },
  isRight?: () => boolean,
): Promise<Answer> {
  const { player, until } = controls;
  const uri = typeof order === "object" ? order.uri : undefined;
  const named = (): PlayerTrack => player.state.track ?? NOTHING;
  const isAd = (): boolean => !isMusic(refOfPlayerTrack(named()));
  const isPlaying = (): boolean => player.state.status === "Playing";
  // A player that is paused in an ad takes no order.
  if (isAd() && (await play(controls))) await until(() => !isAd() || !isPlaying(), MAX_AD_MS);
  await controls.rest();
  if (!isLocal(uri ?? named().url)) await keepPace(controls);
  const [before, status, positionUs] = [named(), player.state.status, await player.positionUs()];
  const [timeoutMs, wasRight] = [patienceMs(uri ?? before.url, controls), isRight?.()];
  const hasChanged = (): boolean => !isSameTrack(before, named()) || (before !== named() && !before.title);
  const hasStopped = (): boolean => player.state.status === "Stopped" && status !== "Stopped";
  const hasReacted = async (): Promise<boolean> =>
    hasChanged() ||
    player.state.status !== status ||
    controls.hasSounded() ||
    (player.state.track !== undefined && (await player.positionUs()) !== positionUs);
  await controls.beforeStart();
  const give = (): Promise<boolean> => (uri ? player.call("OpenUri", "s", uri) : player.call(String(order)));
  if (!(await give())) return "refused";
  // A link can be given again, where a second skip might go too far.
  const isAnswered = async (): Promise<boolean> =>
    uri
      ? (await until(hasReacted, timeoutMs / 2)) || ((await give()) && until(hasReacted, timeoutMs / 2))
      : until(hasReacted, timeoutMs);
  // A paused player that opens its loaded file again may show nothing of that.
  if (wasRight) await until(hasReacted, NAMING_MS / 4);
  else if (!(await isAnswered())) return "ignored";
  controls.mayPlayUnsaid = uri !== undefined;
  controls.habits.hasOpened ||= uri !== undefined;
  const isNamed = isRight ?? hasChanged;
  await until(() => isAd() || isNamed(), NAMING_MS);
  // The player may say Playing long before it names what it is loading.
  if (!hasChanged() && !isNamed()) await until(() => hasChanged() || hasStopped() || controls.hasSounded(), timeoutMs);
  if (!isAd()) return hasChanged() ? "changed" : "same";
  await until(() => !isAd() || !isPlaying(), MAX_AD_MS);
  // The next track is named before the ad has ended.
  await until(() => false, 1000 * MAX_DELAY_SEC);
  return "after-ad";
}

/** "opened": the target's link opened it at once, so it sounds from rest. "loaded": it is there, at any position. */
export type Reached = "opened" | "loaded" | "refused" | "ignored" | "other";

/** With `isFresh`, the link is opened even if the target is loaded. */
export async function reach(target: Target, controls: Controls, isFresh = false): Promise<Reached> {
  const { player, habits } = controls;
  const { link, info, through, staysInList } = target;
  const answers: Answer[] = [];
  const hasOpened = (): boolean => answers.some((answer) => answer !== "refused" && answer !== "ignored");

  /** Once a link has opened, a track that is merely like the target is the target under another id. */
  function isThere(): boolean {
    const { track } = player.state;
    const isLike = track && info && controls.mayPlayUnsaid && isLikeTrack(track, info);
    if (isLoaded(target, controls)) target.shown ??= track;
    else if (isLike) target.shown = track;
    return isLoaded(target, controls);
  }

  /** Within the target's album, the numbers say which way it lies. */
  function direction(): "Next" | "Previous" | undefined {
    const { album = "", discNumber = 1, trackNumber } = player.state.track ?? {};
    const wanted = info ?? target.shown;
    if (!wanted?.trackNumber || !trackNumber || folded(album) !== folded(wanted.album ?? "")) return undefined;
    return ((wanted.discNumber ?? 1) - discNumber || wanted.trackNumber - trackNumber) < 0 ? "Previous" : "Next";
  }

  async function walk(order: "Next" | "Previous" | undefined): Promise<void> {
    const seen = [player.state.track ?? {}];
    // Well into a track, Previous only starts it again, so one step may change nothing.
    for (let idleCount = 0; order && !isThere() && idleCount < 2 && seen.length <= MAX_STEPS[order]; ) {
      if (player.state.status === "Stopped" && !controls.mayPlayUnsaid) return;
      const answer = await change(controls, order);
      const track = player.state.track ?? {};
      const hasMoved = answer === "changed" || answer === "after-ad";
      if (info && hasMoved && isLikeTrack(track, info)) target.shown = track;
      if (hasMoved && seen.some((other) => isSameTrack(other, track))) return;
      if (hasMoved) seen.push(track);
      idleCount = hasMoved ? 0 : idleCount + 1;
    }
  }

  async function open(uri: string): Promise<void> {
    answers.push(await change(controls, { uri }, uri === link ? isThere : undefined));
  }

  async function openList(uri: string): Promise<void> {
    await open(uri);
    if (!hasOpened()) return;
    await walk(uri.startsWith("spotify:album:") ? direction() : undefined);
    await walk("Next");
  }

  target.cannotBeOpened ||= habits.steppedCount >= MAX_STEPPED && !habits.opensTracks;
  if (!isFresh && isThere()) return "loaded";
  const from = player.state.track;
  if (staysInList && !target.isAhead) await walk("Previous");
  if (staysInList && !(target.isBehind && isSameTrack(from ?? {}, player.state.track ?? {}))) await walk("Next");
  target.isBehind &&= !isThere();
  if (link && !(staysInList && isThere()) && !(through && target.cannotBeOpened)) {
    await open(link);
    habits.opensTracks ||= isThere() && hasOpened();
    if (isThere() && hasOpened()) habits.steppedCount = 0;
    if (isThere() && hasOpened()) return answers[0] === "after-ad" ? "loaded" : "opened";
    if (hasOpened()) await walk(direction());
    // spotifyd opens the track after the one that is asked for, which at an album's end is its first.
    if (!isThere() && hasOpened() && info?.albumId && direction()) await openList(`spotify:album:${info.albumId}`);
  }
  if (through && !isThere()) await openList(through);
  // A player now and then ignores an order, so one failure of a link says nothing.
  if (isThere() && !staysInList && ++habits.steppedCount > 1) target.cannotBeOpened = true;
  if (isThere()) return "loaded";
  return hasOpened() ? "other" : answers[0] === "refused" ? "refused" : "ignored";
}
