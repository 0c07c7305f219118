// The plan for a night: what is wanted, less what is had or recorded. It is known before anything plays.

import { describer } from "../../cut/describe.ts";
import { isAudioName } from "../../library/folder-walk.ts";
import { withFolderArtists } from "../../library/folders.ts";
import { checkLengths, readListFile } from "../../mirror/lists/list-files.ts";
import { isListLink } from "../../mirror/lists/sources.ts";
import type { Mirror } from "../../mirror/mirror.ts";
import { isToBeRecorded, stateOfNewcomer, type Track } from "../../mirror/state.ts";
import { isLeftToRecord, leftOutText, listProgress, timeLeft, USUAL_NIGHT_SEC } from "../../mirror/status/overview.ts";
import { nightsUntilRetry } from "../../mirror/stored/memory.ts";
import { roomIn } from "../../recording/disk.ts";
import type { Catalogue } from "../../spotify/catalogue.ts";
import { fetchList } from "../../spotify/lists.ts";
import { causeOf, UserError } from "../../system/errors.ts";
import { formatBytes, formatCount, plural } from "../../system/format.ts";
import { sum } from "../../system/statistics.ts";
import { log } from "../../system/terminal.ts";
import type { PlayerTrack } from "../../track/announced.ts";
import { folded, trackKeyOf } from "../../track/identity.ts";
import { linkOfTrack, nameOfLink, parseTrackRef, uriOfLink } from "../../track/ids.ts";
import type { Flaw } from "../../track/impairments.ts";
import { infoFromPlayer, type TrackInfo } from "../../track/info.ts";
import type { List, Listed } from "../../track/list.ts";
import { isInVain, type Plan, type PlanItem } from "./agenda.ts";

/** A list that Spotify says nothing about is played through again after so many nights, to find what is new. */
const LOOK_AGAIN_NIGHTS = 7;

function whyNotNeeded(track: Pick<Track, "state" | "isGivenUp"> | undefined): string | undefined {
  if (track?.state === "have") return "the library has it";
  if (track?.state === "recorded") return "an earlier recording has it";
  return track?.isGivenUp ? "it was given up" : undefined;
}

/** By what the player says of a track, and by what the Web API or the file's own tags say. */
export function knownBy(mirror: Mirror): Plan["whyKnown"] {
  const { byName, index, template } = mirror;
  const byTitle = Map.groupBy(mirror.tracks, ({ title }) => folded(title));
  const answers = new Map<string, Promise<string | undefined>>();
  function answer(track: PlayerTrack, given: TrackInfo | undefined): string | undefined {
    const known = byName.get(trackKeyOf(track)) ?? byName.get(nameOfLink(linkOfTrack(track) ?? ""));
    if (known?.info) return whyNotNeeded(known);
    const info = given && withFolderArtists([{ info: given, track }], index, template)[0].info;
    const state = stateOfNewcomer({ link: trackKeyOf(track), info }, mirror, byTitle.get(folded(info?.title ?? "")));
    return whyNotNeeded(known) ?? whyNotNeeded({ state, isGivenUp: false });
  }
  const ask = async (track: PlayerTrack): Promise<string | undefined> =>
    answer(track, infoFromPlayer(track)) ?? answer(track, (await describer(mirror.catalogue)(track)).info);
  return async (track) => {
    const key = trackKeyOf(track) + track.title;
    if (!answers.has(key)) answers.set(key, ask(track));
    return answers.get(key);
  };
}

const isToBeWalked = ({ unlisted, snapshot }: List, night: number): boolean =>
  unlisted !== undefined &&
  (unlisted.doneNight === undefined || (!snapshot && night - unlisted.doneNight >= LOOK_AGAIN_NIGHTS));

/** The links that joined a list after its first night, and are still to be recorded. */
export function addedLinks({ lists, memory, byName }: Mirror): string[] {
  const before = new Map(memory.lists.filter(({ seenUnixSec }) => seenUnixSec).map((list) => [list.source, list]));
  const added = lists.flatMap(({ source, tracks }) => {
    const known = new Set((before.get(source)?.tracks ?? tracks).map(({ link }) => link));
    return tracks.flatMap(({ link }) => (known.has(link) ? [] : link));
  });
  function isLeft(link: string): boolean {
    const track = byName.get(nameOfLink(link));
    return track !== undefined && isToBeRecorded(track);
  }
  return [...new Set([...added, ...(memory.added ?? [])])].filter(isLeft);
}

