// The mirror as the page shows it.

import { readdirSync } from "node:fs";
import { join, relative, resolve } from "node:path";
import { COVERS_FOLDER } from "../../library/names.ts";
import type { Action, EditableCut, Item, View } from "../../page/view.ts";
import { orNothing } from "../../system/errors.ts";
import { digest } from "../../system/files.ts";
import { formatClock, formatCount, formatTime } from "../../system/format.ts";
import { shared } from "../../system/memory.ts";
import { verdictOf } from "../../track/impairments.ts";
import type { MirrorTake } from "../cuts.ts";
import { trackOfTake } from "../entries.ts";
import { type Mirror, unreportedOf } from "../mirror.ts";
import { countStates, type Track } from "../state.ts";
import type { Decision } from "../stored/decisions.ts";
import type { Receipt } from "../stored/ledger.ts";
import { isUndoable } from "../undo.ts";
import { concernsOf } from "./concerns.ts";
import { listProgress, nextCommand, nightResults, nightText, remedyText } from "./overview.ts";
import { audioText, flawText } from "./wording.ts";

const MAX_NIGHTS = 5;
const LIST_COVERS = 4;
const ANOTHER_PLAY = "This is another play of it, not the one that you rejected.";

/** The take that the page shows of a track: the one that its file is from, or would be from. */
export function shownTake({ state, takes, receipts }: Track): MirrorTake | undefined {
  const written = receipts.findLast(({ entry, aside }) => entry.outcome === "written" && !aside);
  if (state === "have") return takes.find((take) => written && take.receipts.includes(written));
  // A rejected play can be accepted after all, but not one that a wish for a new recording has ruled out.
  return takes.find(
    (take) => take.cut && !take.ruling?.wish && (take.decision === "rejected" || verdictOf(take).kind !== "spoiled"),
  );
}

const isInLibrary = ({ files }: Track, { output }: Mirror): boolean => files.some(({ root }) => root !== output);
const hasOwnFile = ({ files }: Track, { output }: Mirror): boolean => files.some(({ root }) => root === output);

/** The shown takes that lie directly before and after this one. */
export function neighboursOf(
  take: MirrorTake,
  mirror: Mirror,
): Record<"before" | "after", { take: MirrorTake; track: Track } | undefined> {
  const at = mirror.takes.indexOf(take);
  const [before, after] = [mirror.takes[at - 1], mirror.takes[at + 1]].map((other) => {
    const track = other?.recording === take.recording ? trackOfTake(mirror, other) : undefined;
    return track && shownTake(track) === other ? { take: other, track } : undefined;
  });
  return { before, after };
}

export function editableCut(track: Track, mirror: Mirror): EditableCut | undefined {
  const take = track.state !== "have" || hasOwnFile(track, mirror) ? shownTake(track) : undefined;
  if (!take?.cut) return undefined;
  const { before, after } = neighboursOf(take, mirror);
  const facing = (other: Track, frame = 0) => ({ title: other.title, frame, canFollow: !isInLibrary(other, mirror) });
  return {
    rate: take.recording.wav.rate,
    startFrame: take.cut.startFrame,
    endFrame: take.cut.endFrame,
    totalFrames: take.recording.wav.frames,
    before: before && facing(before.track, before.take.cut?.endFrame),
    after: after && facing(after.track, after.take.cut?.startFrame),
  };
}

function marksOf(take: MirrorTake | undefined, written: Receipt | undefined): Item["marks"] {
  const { startFrame = 0, endFrame = 0 } = take?.cut ?? {};
  const secOf = (frame: number): number => (frame - startFrame) / (take?.recording.wav.rate ?? 1);
  // The user may have moved the start since those places were noted.
  const shiftSec = secOf(take?.baseCut?.startFrame ?? startFrame);
  const doubts = (take?.isProved || take?.isBorneOut ? [] : (take?.impairments ?? []))
    .flatMap(({ frame, marksSec = [] }) => (frame === undefined ? marksSec.map((sec) => sec + shiftSec) : secOf(frame)))
    .map((sec) => Math.max(0, Math.min(sec, secOf(endFrame))));
  const mends = take?.proof?.mendsSec.map((sec) => sec + shiftSec) ?? written?.entry.mendsSec ?? [];
  return [
    ...[...new Set(doubts)].map((atSec) => ({ kind: "doubt" as const, atSec })),
    ...mends.map((atSec) => ({ kind: "mend" as const, atSec })),
  ].sort((a, b) => a.atSec - b.atSec);
}

