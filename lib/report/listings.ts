// The playlists and cue sheets. They are derived from the tracks' states, so writing them again makes them true.

import { existsSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { dirname, join, relative, resolve } from "node:path";
import { clashSuffix, safeText } from "../library/names.ts";
import { beginsWith, listMark, type PlaylistItem, RECORDED_MARK, writePlaylist } from "../library/playlist.ts";
import { entryOf, trackOfTake } from "../mirror/entries.ts";
import type { Mirror } from "../mirror/mirror.ts";
import { type Track, tracksOfList } from "../mirror/state.ts";
import { orNothing, UserError } from "../system/errors.ts";
import { realPath, writeIfChanged } from "../system/files.ts";
import { formatTime, printable } from "../system/format.ts";
import type { Survey } from "../takes/survey.ts";
import { verdictOf } from "../track/impairments.ts";
import { labelOf } from "../track/outcome.ts";
import { CUE_MARK, cueSheets } from "./cue-sheet.ts";

const MAX_NAME_BYTES = 240;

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
function ownPath(folder: string, name: string, extension: string, mark: string): string {
  for (let count = 1; ; count++) {
    const path = join(folder, name + clashSuffix(count) + extension);
    if (!existsSync(path) || beginsWith(path, mark)) return path;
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

/** Each track of a night once, where it first played to its end. */
function nightTracks(mirror: Mirror): Map<number, Track[]> {
  const nights = new Map<number, Track[]>();
  for (const { recording } of mirror.pastNights)
    if (recording.tracks.every(({ identity }) => identity))
      nights.set(
        recording.startUnixSec,
        recording.tracks.flatMap(({ identity }) => mirror.byName.get(identity?.key ?? "") ?? []),
      );
  for (const [{ startUnixSec }, takes] of Map.groupBy(mirror.takes, ({ recording }) => recording)) {
    const firsts = [...Map.groupBy(takes, ({ key }) => key).values()].map(
      (own) => own.find(({ isGivenUp }) => !isGivenUp) ?? own[0],
    );
    nights.set(
      startUnixSec,
      firsts.sort((a, b) => a.frame - b.frame).flatMap((take) => trackOfTake(mirror, take) ?? []),
    );
  }
  return nights;
}

/** Returns the paths of those that were asked for. */
export function writeNightPlaylists(
  mirror: Mirror,
  { fresh = [], makesPlaylists, movedPaths, sparesLibraries }: Changes,
): string[] {
  const made: string[] = [];
  const libraries = sparesLibraries ? [] : mirror.libraries.filter(({ isAway }) => !isAway).map(({ root }) => root);
  for (const [startUnixSec, all] of nightTracks(mirror)) {
    const [name, tracks] = [nameOfNight(startUnixSec), [...new Set(all)]];
    for (const root of [mirror.output, ...libraries]) {
      const path = ownPath(root, name, ".m3u8", RECORDED_MARK);
      const isFresh = root === mirror.output && fresh.some((recording) => recording.startUnixSec === startUnixSec);
      const isAsked = isFresh && makesPlaylists;
      if (!isAsked && !existsSync(path)) continue;
      const items = itemsOf(tracks, root, false);
      const isStale = isFresh || items.some((item) => movedPaths?.has(item.path)) || hasDeadLine(path);
      if (isStale && (items.length > 0 || existsSync(path))) writePlaylist(path, RECORDED_MARK + name, items);
      if (isAsked && items.length > 0) made.push(path);
    }
  }
  return made;
}

/** One for each wanted list, by its name: in the first library, or in the output folder if there is none. */
export function writeListPlaylists({ lists, libraries, output, byName }: Mirror): void {
  const { root = output, isAway = false } = libraries[0] ?? {};
  if (isAway || lists.length === 0 || !existsSync(root)) return;
  const existing = readdirSync(root).filter((name) => name.endsWith(".m3u8"));
  for (const list of lists.filter(({ source }) => !source.startsWith("spotify:track:"))) {
    const mark = listMark(list.source);
    const path = ownPath(root, safeText(list.name, MAX_NAME_BYTES) || "_", ".m3u8", mark);
    const items = itemsOf(tracksOfList(list, byName), root, true);
    if (items.length > 0 || existsSync(path)) writePlaylist(path, mark + printable(list.name), items);
    // A list that was renamed leaves no second playlist behind.
    for (const old of existing.map((name) => join(root, name)))
      if (old !== path && existsSync(path) && beginsWith(old, mark)) rmSync(old);
  }
}

export function cueSheetsOf(output: string, startUnixSec: number): string[] {
  const names = orNothing(() => readdirSync(output))?.filter(
    (name) => name.startsWith(nameOfNight(startUnixSec)) && name.endsWith(".cue"),
  );
  return (names ?? []).map((name) => join(output, name)).filter((path) => beginsWith(path, CUE_MARK));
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
    writeIfChanged(path, sheet);
    return path;
  });
  for (const old of cueSheetsOf(output, recording.startUnixSec)) if (!paths.includes(old)) rmSync(old);
  return paths;
}
