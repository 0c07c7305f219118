// The one answer to "do I have this track, and what comes next for it?". It is derived each time, from the files, the takes and the decisions.

import { extname } from "node:path";
import { isLossyName } from "../library/folder-walk.ts";
import type { Copy } from "../library/index.ts";
import type { LibraryFile } from "../library/shelf.ts";
import { collectAfter, shared } from "../system/memory.ts";
import { nameOfLink } from "../track/ids.ts";
import { type Impairment, remedyByNewTake, verdictOf } from "../track/impairments.ts";
import type { TrackInfo } from "../track/info.ts";
import type { List, Listed } from "../track/list.ts";
import { type Chore, choresOf, receiptOf, wishAgainst } from "./chores.ts";
import { claimsOf, otherReleasesOf, type Shelves } from "./claims.ts";
import type { MirrorTake } from "./cuts.ts";
import { gather, infosOf, type Sightings, type Sources } from "./sightings.ts";
import type { Decision } from "./stored/decisions.ts";
import type { Ledger, Receipt } from "./stored/ledger.ts";
import { type Memory, nightsUntilRetry, type Try, UNAVAILABLE_NIGHTS } from "./stored/memory.ts";

export const STATES = ["have", "recorded", "doubtful", "unavailable", "missing"] as const;
export type State = (typeof STATES)[number];
const NEXT = ["cut", "promote", "decide", "record", "nothing"] as const;

export interface Facts extends Sources, Shelves {
  steps: Decision[][];
  ledger: Pick<Ledger, "byOrder">;
  memory: Memory;
  hasLibrary: boolean;
  takesOtherReleases: boolean;
}

export interface Track {
  key: string;
  names: string[];
  link?: string;
  /** As a list has it: under an id that can be played, if there is one. */
  listed?: Listed;
  receipts: Receipt[];
  state: State;
  next: (typeof NEXT)[number];
  title: string;
  info?: TrackInfo;
  /** Why it is not had, and what is to be done. */
  reason?: string;
  remedy?: string;
  /** Its whole files, the best first, and those that do not count: damaged ones, and those that sounded wrong. */
  files: Copy[];
  badFiles: Copy[];
  /** For a track that has no file, and that no album wants: the library's file of the same recording. */
  otherRelease?: Copy;
  /** What is wrong with the samples of even its best file. */
  flaws: string[];
  /** The best first. */
  takes: MirrorTake[];
  /** A whole take is waiting that is better than any file. */
  isToBeCut: boolean;
  chores: Chore[];
  isWanted: boolean;
  isGivenUp: boolean;
  /** Why it cannot be played now, even if it is had. */
  unavailable?: string;
  tried?: Try;
  /** After a failed try: on which night from now record tries again. 1 is the next. */
  retryNights?: number;
}

/** Without a remedy of its own, a new take is the remedy. */
type Why = Pick<Track, "reason" | "remedy"> & { cause?: Impairment["cause"] };
const GONE = { reason: "Its file is gone. If you deleted it on purpose, run slice give-up with its link." };

function remedyOf({ remedy, cause }: Why, state: State, isListed: boolean): string {
  // The remedy of a play that went wrong tells the user to record it, which a listed track does not need.
  if (remedy && !(cause && isListed)) return remedy;
  return remedyByNewTake(cause, isListed) + (state === "doubtful" ? " Or hear it in slice review." : "");
}

/** Of takes that are otherwise equal, the one that was not taken again is best: the next track follows it. */
function byMerit(a: MirrorTake, b: MirrorTake): number {
  const marks = (take: MirrorTake): number[] => [
    ["whole", "doubtful", "spoiled"].indexOf(verdictOf(take).kind),
    take.flaws.length,
    Number(take.decision !== "accepted"),
    Number(take.moved.startFrame === undefined && take.moved.endFrame === undefined),
    Number(!take.proof),
    Number(!take.isProved),
    take.warnings.length,
    Number(take.retakeReason !== undefined),
    -Math.round(100 * (take.cut?.confidence ?? 0)),
  ];
  const others = marks(b);
  return marks(a).reduce((order, mark, index) => order || mark - others[index], 0);
}

/** A tagger may have dropped the tag, which the receipt outlasts. */
export const flawsOf = (copy: LibraryFile, receipts: Receipt[]): string[] =>
  copy.identity?.flaws ?? receiptOf(copy, receipts)?.entry.flaws ?? [];

