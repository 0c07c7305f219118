// Moves the reviewed tracks into the library.
import { createReadStream, existsSync, mkdirSync, rmdirSync, rmSync, statSync } from "node:fs";
import { copyFile, utimes } from "node:fs/promises";
import { basename, dirname, extname, join } from "node:path";
import { causeOf, errorCode, UsageError, UserError } from "../system/errors.ts";
import { digest, flushToDisk, isInside, realPath, renameNew } from "../system/files.ts";
import { plural, printable } from "../system/format.ts";
import { waitForLock } from "../system/lock.ts";
import { log, print } from "../system/terminal.ts";
import { walkAudio } from "./folder-walk.ts";
import { indexFolders } from "./index.ts";
import { readIdentity } from "./read-tags.ts";

async function checksum(path: string): Promise<string> {
  const hasher = new Bun.CryptoHasher("sha256");
  for await (const chunk of createReadStream(path, { highWaterMark: 1 << 20 })) hasher.update(chunk);
  return hasher.digest("hex");
}

async function areEqual(a: string, b: string): Promise<boolean> {
  return statSync(a).size === statSync(b).size && (await checksum(a)) === (await checksum(b));
}

/** Always the same name, so that the next run finds what an interrupted one left. */
const partialOf = (to: string): string => join(dirname(to), `.${digest(basename(to))}.part`);

/** The source goes only once the target is whole and on the disk. */
async function move(from: string, to: string): Promise<void> {
  mkdirSync(dirname(to), { recursive: true });
  try {
    return renameNew(from, to);
  } catch (error) {
    if (errorCode(error) !== "EXDEV") throw error;
  }
  const partial = partialOf(to);
  try {
    await copyFile(from, partial);
    await utimes(partial, new Date(), statSync(from).mtime).catch(() => {});
    await flushToDisk(partial);
    if (!(await areEqual(from, partial))) throw new Error("the copy differs from the original");
    renameNew(partial, to);
  } finally {
    rmSync(partial, { force: true });
  }
  await flushToDisk(dirname(to));
  rmSync(from);
}

function removeEmptyFolders(root: string, name: string): void {
  try {
    for (let folder = dirname(name); folder !== "."; folder = dirname(folder)) rmdirSync(join(root, folder));
  } catch {
    // It still holds something.
  }
}

/** Resolves to the exit code. */
export async function promote(output: string, library: string, isDryRun: boolean): Promise<number> {
  if (!existsSync(output)) throw new UserError(`The output folder ${output} does not exist. Name it with -o.`);
  if (isInside(realPath(library), realPath(output)))
    throw new UsageError("The library (-c) must lie outside the output folder (-o).");
  if (!existsSync(dirname(realPath(library))))
    throw new UserError(`Neither the library ${library} nor the folder above it exists. Is the share mounted?`);
  if (!existsSync(library))
    log.warn(
      `The library ${library} does not exist, and ${isDryRun ? "would be" : "is"} made. If it is a share, it is not mounted.`,
    );
  await waitForLock(output, () => log.info(`Waiting for another slice that is using ${output}.`));
  const counts = { moved: 0, kept: 0, failed: 0 };
  const fail = (message: string): void => {
    counts.failed++;
    log.error(message);
  };
  const index = await indexFolders([library], log.warn, library);
  for (const { name } of await walkAudio(output, fail)) {
    const [from, to] = [join(output, name), join(library, name)];
    try {
      const { id } = await readIdentity(from).catch(() => ({ id: undefined }));
      const copies = [...index.byName(name.slice(0, -extname(name).length)), ...(id ? index.byId(id) : [])].map(
        ({ path }) => path,
      );
      const rival = existsSync(to)
        ? to
        : copies.find((path) => extname(path) === extname(name) && !isInside(realPath(path), realPath(output)));
      // An interrupted run leaves the same file in both places.
      const isDone = rival === to && realPath(from) !== realPath(to) && (await areEqual(from, to));
      if (rival && !isDone) {
        counts.kept++;
        print(printable(`kept        ${name}: the library has ${rival}`));
        continue;
      }
      if (!isDryRun) {
        rmSync(partialOf(to), { force: true });
        if (isDone) rmSync(from);
        else await move(from, to);
        removeEmptyFolders(output, name);
      }
      counts.moved++;
      print(printable(`${isDryRun ? "would move" : "moved     "}  ${name}`));
    } catch (error) {
      fail(`Cannot move ${from} to ${to}: ${causeOf(error)}. It stays where it is; mend that and run promote again.`);
    }
  }
  print(
    `${isDryRun ? "Would move" : "Moved"} ${plural(counts.moved, "track")} to ${library}${counts.kept > 0 ? `; ${counts.kept} kept in ${output}` : ""}.`,
  );
  return counts.failed > 0 ? 1 : 0;
}
