// The playlists and cue sheets. They are derived from the tracks' states, so writing them again makes them true.

import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join, relative, resolve } from "node:path";
import type { Survey } from "../../cut/survey.ts";
import { beginsWith, readListing, removeListing, writeListing } from "../../library/listing.ts";
import { clashSuffix, safeText } from "../../library/names.ts";
import { listMark, type PlaylistItem, playlistOf, RECORDED_MARK } from "../../library/playlist.ts";
import { orNothing, UserError } from "../../system/errors.ts";
import { realPath } from "../../system/files.ts";
import { formatTime, printable } from "../../system/format.ts";
import { verdictOf } from "../../track/impairments.ts";
import { labelOf } from "../../track/outcome.ts";
import { entryOf, keysInOrder } from "../entries.ts";
import type { Mirror } from "../mirror.ts";
import { isRescued, type Track, tracksOfList } from "../state.ts";
import { CUE_MARK, cueSheets } from "./cue-sheet.ts";

const MAX_NAME_BYTES = 240;
const RESCUED = "rescued";

export interface Changes {
  /** The recordings that were just sliced or decided on. Their listings are written again where they exist. */
  fresh?: Survey[];
  makesPlaylists?: boolean;
  makesCues?: boolean;
  /** The files that were just promoted. */
  movedPaths?: Set<string>;
  /** The libraries are not held, or not to be touched. */
  sparesLibraries?: boolean;
}

const nameOfNight = (startUnixSec: number): string => formatTime(startUnixSec).replaceAll(":", ".");

/** The first of `name`, `name (2)` and so on that is free, or is ours from an earlier run. */
function ownPath(folder: string, name: string, extension: string, ...marks: string[]): string {
  for (let count = 1; ; count++) {
    const path = join(folder, name + clashSuffix(count) + extension);
    if (!existsSync(path) || marks.some((mark) => beginsWith(readListing(path), mark))) return path;
  }
}

/** A file under `root` is preferred. With `isStrict` no other counts, as a server cannot reach it. */
function itemsOf(tracks: Track[], root: string, isStrict: boolean): PlaylistItem[] {
  return tracks.flatMap(({ files, title, info }) => {
    const file = files.find((one) => one.root === root) ?? (isStrict ? undefined : files[0]);
    const label = labelOf({ title, artists: info?.artists ?? [] });
    return file ? [{ path: file.path, label, seconds: (info?.lengthMs ?? -1000) / 1000 }] : [];
  });
}

