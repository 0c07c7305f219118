// Moves the tracks of the output folder into the library, and their covers and playlists with them.

import { existsSync, mkdirSync, readdirSync, readFileSync } from "node:fs";
import { basename, dirname, extname, join, relative, resolve } from "node:path";
import { mountCheck, Unmounted } from "../library/away.ts";
import { isTrackName } from "../library/folder-walk.ts";
import { folderSpeller, inAlbumFolder } from "../library/folders.ts";
import { findCopies, indexOf } from "../library/index.ts";
import { beginsWith, readListing, writeListing } from "../library/listing.ts";
import {
  albumFolderOf,
  asideIn,
  hasAlbumFolder,
  isSetAside,
  SRS_TEMPLATE,
  stemOf,
  withClashSuffix,
} from "../library/names.ts";
import { movedPlaylist, RECORDED_MARK } from "../library/playlist.ts";
import { type LibraryFile, readFolder } from "../library/shelf.ts";
import { readContents } from "../library/tags/read.ts";
import { receiptOf } from "../mirror/chores.ts";
import { type Mirror, mirrorOf, readDisk, reopened } from "../mirror/mirror.ts";
import type { Places } from "../mirror/places.ts";
import { flawsOf } from "../mirror/state.ts";
import { publish } from "../mirror/status/publish.ts";
import { isOurs } from "../mirror/stored/ledger.ts";
import { openLedger } from "../mirror/stored/ledger-file.ts";
import { discard, dropCopy, dropOwn, haveSameBytes, moveFile, removeEmptyFolders, replace } from "../system/discard.ts";
import { causeOf, UsageError, UserError } from "../system/errors.ts";
import { digest, flushToDisk, isInside, isSameFile, partialOf, realPath, stampOfFile } from "../system/files.ts";
import { plural, printable } from "../system/format.ts";
import { legible, osPath } from "../system/raw-paths.ts";
import { collectWarnings, log, print, showStatus } from "../system/terminal.ts";
import { FLAW_TAG } from "../track/tags.ts";
import { withTagsOf } from "./encode/edit-tags.ts";
import { isCoverName } from "./write/cover-file.ts";
import { DEFAULT_JOBS } from "./write/options.ts";
import { claimOutput, startWorkers, type Workers } from "./write/output-folder.ts";
import { albumYears } from "./write/plan.ts";

/** How a command runs as a part of another. */
export interface Embedding {
  say?(line: string): void;
  pool?: Workers;
}

async function checkFolders(output: string, library: string, isDryRun: boolean, isUnwatched: boolean): Promise<void> {
  if (isInside(realPath(library), realPath(output)))
    throw new UsageError("The library (-c) must lie outside the output folder (-o).");
  const heldCount = openLedger(output, log.debug).held[realPath(library)] ?? 0;
  const { away } = await readFolder(library, "library", log.debug, heldCount);
  if (away) throw new UserError(`Nothing was moved. ${away}`);
  if (!existsSync(dirname(realPath(library))))
    throw new UserError(`Neither the library ${library} nor the folder above it exists. Is the share mounted?`);
  if (existsSync(library)) return;
  // Nobody would see the warning below in time.
  if (isUnwatched && readdirSync(dirname(realPath(library))).length === 0)
    throw new UserError(
      `The library ${library} does not exist, and the folder above it is empty. Mount the share, or make the library's folder.`,
    );
  log.warn(
    `The library ${library} does not exist, and ${isDryRun ? "would be" : "is"} made. If it is a share, it is not mounted.`,
  );
  if (!isDryRun) mkdirSync(realPath(library), { recursive: true });
}

/** Covers go where their album's tracks went, unless that folder has one. */
async function moveCovers(
  { output, receipts }: Mirror,
  placeOf: (name: string) => string,
  isRoutine: boolean,
): Promise<void> {
  const ours = new Set(receipts.map(({ cover }) => cover?.split(".")[0]));
  for (const name of await Array.fromAsync(new Bun.Glob("*/**/cover.*").scan({ cwd: output }))) {
    const [from, to] = [join(output, name), placeOf(name)];
    if (!isCoverName(basename(name)) || isSetAside(name.split("/")[0]) || !existsSync(dirname(to))) continue;
    if (isRoutine && !ours.has(digest(readFileSync(from)))) continue;
    if (!readdirSync(dirname(to)).some(isCoverName)) moveFile(from, to);
    else if (existsSync(to) && !isSameFile(from, to) && haveSameBytes(from, to)) dropCopy(from, to);
    removeEmptyFolders(dirname(from), output);
  }
}