/** Why the track's latest play that record did not pass over gave no file. */
function lastWord({ takes, memos }: Sightings, { ledger }: Facts): Why | undefined {
  const words = [
    ...memos.map(({ why = GONE, ...memo }) => ({ ...memo, frame: 0, why })),
    ...takes.map((take) => ({
      startUnixSec: take.recording.startUnixSec,
      frame: take.frame,
      isPassedOver: take.isSkippedByRecord,
      why: verdictOf(take).why,
    })),
  ];
  words.sort((a, b) => ledger.byOrder(a.startUnixSec, b.startUnixSec) || a.frame - b.frame);
  return words.findLast(({ isPassedOver }) => !isPassedOver)?.why;
}

function stateOf(
  seen: Sightings,
  copies: Copy[],
  wishes: Decision[],
  { standing, ofAlbums }: { standing: Set<string>; ofAlbums: Set<Listed> },
  facts: Facts,
): Track {
  const { names, takes, receipts } = seen;
  const { output, memory } = facts;
  const wish = wishes.at(-1);
  const soundsWrong = (copy: Copy): boolean => wishAgainst(copy, wishes, receipts) !== undefined;
  const chores = choresOf({ takes, receipts, copies, wishes }, output, standing);
  const isOut = (copy: Copy): boolean =>
    soundsWrong(copy) || chores.some(({ kind, path }) => path === copy.path && kind !== "cut again");
  const files = copies
    .filter((copy) => !copy.damage && !isOut(copy))
    .sort(
      (a, b) =>
        flawsOf(a, receipts).length - flawsOf(b, receipts).length ||
        Number(!receiptOf(a, receipts)) - Number(!receiptOf(b, receipts)),
    );
  const mayBorrow = copies.length === 0 && seen.listed.length > 0 && !seen.listed.some((one) => ofAlbums.has(one));
  const otherRelease = mayBorrow ? otherReleasesOf(seen, facts).find((copy) => !isOut(copy)) : undefined;
  if (otherRelease && facts.takesOtherReleases) files.push(otherRelease);
  const flaws = files.length > 0 ? flawsOf(files[0], receipts) : [];
  const verdict = takes.length > 0 ? verdictOf(takes[0]) : undefined;
  const listed = seen.listed.find((one) => !one.unavailable) ?? seen.listed.at(0);
  const link = seen.links.find((one) => !listed || nameOfLink(one) === nameOfLink(listed.link));
  const tried: Try | undefined = memory.tries[link ? nameOfLink(link) : names[0]];
  const isSilent = tried?.unplayedCount >= UNAVAILABLE_NIGHTS;
  const unavailable =
    listed?.unavailable ?? (isSilent ? `It would not play on ${tried.unplayedCount} nights.` : undefined);
  // A lossy copy does not make up for a lossless file that is damaged.
  const needsLossless = copies.some(({ damage, path }) => damage && !isLossyName(path));
  const applies: Record<State, boolean> = {
    have: files.some(({ path }) => !needsLossless || !isLossyName(path)),
    recorded: verdict?.kind === "whole",
    doubtful: verdict?.kind === "doubtful",
    unavailable: unavailable !== undefined,
    missing: true,
  };
  const state = STATES.find((one) => applies[one]) ?? "missing";

  const damaged = copies.find(({ damage }) => damage);
  const isAskedFor =
    wish?.wish === "again" && receipts.every(({ startUnixSec }) => wish.nights?.includes(startUnixSec));
  const whys: Record<State, Why | false | undefined> = {
    have: undefined,
    recorded: { reason: "A recording holds it whole.", remedy: "Run slice." },
    doubtful: verdict?.why,
    unavailable: { reason: unavailable, remedy: "Nothing is needed: it is recorded if it comes back." },
    missing: [
      (isAskedFor || copies.some(soundsWrong)) && { reason: "You asked for it again." },
      damaged && { reason: `${damaged.path} is damaged: ${damaged.damage}.` },
      tried?.unplayedCount > 0 && { reason: tried.reason, remedy: "Check that it plays in the player." },
      lastWord(seen, facts),
    ].find(Boolean),
  };
  const why = whys[state] || undefined;

  const wasPlayed = takes.some((take) => !take.isSkippedByRecord) || seen.memos.some((memo) => !memo.isPassedOver);
  const isGivenUp = wish?.wish === "give-up" && state !== "have";
  const isWanted = !isGivenUp && (facts.lists.length > 0 ? listed !== undefined : wasPlayed || receipts.length > 0);
  const isReturning = chores.some(({ kind }) => kind === "return");
  const isToBeCut = applies.recorded && !isReturning && (!applies.have || takes[0].flaws.length < flaws.length);
  const isInLibrary = (file: Copy): boolean =>
    files.some(
      (other) =>
        other.root !== output &&
        extname(other.path) === extname(file.path) &&
        flawsOf(other, receipts).length <= flawsOf(file, receipts).length,
    );
  const isDue: Record<Track["next"], boolean> = {
    cut: isToBeCut || chores.length > 0,
    promote: facts.hasLibrary && files.some((file) => !isInLibrary(file)),
    decide: state === "doubtful" && !isGivenUp,
    record: isWanted && state !== "have" && !listed?.unavailable,
    nothing: true,
  };
  const [info] = infosOf(seen);
  return {
    names,
    link,
    listed,
    state,
    info,
    unavailable,
    tried,
    isGivenUp,
    isWanted,
    isToBeCut,
    otherRelease,
    receipts: shared(receipts),
    files: shared(files),
    flaws: shared(flaws),
    takes: shared(takes),
    chores: shared(chores),
    reason: why?.reason,
    remedy: why && remedyOf(why, state, isWanted && listed !== undefined),
    key: names[0],
    next: NEXT.find((one) => isDue[one]) ?? "nothing",
    title: info?.title ?? takes[0]?.track.title ?? link ?? names[0],
    badFiles: shared(copies.filter((copy) => !files.includes(copy))),
    retryNights: tried && !applies.have && !applies.recorded ? nightsUntilRetry(tried, memory) : undefined,
  };
}

