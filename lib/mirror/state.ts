// The one answer to "do I have this track?". It is derived each time, from the files, the takes and the decisions.

import { type Copy, findTrack, type Index } from "../library/index.ts";
import { isMusic, linkOfTrack, parseTrackRef, refOfPlayerTrack, spotifyLink, unescapeUrl } from "../track/ids.ts";
import { verdictOf } from "../track/impairments.ts";
import type { TrackInfo } from "../track/info.ts";
import type { List, Listed } from "../track/list.ts";
import type { Entry } from "../track/outcome.ts";
import type { MirrorTake } from "./cuts.ts";
import type { Decision } from "./decisions.ts";
import type { Card, Night } from "./ledger.ts";
import { type Memory, nightsUntilRetry, type Try, UNAVAILABLE_NIGHTS } from "./memory.ts";

export const STATES = ["have", "recorded", "doubtful", "unavailable", "missing"] as const;
export type State = (typeof STATES)[number];

export interface Facts {
  index: Index;
  template: string;
  /** Oldest first. */
  takes: MirrorTake[];
  /** The nights whose recordings are gone. */
  pastNights: Night[];
  cards: Card[];
  steps: Decision[][];
  lists: List[];
  /** Links that only missing.txt knows. They are wanted, as played tracks are. */
  requested: string[];
  memory: Memory;
}

/** All that is known under one track's names. */
interface Sightings {
  key: string;
  names: Set<string>;
  link?: string;
  listed: Listed[];
  takes: MirrorTake[];
  entries: { entry: Entry; startUnixSec: number }[];
  cards: Card[];
  isRequested?: boolean;
}

export interface Track extends Pick<Sightings, "key" | "names" | "link" | "cards"> {
  state: State;
  title: string;
  info?: TrackInfo;
  /** Why it is not had, and what to do. */
  reason?: string;
  remedy?: string;
  /** Its whole files, the best first, and those that do not count: damaged ones, and those that sounded wrong. */
  files: Copy[];
  badFiles: Copy[];
  /** What is wrong with the samples of even its best file. */
  flaws: string[];
  /** The best first. */
  takes: MirrorTake[];
  /** A whole take is waiting that is better than any file. */
  isToBeCut: boolean;
  isWanted: boolean;
  isGivenUp: boolean;
  /** Why it cannot be played now, even if it is had. */
  unavailable?: string;
  /** After a failed try: on which night from now record tries again. 1 is the next. */
  retryNights?: number;
}

/** One spelling for each link. */
export const nameOfLink = (link: string): string => parseTrackRef(link).id ?? unescapeUrl(link);

/** Of takes that are otherwise equal, the one that was not taken again is best: the next track follows it. */
function byMerit(a: MirrorTake, b: MirrorTake): number {
  const marks = (take: MirrorTake): number[] => [
    ["whole", "doubtful", "spoiled"].indexOf(verdictOf(take).kind),
    take.flaws.length,
    Number(take.decision !== "accepted"),
    Number(!take.proof),
    Number(!take.isProved),
    take.warnings.length,
    Number(take.retakeReason !== undefined),
    -Math.round(100 * (take.cut?.confidence ?? 0)),
  ];
  const others = marks(b);
  return marks(a).reduce((order, mark, index) => order || mark - others[index], 0);
}