/** Only those that are as we wrote them. Each is mended where it is first, so that it is true even if the library then has no room for it. */
function movePlaylists(output: string, library: string, placeOf: (path: string) => string, mayMove: boolean): void {
  for (const name of readdirSync(output).filter((one) => one.endsWith(".m3u8"))) {
    const [from, to] = [join(output, name), join(library, name)];
    const old = readListing(from);
    if (!old?.isSealed || !beginsWith(old, RECORDED_MARK)) continue;
    writeListing(from, movedPlaylist(old.body, from, from, placeOf), output);
    const mended = readListing(from);
    // The library's playlist of that name and mark is an earlier one of the same recording.
    if (!mayMove || !mended || (existsSync(to) && !beginsWith(readListing(to), RECORDED_MARK))) continue;
    writeListing(to, movedPlaylist(mended.body, from, to, String), output);
    discard(from, { stamp: mended.stamp });
  }
}

/** Gives a new take the tags and pictures of the file that it replaces, but for those that describe the audio. */
async function takeOverTags(path: string, oldPath: string): Promise<void> {
  const [stamp, { tags }] = [stampOfFile(path), await readContents(path)];
  const own = Object.entries(tags).filter(([name]) => /^(REPLAYGAIN|R128)_/.test(name));
  dropOwn(partialOf(path));
  const edit = { tags: { ...Object.fromEntries(own), [FLAW_TAG]: tags[FLAW_TAG] ?? [] } };
  await withTagsOf(oldPath, path, edit, partialOf(path));
  flushToDisk(partialOf(path));
  replace(path, partialOf(path), { stamp });
}

interface Moving {
  /** It follows a slice, and moves only our files. */
  isRoutine?: boolean;
  /** Our files get the template's names, unless they were cut with that template. */
  renames?: boolean;
}

async function moveTracks(
  mirror: Mirror,
  check: (() => void) | undefined,
  say: (line: string) => void,
  { isRoutine, renames }: Moving,
) {
  const {
    output,
    ledger,
    libraries: [{ root: library, files }],
  } = mirror;
  const inner = join(library, relative(realPath(library), realPath(output)));
  const index = indexOf([{ root: library, files: files.filter(({ path }) => !isInside(path, inner)) }]);
  const spell = folderSpeller([library]);
  const albums = { index, yearOf: albumYears(mirror), mayJoin: true };
  /** Where the folder of each album has gone. */
  const folders = new Map<string, string>();
  const owners = new Map(
    mirror.tracks
      .filter(({ otherRelease }) => !otherRelease)
      .flatMap((track) => [...track.files, ...track.badFiles].map(({ path }) => [path, track])),
  );
  const result = {
    moved: 0,
    kept: 0,
    failures: [] as string[],
    isCutOff: false,
    placeOf: (name: string): string =>
      join(library, folders.get(dirname(name)) ?? dirname(spell(name)), basename(name)),
    places: new Map<string, string>(),
  };
  const tell = (word: string, text: string): void => say(printable(legible(`${word.padEnd(12)}${text}`)));

  async function move(file: LibraryFile): Promise<void> {
    const { path: from, stem: ownStem, identity, damage } = file;
    const [extension, source, track] = [extname(from), realPath(from), owners.get(from)];
    const receipt = receiptOf(file, track?.receipts ?? []);
    const own = receipt?.settings.template?.at(-1) ?? SRS_TEMPLATE;
    const info = renames && own !== mirror.template ? receipt?.entry.identity?.info : undefined;
    const template = info ? mirror.template : own;
    const [name, spelled] = [ownStem + extension, spell(info ? stemOf(info, template) : ownStem)];
    const wanted = identity && hasAlbumFolder(template) ? inAlbumFolder(spelled, identity, albums) : spelled;
    const isAmong = (some: LibraryFile[] | undefined, path: string): boolean =>
      some?.some((file) => file.path === path) ?? false;
    const isWorse = (copy: LibraryFile): boolean =>
      extname(copy.path) === extension && flawsOf(copy, track?.receipts ?? []).length > flawsOf(file, []).length;
    const isBad = (copy: LibraryFile): boolean =>
      copy.damage !== undefined || isAmong(track?.badFiles, copy.path) || isWorse(copy);
    const objection =
      damage ??
      (isRoutine && !isOurs(file, ledger) ? "slice did not make it, so only slice promote moves it" : undefined) ??
      (track?.chores.length ? "a decision on it is not carried out yet; run slice" : undefined) ??
      (isAmong(track?.badFiles, from) ? "you asked for it again" : undefined);
    const alike = identity && !objection ? findCopies(index, identity, [spelled, wanted]) : [];
    const owned = [...(track?.files ?? []), ...(track?.badFiles ?? [])].filter(({ root }) => root === library);
    // A damaged or flawed file that we did not make stays where it is, and this one goes beside it.
    const copies = [...new Map([...alike, ...owned].map((copy) => [copy.path, copy])).values()]
      .filter((copy) => !(copy.damage || isWorse(copy)) || isOurs(copy, ledger))
      .filter(({ path }) => !isInside(path, inner) && (!track || (owners.get(path) ?? track) === track));
    const twins = copies.filter(({ path }) => extname(path) === extension);
    const twin = twins.find((one) => !isBad(one));
    // An interrupted run leaves the same file in both places.
    const isDone =
      twin && source !== realPath(twin.path) && existsSync(osPath(twin.path)) && haveSameBytes(from, twin.path);
    if (objection || (twin && !isDone)) {
      result.kept++;
      if (twin) result.places.set(source, twin.path);
      tell("kept", `${name}: ${objection ?? `the library has ${twin?.path}`}`);
      return;
    }
    const isFree = (stem: string): boolean =>
      !existsSync(osPath(join(library, stem + extension))) &&
      index.byName(stem).every(({ path }) => isAmong(copies, path));
    let stem = wanted;
    for (let count = 2; twins.length === 0 && !isFree(stem); count++) stem = withClashSuffix(wanted, count);
    const to = (twin ?? twins[0])?.path ?? join(library, stem + extension);
    if (check) {
      if (!twin && twins[0] && !twins[0].damage) await takeOverTags(from, twins[0].path);
      check();
      for (const { path } of copies.filter(isBad)) {
        const aside = discard(path, { aside: asideIn(output, relative(library, path)) });
        if (aside) tell("set aside", `${path}, as ${aside}`);
      }
      dropOwn(partialOf(to));
      try {
        if (isDone) dropCopy(from, to);
        else moveFile(from, to, check);
      } finally {
        removeEmptyFolders(dirname(to), library);
      }
      removeEmptyFolders(dirname(from), output);
    }
    index.files.push({ ...file, path: to, root: library, stem });
    if (track) owners.set(to, track);
    folders.set(albumFolderOf(ownStem, identity), albumFolderOf(stem, identity)).set(dirname(ownStem), dirname(stem));
    result.places.set(source, to);
    result.moved++;
    tell(
      check ? "moved" : "would move",
      stem === wanted
        ? `${name}${wanted === spell(ownStem) ? "" : `, as ${wanted}${extension}`}`
        : `${name}, as ${basename(to)}: another file has its name`,
    );
  }

  for (const file of mirror.outputFolder.files.filter(({ path }) => isTrackName(path))) {
    try {
      if (!result.isCutOff) await move(file);
    } catch (error) {
      result.isCutOff = error instanceof Unmounted;
      result.failures.push(
        `Cannot move ${file.path} to ${library}: ${causeOf(error)}. It stays where it is; mend that and run promote again.`,
      );
    }
    // A signal is heard between two files.
    await Bun.sleep(0);
  }
  return result;
}