const hasDeadLine = (path: string): boolean =>
  readFileSync(path, "utf8")
    .split("\n")
    .some((line) => /^[^#]/.test(line) && !existsSync(resolve(dirname(path), line)));

/** Returns the paths of those that were asked for. */
export function writeNightPlaylists(
  mirror: Mirror,
  { fresh = [], makesPlaylists, movedPaths, sparesLibraries }: Changes,
): string[] {
  const made: string[] = [];
  const libraries = sparesLibraries ? [] : mirror.libraries.filter(({ away }) => !away).map(({ root }) => root);
  const nights = new Map(mirror.pastNights.map(({ recording, keys }) => [recording.startUnixSec, keys]));
  for (const [{ startUnixSec }, takes] of Map.groupBy(mirror.takes, ({ recording }) => recording))
    nights.set(startUnixSec, keysInOrder(takes));
  const listed = new Set<number>();
  for (const [startUnixSec, keys] of nights) {
    if (!keys) continue;
    const [name, tracks] = [
      nameOfNight(startUnixSec),
      [...new Set(keys.flatMap((key) => mirror.byName.get(key) ?? []))],
    ];
    for (const root of [mirror.output, ...libraries]) {
      const path = ownPath(root, name, ".m3u8", RECORDED_MARK);
      const isFresh = root === mirror.output && fresh.some((recording) => recording.startUnixSec === startUnixSec);
      const isAsked = isFresh && makesPlaylists;
      if (!isAsked && !existsSync(path)) continue;
      listed.add(startUnixSec);
      const items = itemsOf(tracks, root, false);
      const isStale = isFresh || items.some((item) => movedPaths?.has(item.path)) || hasDeadLine(path);
      if (isStale && (items.length > 0 || existsSync(path)))
        writeListing(path, playlistOf(path, RECORDED_MARK + name, items), mirror.output);
      if (isAsked && items.length > 0) made.push(path);
    }
  }
  // The ledger need not know the order of a night that has no playlist.
  for (const night of libraries.length === mirror.libraries.length ? mirror.pastNights : [])
    if (!listed.has(night.recording.startUnixSec)) night.keys = undefined;
  return made;
}

/** One for each wanted list, by its name, and one of the rescued tracks while there are any: in the first library, or in the output folder if there is none. */
export function writeListPlaylists({ lists, libraries, output, byName, ledger, tracks }: Mirror): void {
  const { root = output, away } = libraries[0] ?? {};
  if (away || lists.length === 0 || !existsSync(root)) return;
  const current = new Map<string, string>();
  const own = lists
    .filter(({ source, seenUnixSec }) => seenUnixSec && !source.startsWith("spotify:track:"))
    .map((list) => ({ ...list, members: tracksOfList(list, byName) }));
  for (const list of [...own, { source: RESCUED, name: "Rescued", members: tracks.filter(isRescued) }]) {
    // A link names one list on any machine. Liked Songs and a file do not, so their playlists say whose they are.
    const marks = [
      listMark(list.source, list.source.startsWith("spotify:") ? undefined : ledger.id),
      listMark(list.source),
    ];
    const path = ownPath(root, safeText(list.name, MAX_NAME_BYTES) || "_", ".m3u8", ...marks);
    const items = itemsOf(list.members, root, true);
    if (list.source === RESCUED && items.length === 0) removeListing(path, output);
    else if (items.length > 0 || existsSync(path))
      writeListing(path, playlistOf(path, marks[0] + printable(list.name), items), output);
    if (existsSync(path)) current.set(marks[0], path);
  }
  // A list that was renamed leaves no second playlist behind.
  for (const path of readdirSync(root)
    .filter((name) => name.endsWith(".m3u8"))
    .map((name) => join(root, name))) {
    const listing = readListing(path);
    const mark = /^.*\n.*\n#PLAYLIST:/.exec(listing?.body.toString() ?? "")?.[0] ?? "";
    if (listing?.isSealed && (current.get(mark) ?? path) !== path) removeListing(path, output);
  }
}

export function cueSheetsOf(output: string, startUnixSec: number): string[] {
  const names = orNothing(() => readdirSync(output))?.filter(
    (name) => name.startsWith(nameOfNight(startUnixSec)) && name.endsWith(".cue"),
  );
  return (names ?? []).map((name) => join(output, name)).filter((path) => beginsWith(readListing(path), CUE_MARK));
}

/** Returns their paths. */
export function writeCueSheets({ output, takes }: Mirror, recording: Survey): string[] {
  const audioPath = relative(realPath(output), realPath(recording.wav.path));
  if (/["\r\n]/.test(audioPath))
    throw new UserError("a cue sheet cannot name a file whose path has a quote or a line break");
  const own = takes.filter((take) => take.recording === recording);
  const whole = own.filter((take) => take.cut && verdictOf(take).kind === "whole");
  // A cue sheet names one stretch for each track, and that of a mended take still has the dropout.
  const entries = whole
    .map((take) => entryOf(take, { outcome: "duplicate", reason: "" }))
    .map((entry) => (entry.mendsSec ? { ...entry, title: `(unmended) ${entry.title}` } : entry));
  const lastSec = entries.at(-1)?.endSec ?? 0;
  const isSoundAfter =
    whole.at(-1) !== own.at(-1) ||
    whole.at(-1)?.proof !== undefined ||
    recording.unexplained.some(({ startSec }) => startSec >= lastSec - 1);
  const name = nameOfNight(recording.startUnixSec);
  const paths = cueSheets(audioPath, `Recorded ${name}`, entries, isSoundAfter).map((sheet, index) => {
    const path = ownPath(output, index === 0 ? name : `${name} part ${index + 1}`, ".cue", CUE_MARK);
    writeListing(path, Buffer.from(sheet), output);
    return path;
  });
  for (const old of cueSheetsOf(output, recording.startUnixSec)) if (!paths.includes(old)) removeListing(old, output);
  return paths;
}