/** Every track that is listed or was played, each once. Those of the lists come first, in their order. */
export function trackStates(facts: Facts): Track[] {
  const decisions = facts.steps.flat();
  const wishes = Map.groupBy(
    decisions.filter(({ wish }) => wish),
    ({ key }) => key,
  );
  const wishesOf = ({ names }: Sightings): Decision[] =>
    names.flatMap((name) => wishes.get(name) ?? []).sort((a, b) => decisions.indexOf(a) - decisions.indexOf(b));
  collectAfter(
    0,
    facts.lists.reduce((count, list) => count + list.tracks.length, 0),
  );
  const tracks = gather(facts);
  collectAfter(0, tracks.length);
  for (const track of tracks) {
    for (const wish of wishesOf(track))
      for (const take of track.takes.filter(({ recording }) => wish.nights?.includes(recording.startUnixSec)))
        Object.assign(take, { decision: "rejected", ruling: wish });
    track.takes.sort(byMerit);
  }
  const standing = new Set(decisions.map(({ mark }) => mark));
  const albums = facts.lists.filter(({ source }) => /^(albums$|spotify:album:)/.test(source));
  const sets = { standing, ofAlbums: new Set(albums.flatMap((list) => list.tracks)) };
  const claims = claimsOf(tracks, facts);
  collectAfter(0, tracks.length);
  return claims.map((copies, at) => stateOf(tracks[at], copies, wishesOf(tracks[at]), sets, facts));
}

/** Of a track that no list or take has named. `rivals` are known tracks that might have a better claim to its file. */
export function stateOfNewcomer(listed: Listed, shelves: Shelves, rivals: Track[] = []): State {
  const tracks = [listed, ...rivals.map(({ key, info }) => ({ link: key, info }))];
  const nothing = { takes: [], memos: [], receipts: [] };
  const all = gather({ ...nothing, lists: [{ source: "", name: "", seenUnixSec: 0, tracks }] });
  const twin = rivals.find(({ key }) => all[0].names.includes(key));
  return twin?.state ?? (claimsOf(all, shelves)[0].some(({ damage }) => !damage) ? "have" : "missing");
}

/** A doubt that nobody decides is recorded again too. */
export const isToBeRecorded = ({ next, isWanted }: Track): boolean =>
  isWanted && (next === "record" || next === "decide");

/** It is had, and could no longer be recorded. */
export const isRescued = ({ state, unavailable }: Track): boolean => state === "have" && unavailable !== undefined;

export const gainedCount = (tracks: Track[]): number =>
  tracks.filter(({ state, isWanted }) => isWanted && (state === "have" || state === "recorded")).length;

export function countStates(tracks: Track[]): Record<State | "wanted", number> {
  const wanted = tracks.filter(({ isWanted }) => isWanted);
  const counts = STATES.map((state) => [state, wanted.filter((track) => track.state === state).length]);
  return { wanted: wanted.length, ...Object.fromEntries(counts) };
}

/** The tracks of a list, each once, in its order. */
export function tracksOfList(list: List, byName: Map<string, Track>): Track[] {
  return [...new Set(list.tracks.flatMap(({ link }) => byName.get(nameOfLink(link)) ?? []))];
}