function itemOf(track: Track, mirror: Mirror, covers: Map<string | undefined, string>, lists: number[]): Item {
  const { key, title, info, reason, files, flaws } = track;
  const state = track.isGivenUp ? "given-up" : track.state;
  const cut = track.isGivenUp ? undefined : editableCut(track, mirror);
  const written = track.receipts.findLast(({ entry, aside }) => entry.outcome === "written" && !aside);
  const take = shownTake(track);
  const own = files.find(({ root }) => root === mirror.output)?.path;
  const lengthSec = cut ? (cut.endFrame - cut.startFrame) / cut.rate : (info?.lengthMs ?? 0) / 1000;
  const offers: Record<Action, boolean> = {
    accept: cut !== undefined,
    reject: cut !== undefined && take?.decision !== "rejected" && !isInLibrary(track, mirror),
    "give-up": state === "missing" || state === "unavailable" || state === "doubtful",
    again: state === "given-up" || (state === "have" && (!cut || isInLibrary(track, mirror))),
  };
  const actions = (Object.keys(offers) as Action[]).filter((action) => offers[action]);
  const facts = [
    lengthSec > 0 && formatClock(lengthSec),
    own && written && audioText(written.entry),
    take?.decision === "accepted" && "accepted",
  ];
  const warnings = own ? (written?.entry.warnings ?? []) : state === "doubtful" ? (take?.warnings ?? []) : [];
  const isOpen = state === "missing" || state === "unavailable";
  return {
    key,
    state,
    title,
    cut,
    actions,
    lists,
    isAudible: cut !== undefined || files.length > 0,
    marks: shared(marksOf(take, written)),
    id: digest(
      JSON.stringify([
        key,
        state,
        cut,
        take?.recording.startUnixSec,
        take?.frame,
        take?.decision,
        files.map(({ path }) => path),
      ]),
    ),
    byline: [info?.artists.join(", "), info?.album].filter(Boolean).join(" · "),
    facts: facts.filter(Boolean).join(", "),
    notes: [
      ...(reason && state !== "recorded" && state !== "given-up" ? [reason] : []),
      ...(state === "doubtful" && track.takes.some(({ ruling }) => ruling?.verdict === "rejected")
        ? [ANOTHER_PLAY]
        : []),
      ...(flaws.length > 0 ? [flawText(track)] : warnings),
    ],
    remedy: isOpen ? remedyText(track) : undefined,
    cover: covers.get(info?.album),
    file: own && relative(mirror.output, own),
    isReady: track.next === "promote",
  };
}

const WISHES = { "give-up": "giving up", again: "asking again for", accepted: "saving", rejected: "rejecting" };
export const stepText = ([{ wish, verdict = "accepted", title }]: Decision[]): string =>
  `${WISHES[wish ?? verdict]} ${title}`;

export function viewOf(mirror: Mirror): View {
  const { tracks, steps, output, libraries } = mirror;
  const stored = new Set(orNothing(() => readdirSync(join(output, COVERS_FOLDER))));
  const covers = new Map(
    mirror.receipts.flatMap(({ entry, cover = "" }) =>
      entry.album && stored.has(cover) ? [[entry.album, cover]] : [],
    ),
  );
  const coversOf = (own: Track[]): string[] =>
    [...new Set(own.flatMap(({ info }) => covers.get(info?.album ?? "") ?? []))].slice(0, LIST_COVERS);
  const { have, wanted } = countStates(tracks);
  const played = {
    name: "The tracks that were played",
    text: `${formatCount(have)} of ${formatCount(wanted)}`,
    have,
    wanted,
    covers: coversOf(tracks),
  };
  const listsOf = new Map<Track, number[]>();
  const lists = mirror.lists.map((list, at) => {
    const { name, text, counts, tracks: own } = listProgress(list, mirror);
    for (const track of own) listsOf.set(track, [...(listsOf.get(track) ?? []), at]);
    return { name, text, have: counts.have, wanted: counts.wanted, covers: coversOf(own) };
  });
  const items = tracks
    .filter((track) => track.isWanted || track.isGivenUp || track.next === "decide" || hasOwnFile(track, mirror))
    .map((track) => itemOf(track, mirror, covers, listsOf.get(track) ?? (lists.length > 0 ? [] : [0])));
  const last = isUndoable(mirror) && steps.at(-1);
  return {
    lists: lists.length > 0 ? lists : [played],
    nights: nightResults(mirror)
      .slice(0, MAX_NIGHTS)
      .map((night) => ({
        when: formatTime(night.startUnixSec).slice(0, 16),
        text: nightText(night),
        isFailed: night.failure !== undefined || (night.whole === 0 && night.missing > 0),
      })),
    // What has a reason, or waits to be promoted, comes before the rest of its state.
    items: items.sort((a, b) => Number(b.isReady || b.notes.length > 0) - Number(a.isReady || a.notes.length > 0)),
    warnings: [...concernsOf(mirror).map(({ text }) => text), ...unreportedOf(mirror).map(({ cause }) => cause)],
    next: nextCommand(mirror),
    undo: last ? { id: last[0].mark, text: stepText(last), key: mirror.byName.get(last[0].key ?? "")?.key } : undefined,
    library: libraries[0] && resolve(libraries[0].root),
  };
}