/** Into the first of the libraries. `summary` is its last line. */
export async function promote(
  places: Places,
  isDryRun: boolean,
  {
    say = print,
    pool = startWorkers(DEFAULT_JOBS),
    isRoutine = false,
    renames,
    isUnwatched = false,
  }: Embedding & Moving & { isUnwatched?: boolean } = {},
): Promise<{ summary: string; failures: string[] }> {
  const {
    output,
    libraries: [library],
  } = places;
  if (!existsSync(output) && isRoutine) return { summary: "", failures: [] };
  if (!existsSync(output)) throw new UserError(`The output folder ${output} does not exist. Name it with -o.`);
  await checkFolders(output, library, isDryRun, isUnwatched);
  const check = mountCheck(library);
  const [warn] = collectWarnings();
  const earlier = openLedger(output, log.debug).places.content?.filter((root) => existsSync(root)) ?? [];
  const libraries = [
    ...new Map([...places.libraries, ...earlier].toReversed().map((root) => [realPath(root), root])).values(),
  ].sort((a, b) => Number(b === library) - Number(a === library));
  using folder = isDryRun ? undefined : await claimOutput(output, libraries);
  const disk = await readDisk({ ...places, libraries, isOffline: true }, { pool, warn });
  const mirror = await mirrorOf(disk);
  showStatus("");
  const result = await moveTracks(mirror, folder && check, say, { isRoutine, renames });
  const { failures } = result;
  if (folder && !result.isCutOff) {
    // A file that an interrupted run moved is where its name says.
    const placeOf = (path: string): string =>
      result.places.get(path) ??
      (isInside(path, realPath(output)) && !existsSync(osPath(path))
        ? result.placeOf(relative(realPath(output), path))
        : path);
    try {
      check();
      movePlaylists(output, library, placeOf, failures.length === 0);
      await moveCovers(mirror, result.placeOf, isRoutine);
    } catch (error) {
      failures.push(
        `Cannot move the covers and playlists to ${library}: ${causeOf(error)}. Mend that and run promote again.`,
      );
    }
    disk.ledger.places.content = libraries.map((root) => resolve(root));
    // Only a move that failed can have met a library that has gone.
    const filled = await readFolder(library, "library", log.debug, failures.length > 0 ? result.moved : undefined);
    const after = await reopened({ ...disk, libraries: [filled, ...disk.libraries.slice(1)] });
    await publish(after, { movedPaths: new Set(result.places.values()) });
  }
  const kept = result.kept > 0 ? `; ${result.kept} kept in ${output}` : "";
  const summary = `${isDryRun ? "Would move" : "Moved"} ${plural(result.moved, "track")} to ${library}${kept}.`;
  for (const failure of failures) log.error(failure);
  say(summary);
  return { summary, failures };
}