function gather({ takes, pastNights, cards, lists, requested }: Facts): Sightings[] {
  const named = new Map<string, Sightings>();
  const all = new Set<Sightings>();
  /** `names` become the track's. `hints` only lead to a track that has them: two tracks may share a file or a relinked id. */
  function trackOf(
    names: (string | undefined)[],
    link: string | undefined,
    hints: (string | undefined)[] = [],
  ): Sightings {
    const own = names.filter((name) => name !== undefined);
    const known = [...own, ...hints].map((name) => named.get(name ?? "")).find(Boolean);
    const track = known ?? { key: own[0], names: new Set(), listed: [], takes: [], entries: [], cards: [] };
    for (const name of own) {
      track.names.add(name);
      if (!named.has(name)) named.set(name, track);
    }
    track.link ??= link && (spotifyLink(parseTrackRef(link)) ?? link);
    all.add(track);
    return track;
  }
  const ofEntry = ({ identity, id, link, url, title, artists, album }: Entry): Sightings =>
    trackOf(
      [identity?.key ?? id ?? url ?? JSON.stringify([title, artists, album]), identity?.info?.listedId],
      link ?? url,
      [url && nameOfLink(url), identity?.info?.relinkedId],
    );

  for (const listed of lists.flatMap(({ tracks }) => tracks))
    trackOf([nameOfLink(listed.link)], listed.link).listed.push(listed);
  // A take that the Web API relinks to another's id comes after that one, so that it finds it.
  const played = new Set(takes.map(({ key }) => key));
  const isRelinked = ({ info }: MirrorTake): number => Number(played.has(info?.relinkedId ?? ""));
  const relinks = new Map(
    lists.flatMap(({ tracks }) => tracks.map(({ link, info }) => [info?.relinkedId, nameOfLink(link)])),
  );
  for (const take of takes.toSorted((a, b) => isRelinked(a) - isRelinked(b))) {
    if (!isMusic(refOfPlayerTrack(take.track))) continue;
    const link = linkOfTrack(take.track);
    const hints = [link && nameOfLink(link), take.info?.relinkedId, relinks.get(take.key)];
    trackOf([take.key, take.track.listedId], link, hints).takes.push(take);
  }
  for (const { recording } of pastNights)
    for (const entry of recording.tracks.filter(({ outcome }) => outcome !== "ad"))
      ofEntry(entry).entries.push({ entry, startUnixSec: recording.startUnixSec });
  const linked = new Map([...all].flatMap((track) => (track.link ? [[nameOfLink(track.link), track]] : [])));
  for (const link of requested) (linked.get(nameOfLink(link)) ?? trackOf([nameOfLink(link)], link)).isRequested = true;
  const taken = new Map(
    [...all].flatMap((track) => track.takes.flatMap((take) => take.cards.map((card) => [card, track]))),
  );
  for (const card of cards) (taken.get(card) ?? ofEntry(card.entry)).cards.push(card);
  return [...all];
}

function infoOfEntry({ identity, id, title, artists, album, startSec, endSec, outcome }: Entry): TrackInfo {
  const lengthMs = outcome === "written" ? 1000 * (endSec - startSec) : undefined;
  return identity?.info ?? { spotifyId: id, title, artists, album, albumArtists: [], lengthMs };
}

/** Files of older releases have no tag for a flaw, but the ledger has the warning. */
function flawsOf({ identity, path }: Copy, cards: Card[]): string[] {
  const card = cards.findLast(({ entry }) => entry.outcome === "written" && path.endsWith(`.${entry.format}`));
  const warnings = card && !card.entry.identity ? card.entry.warnings.join() : "";
  return identity.flaws ?? ["volume", "resampled"].filter((flaw) => warnings.includes(flaw));
}

/** Why the track's latest play that record did not pass over gave no file. */
function lastWord({ takes, entries }: Sightings): Pick<Track, "reason" | "remedy"> | undefined {
  const words = [
    ...entries.map(({ entry, startUnixSec }) => ({
      startUnixSec,
      isPassedOver: entry.identity?.isPassedOver,
      ...("remedy" in entry && !entry.superseded ? entry : { reason: "Its file is gone.", remedy: "Record it again." }),
    })),
    ...takes.map((take) => ({
      startUnixSec: take.recording.startUnixSec,
      isPassedOver: take.isSkippedByRecord,
      ...verdictOf(take).why,
    })),
  ];
  const last = words.sort((a, b) => a.startUnixSec - b.startUnixSec).findLast(({ isPassedOver }) => !isPassedOver);
  return last && { reason: last.reason, remedy: last.remedy };
}

