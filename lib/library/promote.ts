// Moves the reviewed tracks into the library, and their covers and playlists with them.
import { existsSync, readdirSync, rmSync } from "node:fs";
import { basename, dirname, extname, join, relative } from "node:path";
import { causeOf, UsageError, UserError } from "../system/errors.ts";
import {
  isInside,
  isSameFile,
  realPath,
  removeEmptyFolders,
  removeWithFolders,
  writeAtomically,
} from "../system/files.ts";
import { plural, printable } from "../system/format.ts";
import { waitForLock } from "../system/lock.ts";
import { legible, osPath } from "../system/raw-paths.ts";
import { log, print } from "../system/terminal.ts";
import { Damaged } from "../tags/container.ts";
import { partialOf } from "../tags/tag-file.ts";
import { isCoverName } from "./cover-file.ts";
import { isTrackName, walkAudio } from "./folder-walk.ts";
import { folderSpeller } from "./folders.ts";
import { findCopies, indexFolders, readIdentity } from "./index.ts";
import { haveSameBytes, moveFile } from "./move.ts";
import { isSetAside, withClashSuffix } from "./names.ts";
import { isOurPlaylist, movedPlaylist } from "./playlist.ts";

function checkFolders(output: string, library: string, isDryRun: boolean): void {
  if (!existsSync(output)) throw new UserError(`The output folder ${output} does not exist. Name it with -o.`);
  if (isInside(realPath(library), realPath(output)))
    throw new UsageError("The library (-c) must lie outside the output folder (-o).");
  if (!existsSync(dirname(realPath(library))))
    throw new UserError(`Neither the library ${library} nor the folder above it exists. Is the share mounted?`);
  if (!existsSync(library))
    log.warn(
      `The library ${library} does not exist, and ${isDryRun ? "would be" : "is"} made. If it is a share, it is not mounted.`,
    );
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

function movePlaylists(output: string, library: string, placeOf: (path: string) => string): void {
  for (const name of readdirSync(output).filter((one) => isOurPlaylist(join(output, one)))) {
    // The library's playlist of that name and mark is an earlier one of the same recording.
    const isFree = (path: string): boolean => !existsSync(path) || isOurPlaylist(path);
    const [from, to] = [join(output, name), isFree(join(library, name)) ? join(library, name) : join(output, name)];
    writeAtomically(to, movedPlaylist(from, to, placeOf), { durable: true });
    if (to !== from) rmSync(from);
  }
}

/** Resolves to the exit code. */
export async function promote(output: string, library: string, isDryRun: boolean): Promise<number> {
  checkFolders(output, library, isDryRun);
  await waitForLock(output, () => log.info(`Waiting for another slice that is using ${output}.`));
  const counts = { moved: 0, kept: 0, failed: 0 };
  const fail = (message: string): void => {
    counts.failed++;
    log.error(message);
  };
  const say = (word: string, text: string): void => print(printable(legible(`${word.padEnd(12)}${text}`)));
  const index = await indexFolders([library], log.warn, library);
  const spell = folderSpeller([library]);
  const outputRoot = realPath(output);
  const places = new Map<string, string>();

  async function promoteFile(name: string): Promise<void> {
    const [from, extension] = [join(output, name), extname(name)];
    const [identity, source] = [await readIdentity(from), realPath(from)];
    const wanted = spell(name).slice(0, -extension.length);
    const copies = findCopies(index, identity, [wanted]).filter(({ path }) => !isInside(realPath(path), outputRoot));
    const rival = copies.find(({ path }) => extname(path) === extension)?.path;
    // An interrupted run leaves the same file in both places.
    const isDone =
      rival !== undefined &&
      source !== realPath(rival) &&
      existsSync(osPath(rival)) &&
      (await haveSameBytes(from, rival));
    if (rival && !isDone) {
      counts.kept++;
      return say("kept", `${name}: the library has ${rival}`);
    }
    const isFree = (stem: string): boolean =>
      !existsSync(osPath(join(library, stem + extension))) &&
      index.byName(stem).every((file) => copies.some(({ path }) => path === file.path));
    let stem = wanted;
    for (let count = 2; !rival && !isFree(stem); count++) stem = withClashSuffix(wanted, count);
    const to = rival ?? join(library, stem + extension);
    if (!isDryRun) {
      rmSync(osPath(partialOf(to)), { force: true });
      if (!isDone) await moveFile(from, to).finally(() => removeEmptyFolders(dirname(to), library));
      removeWithFolders(from, output);
    }
    index.files.push({ path: to, stem, identity });
    places.set(source, to);
    counts.moved++;
    say(
      isDryRun ? "would move" : "moved",
      stem === wanted ? name : `${name}, as ${basename(to)}: another file has its name`,
    );
  }

  for (const { name } of (await walkAudio(output, fail)).filter((file) => isTrackName(file.name))) {
    await promoteFile(name).catch((error) => {
      if (!(error instanceof Damaged))
        return fail(
          `Cannot move ${join(output, name)} to ${library}: ${causeOf(error)}. It stays where it is; mend that and run promote again.`,
        );
      counts.kept++;
      say("kept", `${name}: ${error.message}`);
    });
  }
  try {
    // A file that an interrupted run moved is where its name says.
    const placeOf = (path: string): string =>
      places.get(path) ??
      (isInside(path, outputRoot) && !existsSync(osPath(path))
        ? join(library, spell(relative(outputRoot, path)))
        : path);
    if (!isDryRun && existsSync(library))
      await moveCovers(output, library, spell).then(() => movePlaylists(output, library, placeOf));
  } catch (error) {
    fail(`Cannot move the covers and playlists to ${library}: ${causeOf(error)}. Mend that and run promote again.`);
  }
  print(
    `${isDryRun ? "Would move" : "Moved"} ${plural(counts.moved, "track")} to ${library}${counts.kept > 0 ? `; ${counts.kept} kept in ${output}` : ""}.`,
  );
  return counts.failed > 0 ? 1 : 0;
}
