// Moves the tracks of the output folder into the library, and their covers and playlists with them.

import { existsSync, mkdirSync, readdirSync, rmSync } from "node:fs";
import { basename, dirname, extname, join, relative, resolve } from "node:path";
import { isCoverName } from "../library/cover-file.ts";
import { isTrackName } from "../library/folder-walk.ts";
import { folderSpeller } from "../library/folders.ts";
import { awayText, findCopies, indexOf, type LibraryFile, readFolder } from "../library/index.ts";
import { haveSameBytes, moveFile } from "../library/move.ts";
import { isSetAside, withClashSuffix } from "../library/names.ts";
import { beginsWith, movedPlaylist, RECORDED_MARK } from "../library/playlist.ts";
import { openLedger } from "../mirror/ledger.ts";
import { type Mirror, mirrorOf, readDisk, reopened } from "../mirror/mirror.ts";
import type { Places } from "../mirror/places.ts";
import { publish } from "../report/publish.ts";
import { causeOf, UsageError, UserError } from "../system/errors.ts";
import {
  isInside,
  isSameFile,
  partialOf,
  realPath,
  removeEmptyFolders,
  removeWithFolders,
  writeAtomically,
} from "../system/files.ts";
import { plural, printable } from "../system/format.ts";
import { legible, osPath } from "../system/raw-paths.ts";
import { collectWarnings, log, print, showStatus } from "../system/terminal.ts";
import { DEFAULT_JOBS } from "./options.ts";
import { claimOutput, type OutputFolder, startWorkers, type Workers } from "./output-folder.ts";

/** How a command runs as a part of another. */
export interface Embedding {
  say?(line: string): void;
  pool?: Workers;
}

async function checkFolders(output: string, library: string, isDryRun: boolean): Promise<void> {
  if (isInside(realPath(library), realPath(output)))
    throw new UsageError("The library (-c) must lie outside the output folder (-o).");
  const hasHeld = openLedger(output, log.debug).held.includes(realPath(library));
  if ((await readFolder(library, "library", log.debug, hasHeld)).isAway)
    throw new UserError(`Nothing was moved. ${awayText(library)}`);
  if (!existsSync(dirname(realPath(library))))
    throw new UserError(`Neither the library ${library} nor the folder above it exists. Is the share mounted?`);
  if (existsSync(library)) return;
  log.warn(
    `The library ${library} does not exist, and ${isDryRun ? "would be" : "is"} made. If it is a share, it is not mounted.`,
  );
  if (!isDryRun) mkdirSync(realPath(library), { recursive: true });
}

/** Covers go where their album's tracks went, unless that folder has one. */
async function moveCovers(output: string, library: string, spell: (name: string) => string): Promise<void> {
  for (const name of await Array.fromAsync(new Bun.Glob("*/**/cover.*").scan({ cwd: output }))) {
    const [from, to] = [join(output, name), join(library, spell(name))];
    if (!isCoverName(basename(name)) || isSetAside(name.split("/")[0]) || !existsSync(dirname(to))) continue;
    if (!readdirSync(dirname(to)).some(isCoverName)) await moveFile(from, to);
    else if (existsSync(to) && !isSameFile(from, to) && (await haveSameBytes(from, to))) rmSync(from);
    removeEmptyFolders(dirname(from), output);
  }
}

/** Each is mended where it is first, so that it is true even if the library then has no room for it. */
function movePlaylists(output: string, library: string, placeOf: (path: string) => string, mayMove: boolean): void {
  const names = readdirSync(output).filter(
    (name) => name.endsWith(".m3u8") && beginsWith(join(output, name), RECORDED_MARK),
  );
  for (const from of names.map((name) => join(output, name)))
    writeAtomically(from, movedPlaylist(from, from, placeOf), { durable: true });
  for (const [from, to] of mayMove ? names.map((name) => [join(output, name), join(library, name)]) : []) {
    // The library's playlist of that name and mark is an earlier one of the same recording.
    if (existsSync(to) && !beginsWith(to, RECORDED_MARK)) continue;
    writeAtomically(
      to,
      movedPlaylist(from, to, (path) => path),
      { durable: true },
    );
    rmSync(from);
  }
}