/** In this order: what was added to a list, the backlog, the lists to play through, what was tried in vain, and the flawed files. */
export function wantedItems(mirror: Mirror, clientFlaws: Flaw[] = []): PlanItem[] {
  const { tracks, lists, memory } = mirror;
  const added = new Set(addedLinks(mirror));
  const isFlawed = ({ state, isWanted, isToBeCut, unavailable, flaws }: Track): boolean =>
    state === "have" && isWanted && !isToBeCut && !unavailable && !isInVain({ flaws }, clientFlaws);
  const due = tracks.flatMap((track) => {
    const { listed, info, tried, flaws } = track;
    if (!listed || !(isToBeRecorded(track) || isFlawed(track)) || (tried && nightsUntilRetry(tried, memory) > 1))
      return [];
    const item = { link: listed.link, info: listed.info ?? info, hasFailedBefore: (tried?.unplayedCount ?? 0) > 0 };
    if (track.state === "have") return [{ ...item, flaws, rank: Number.MAX_SAFE_INTEGER }];
    return [{ ...item, rank: tried?.count ?? (added.has(listed.link) ? -3 : -1) }];
  });
  // Playing a list through again is the only way to see what was added to it.
  const walks = lists
    .filter((list) => isToBeWalked(list, memory.night))
    .map((list) => ({ link: list.source, isList: true, rank: list.tracks.length > 0 ? -2 : 0 }));
  return [...due, ...walks].sort((a, b) => a.rank - b.rank);
}

function spaceLine(seconds: number, { folder, memory: { rate, nightSec = USUAL_NIGHT_SEC } }: Mirror): string {
  const room = roomIn(folder, rate);
  const taken = `The recordings will take ${formatBytes(seconds * room.bytesPerSec)}`;
  if (room.seconds >= seconds) return `${taken}, for which the disk has room.`;
  const night = Math.floor(room.seconds / nightSec) + 1;
  return `${taken}. The disk has ${formatBytes(room.freeBytes)} free, and is full on night ${night} unless slice --promote --clean runs before.`;
}

export function planLines(mirror: Mirror, items: PlanItem[]): string[] {
  const [walks, tracks] = [true, undefined].map((isList) => items.filter((item) => item.isList === isList));
  const waiting = mirror.tracks.filter((track) => isLeftToRecord(track) && (track.retryNights ?? 1) > 1).length;
  const flawedCount = tracks.filter(({ flaws }) => flaws).length;
  const parts = [
    tracks.length > 0 && `${plural(tracks.length, "track")}; ${timeLeft(tracks, mirror.memory).text}`,
    flawedCount > 0 && `${formatCount(flawedCount)} of them for a better take`,
    walks.length > 0 && `${plural(walks.length, "list")} to play through`,
  ].filter(Boolean);
  const doubles = mirror.tracks.filter((track) => track.otherRelease && isLeftToRecord(track));
  const saving = `${plural(doubles.length, "track")}, or ${timeLeft(doubles, mirror.memory).span}`;
  return [
    ...mirror.lists.map((list) => `${list.name}: ${listProgress(list, mirror).text}`),
    ...(doubles.length > 0 ? [`--other-releases would save ${saving}, which the library has on other releases.`] : []),
    ...(tracks.length > 0 ? [spaceLine(3600 * timeLeft(tracks, mirror.memory).hours, mirror)] : []),
    parts.length > 0 ? `To record: ${parts.join("; and ")}.` : "Nothing to record.",
    ...(waiting > 0 ? [`${plural(waiting, "track")} that failed before will be tried on a later night.`] : []),
  ];
}

export function readQueue(path: string): Listed[] {
  checkLengths([path]);
  const lists = readListFile(path, log.warn);
  const [entries, leftOut] = [lists.flatMap((list) => list.entries), sum(lists.map((list) => list.leftOut))];
  if (leftOut > 0) log.info(`${path}: ${leftOutText(leftOut)}.`);
  if (entries.length === 0) throw new UserError(`The queue ${path} holds no link. Put one link or URI on each line.`);
  return entries;
}

/** For --queue and --open. A link that is not one track's is played through. */
export async function queuedItems(
  entries: Listed[],
  catalogue: Catalogue,
  mirror: Mirror | undefined,
): Promise<PlanItem[]> {
  const isNeeded = ({ link }: Listed): boolean => !whyNotNeeded(mirror?.byName.get(nameOfLink(link)));
  const items: PlanItem[] = [];
  for (const [link, [entry]] of Map.groupBy(entries.filter(isNeeded), (one) => uriOfLink(one.link))) {
    const ref = parseTrackRef(link);
    if (ref.id || isAudioName(link)) {
      items.push({
        link,
        info: entry.info ?? (ref.id ? await catalogue.describe(ref.kind, ref.id).catch(() => undefined) : undefined),
      });
      continue;
    }
    const tell = (error: unknown): undefined =>
      void log.warn(`Cannot list ${link}: ${causeOf(error)}. It is played through.`);
    const list = isListLink(link) ? await fetchList(catalogue, { source: link }, undefined).catch(tell) : undefined;
    const members = list?.tracks.filter(({ unavailable }) => !unavailable);
    if (list?.unlisted && !link.startsWith("spotify:album:"))
      log.info(`The tracks of ${link} are not known, so the player's autoplay must be off for it to end.`);
    items.push({ link, isList: true, members: list?.tracks.length ? members?.filter(isNeeded) : undefined });
  }
  return items;
}