function stateOf(seen: Sightings, wish: Decision | undefined, { index, template, lists, memory }: Facts): Track {
  const { key, names, link, listed, entries, cards } = seen;
  const isDisowned = (startUnixSec: number): boolean => wish?.wish === "again" && startUnixSec <= wish.startUnixSec;
  for (const take of seen.takes) if (isDisowned(take.recording.startUnixSec)) take.decision = "rejected";
  const takes = seen.takes.toSorted(byMerit);
  const past = entries.at(-1)?.entry ?? cards.at(-1)?.entry;
  const infos = [takes[0]?.info, past && infoOfEntry(past), listed[0]?.info].filter((info) => info !== undefined);
  const found = [
    ...[...names].flatMap((name) => findTrack(index, name, undefined, template)),
    ...infos.flatMap((info) => findTrack(index, info.spotifyId, info, template)),
  ];
  const copies = [...new Map(found.map((copy) => [copy.path, copy])).values()];
  const soundsWrong = isDisowned(Math.max(0, ...cards.map(({ startUnixSec }) => startUnixSec)));
  const files = copies
    .filter(({ damage }) => !damage && !soundsWrong)
    .sort((a, b) => flawsOf(a, cards).length - flawsOf(b, cards).length);
  const flaws = files.length > 0 ? flawsOf(files[0], cards) : [];
  const verdict = takes.length > 0 ? verdictOf(takes[0]) : undefined;
  const tried: Try | undefined = memory.tries[link ? nameOfLink(link) : key];
  const unavailable =
    (listed.length > 0 && listed.every((one) => one.unavailable) ? listed[0].unavailable : undefined) ??
    (tried?.unplayedCount >= UNAVAILABLE_NIGHTS ? `It would not play on ${tried.unplayedCount} nights.` : undefined);
  const applies: Record<State, boolean> = {
    have: files.length > 0,
    recorded: verdict?.kind === "whole",
    doubtful: verdict?.kind === "doubtful",
    unavailable: unavailable !== undefined,
    missing: true,
  };
  const state = STATES.find((one) => applies[one]) ?? "missing";
  const damaged = copies.find(({ damage }) => damage);
  const again = "Record it again.";
  const whys: Record<State, Pick<Track, "reason" | "remedy"> | undefined> = {
    have: undefined,
    recorded: { reason: "A recording holds it whole.", remedy: "Run slice." },
    doubtful: verdict?.why,
    unavailable: { reason: unavailable, remedy: "Look for another release of it, or give it up in slice review." },
    missing: [
      soundsWrong && { reason: "You asked for it again.", remedy: again },
      damaged && { reason: `${damaged.path} is damaged: ${damaged.damage}.`, remedy: again },
      tried?.unplayedCount > 0 && { reason: tried.reason, remedy: "Check that it plays in the player." },
      lastWord(seen),
    ].find((why) => typeof why === "object"),
  };
  const wasPlayed =
    takes.some((take) => !take.isSkippedByRecord) || entries.some(({ entry }) => !entry.identity?.isPassedOver);
  const isGivenUp = wish?.wish === "give-up" && state !== "have";
  return {
    ...{ key, names, link, cards, state, files, flaws, takes, unavailable, isGivenUp },
    title: infos[0]?.title ?? takes[0]?.track.title ?? link ?? key,
    info: infos[0],
    reason: whys[state]?.reason,
    remedy: whys[state]?.remedy,
    badFiles: copies.filter((copy) => !files.includes(copy)),
    isToBeCut: applies.recorded && (files.length === 0 || takes[0].flaws.length < flaws.length),
    isWanted:
      !isGivenUp && (lists.length > 0 ? listed.length > 0 : wasPlayed || cards.length > 0 || seen.isRequested === true),
    retryNights: tried && !applies.have && !applies.recorded ? nightsUntilRetry(tried, memory) : undefined,
  };
}

/** Every track that is listed or was played, each once. Those of the lists come first, in their order. */
export function trackStates(facts: Facts): Track[] {
  const wishes = new Map(facts.steps.flat().flatMap((decision) => (decision.wish ? [[decision.key, decision]] : [])));
  return gather(facts).map((seen) =>
    stateOf(seen, [...seen.names].map((name) => wishes.get(name)).find(Boolean), facts),
  );
}

export function countStates(tracks: Track[]): Record<State | "wanted", number> {
  const wanted = tracks.filter(({ isWanted }) => isWanted);
  const counts = STATES.map((state) => [state, wanted.filter((track) => track.state === state).length]);
  return { wanted: wanted.length, ...Object.fromEntries(counts) };
}

/** The tracks of a list, each once, in its order. */
export function tracksOfList(list: List, byName: Map<string, Track>): Track[] {
  return [...new Set(list.tracks.flatMap(({ link }) => byName.get(nameOfLink(link)) ?? []))];
}