async function moveTracks(mirror: Mirror, folder: OutputFolder | undefined, say: (line: string) => void) {
  const {
    output,
    libraries: [{ root: library, files }],
  } = mirror;
  const outputRoot = realPath(output);
  const index = indexOf([
    {
      root: library,
      files: files.filter(({ path }) => !isInside(path, join(library, relative(realPath(library), outputRoot)))),
      isAway: false,
    },
  ]);
  const spell = folderSpeller([library]);
  const wishes = new Map(mirror.steps.flat().map(({ key, wish }) => [key, wish]));
  const askedAgain = new Set(
    mirror.tracks
      .filter(({ names }) => [...names].some((name) => wishes.get(name) === "again"))
      .flatMap((track) => track.files.map(({ path }) => path)),
  );
  const result = { moved: 0, kept: 0, hasFailed: false, spell, places: new Map<string, string>() };
  const tell = (word: string, text: string): void => say(printable(legible(`${word.padEnd(12)}${text}`)));

  async function move({ path: from, stem: ownStem, identity, damage }: LibraryFile): Promise<void> {
    const [extension, source] = [extname(from), realPath(from)];
    const [name, wanted] = [ownStem + extension, spell(ownStem)];
    const copies = identity && !damage ? findCopies(index, identity, [wanted]) : [];
    const twin = copies.find(({ path }) => extname(path) === extension);
    // An interrupted run leaves the same file in both places.
    const isDone =
      twin && source !== realPath(twin.path) && existsSync(osPath(twin.path)) && (await haveSameBytes(from, twin.path));
    const givesWay = twin && !isDone && (twin.damage !== undefined || askedAgain.has(twin.path));
    if (damage || (twin && !isDone && !givesWay)) {
      result.kept++;
      if (twin) result.places.set(source, twin.path);
      const isBetter = (twin?.identity.flaws?.length ?? 0) > (identity?.flaws?.length ?? 0);
      return tell(
        "kept",
        `${name}: ${damage ?? `the library has ${twin?.path}${isBetter ? ", from a worse take; delete that to promote this one" : ""}`}`,
      );
    }
    const isFree = (stem: string): boolean =>
      !existsSync(osPath(join(library, stem + extension))) &&
      index.byName(stem).every((file) => copies.some(({ path }) => path === file.path));
    let stem = wanted;
    for (let count = 2; !twin && !isFree(stem); count++) stem = withClashSuffix(wanted, count);
    const to = twin?.path ?? join(library, stem + extension);
    if (folder) {
      if (givesWay) tell("set aside", `${to}, as ${await folder.setAside(to, library)}`);
      rmSync(osPath(partialOf(to)), { force: true });
      if (!isDone) await moveFile(from, to).finally(() => removeEmptyFolders(dirname(to), library));
      removeWithFolders(from, output);
    }
    index.files.push({ path: to, root: library, stem, identity });
    result.places.set(source, to);
    result.moved++;
    tell(
      folder ? "moved" : "would move",
      stem === wanted ? name : `${name}, as ${basename(to)}: another file has its name`,
    );
  }

  for (const file of mirror.outputFolder.files.filter(({ path }) => isTrackName(path))) {
    await move(file).catch((error) => {
      result.hasFailed = true;
      log.error(
        `Cannot move ${file.path} to ${library}: ${causeOf(error)}. It stays where it is; mend that and run promote again.`,
      );
    });
  }
  return result;
}

/** Into the first of the libraries. `summary` is the last line that it prints. */
export async function promote(
  places: Places,
  isDryRun: boolean,
  { say = print, pool = startWorkers(DEFAULT_JOBS), mayBeEmpty = false }: Embedding & { mayBeEmpty?: boolean } = {},
): Promise<{ summary: string; hasFailed: boolean }> {
  const {
    output,
    libraries: [library],
  } = places;
  if (!existsSync(output) && mayBeEmpty) return { summary: "", hasFailed: false };
  if (!existsSync(output)) throw new UserError(`The output folder ${output} does not exist. Name it with -o.`);
  await checkFolders(output, library, isDryRun);
  const [warn] = collectWarnings();
  const earlier = openLedger(output, log.debug).places.content?.filter((root) => existsSync(root)) ?? [];
  const libraries = [
    ...new Map([...places.libraries, ...earlier].toReversed().map((root) => [realPath(root), root])).values(),
  ].sort((a, b) => Number(b === library) - Number(a === library));
  using folder = isDryRun ? undefined : await claimOutput(output, libraries);
  const disk = await readDisk({ ...places, libraries, isOffline: true }, { pool, warn });
  const mirror = await mirrorOf(disk);
  showStatus("");
  const result = await moveTracks(mirror, folder, say);
  if (folder) {
    // A file that an interrupted run moved is where its name says.
    const placeOf = (path: string): string =>
      result.places.get(path) ??
      (isInside(path, realPath(output)) && !existsSync(osPath(path))
        ? join(library, result.spell(relative(realPath(output), path)))
        : path);
    try {
      movePlaylists(output, library, placeOf, !result.hasFailed);
      await moveCovers(output, library, result.spell);
    } catch (error) {
      result.hasFailed = true;
      log.error(
        `Cannot move the covers and playlists to ${library}: ${causeOf(error)}. Mend that and run promote again.`,
      );
    }
    disk.ledger.places.content = libraries.map((root) => resolve(root));
    const after = await reopened({
      ...disk,
      libraries: [await readFolder(library, "library", log.debug), ...disk.libraries.slice(1)],
    });
    await publish(after, { movedPaths: new Set(result.places.values()) });
  }
  const kept = result.kept > 0 ? `; ${result.kept} kept in ${output}` : "";
  const summary = `${isDryRun ? "Would move" : "Moved"} ${plural(result.moved, "track")} to ${library}${kept}.`;
  say(summary);
  return { summary, hasFailed: result.hasFailed };
}
