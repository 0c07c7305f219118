// The only module that deletes or replaces a file, as tests/build/layers.test.ts ensures. Each function checks its grounds.

import {
  closeSync,
  copyFileSync,
  existsSync,
  fstatSync,
  fsyncSync,
  ftruncateSync,
  linkSync,
  lstatSync,
  mkdirSync,
  openSync,
  readFileSync,
  renameSync,
  rmdirSync,
  rmSync,
  statSync,
  utimesSync,
  writeFileSync,
  writeSync,
} from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { causeOf, errorCode, orNothing, UserError } from "./errors.ts";
import { cachePath, digestOfFile, flushToDisk, isInside, isSameFile, partialOf, stampOfFile } from "./files.ts";
import { lockOpenFile } from "./lock.ts";
import { osPath } from "./raw-paths.ts";
import { log } from "./terminal.ts";

/** A file that no field proves needless stays, and the call throws. */
export interface Grounds {
  /** We wrote these very bytes, and their audio exists elsewhere too. */
  digest?: string;
  /** The file had this stamp when it was read, and what takes its place has all that it had. */
  stamp?: string;
  /** Failing those, the file is set aside under this name in this folder, where the user can find it. */
  aside?: { folder: string; name: string };
}

/** A recording is no longer needed, for as long as it and the files that hold its music have these stamps. */
export interface RecordingGrounds {
  stamps: Map<string, string | undefined>;
}

type Content = string | Uint8Array;
type Writing = { secret?: boolean; durable?: boolean; runnable?: boolean };

const OWN_NAMES =
  /\/\.[\da-f]{32}\.part$|\/\.(mirror|last-\w+)\.json$|\.found\.json$|\/_review\/(\.ledger\.jsonl|decisions\.json|index\.html)$/;
const OWN_FOLDERS = /\/_review\/\.covers\/[^/]+$/;

/** Partial files, caches and our own books hold no music and nothing that the user wrote. */
function checkOwn(path: string): void {
  const full = resolve(path);
  const isOwn = OWN_NAMES.test(full) || OWN_FOLDERS.test(full) || isInside(full, resolve(cachePath()));
  if (!isOwn) throw new Error(`${path} is not a file of ours`);
}

const isThere = (path: string): boolean => lstatSync(osPath(path), { throwIfNoEntry: false }) !== undefined;

/** Renames within one file system, and throws EEXIST instead of replacing a file. */
function renameNew(from: string, to: string, check?: () => void): void {
  try {
    linkSync(osPath(from), osPath(to));
  } catch (error) {
    if (errorCode(error) === "EXDEV") throw error;
    if (isThere(to)) throw Object.assign(new Error(`${to} exists`), { code: "EEXIST" });
    // exFAT and many network shares have no hard links.
    renameSync(osPath(from), osPath(to));
    return;
  }
  check?.();
  rmSync(osPath(from));
}

/** Replaces nothing. The source goes only once the target is whole and on the disk, and `check` has not thrown. */
export function moveFile(from: string, to: string, check?: () => void): void {
  mkdirSync(osPath(dirname(to)), { recursive: true });
  try {
    renameNew(from, to, check);
    return;
  } catch (error) {
    if (errorCode(error) !== "EXDEV") throw error;
  }
  const partial = partialOf(to);
  try {
    copyFileSync(osPath(from), osPath(partial));
    orNothing(() => utimesSync(osPath(partial), new Date(), statSync(osPath(from)).mtime));
    flushToDisk(partial);
    renameNew(partial, to);
  } finally {
    dropOwn(partial);
  }
  flushToDisk(dirname(to));
  check?.();
  dropCopy(from, to);
}

export const haveSameBytes = (a: string, b: string): boolean =>
  statSync(osPath(a)).size === statSync(osPath(b)).size && digestOfFile(a) === digestOfFile(b);

/** Deletes a file whose bytes `kept` has too. A link to the file is no copy of it, but a second hard link is. */
export function dropCopy(path: string, kept: string): void {
  const isOneName = isSameFile(path, kept) && statSync(osPath(path)).nlink === 1;
  if (isOneName || !haveSameBytes(path, kept)) throw new Error("the copy differs from the original");
  rmSync(osPath(path));
}

/** The files that are set aside under this name, and the place for one more. */
export function asidePaths({ folder, name }: NonNullable<Grounds["aside"]>): { taken: string[]; free: string } {
  const taken: string[] = [];
  for (let free = join(folder, name); ; free = join(folder, `${taken.length + 1}`, name)) {
    if (!isThere(free)) return { taken, free };
    taken.push(free);
  }
}

/** Leaves at `path` nothing that could be missed. Returns where the file went, if it was set aside. */
function clear(path: string, { digest, stamp, aside }: Grounds): string | undefined {
  if (!isThere(path)) return undefined;
  if (digest !== undefined && digest === orNothing(() => digestOfFile(path))) return undefined;
  if (stamp !== undefined && stamp === stampOfFile(path)) return undefined;
  if (!aside) throw new UserError(`${path} has changed, and stays as it is`);
  const { taken, free } = asidePaths(aside);
  // An earlier try may have copied the file, and then failed to remove it.
  const copy = taken.find((one) => orNothing(() => haveSameBytes(path, one)));
  if (copy) dropCopy(path, copy);
  else moveFile(path, free);
  return copy ?? free;
}

/** Returns where the file went, if it was set aside. */
export function discard(path: string, grounds: Grounds): string | undefined {
  const aside = clear(path, grounds);
  rmSync(osPath(path), { force: true });
  return aside;
}

/** Gives a whole partial file its name. Returns where the file of that name went, if it was set aside. */
export function replace(path: string, partial: string, grounds: Grounds): string | undefined {
  const aside = clear(path, grounds);
  if (isThere(path)) renameSync(osPath(partial), osPath(path));
  else moveFile(partial, path);
  return aside;
}

/** Writes new tags over the old ones, for a file that must keep its inode. Each patch has its place. */
export function patch(path: string, patches: [position: number, bytes: Uint8Array][], grounds: Grounds): void {
  clear(path, grounds);
  const fd = openSync(osPath(path), "r+");
  try {
    for (const [position, bytes] of patches) writeSync(fd, bytes, 0, bytes.length, position);
    fsyncSync(fd);
  } finally {
    closeSync(fd);
  }
}

/** Readers see the old content or the new, never a part. Two processes that write one file at once take turns. */
function write(
  path: string,
  content: Content,
  options: Writing,
  makeWay: () => string | undefined,
): string | undefined {
  if (
    orNothing(
      () => statSync(path).size === Buffer.byteLength(content) && readFileSync(path).equals(Buffer.from(content)),
    )
  )
    return undefined;
  mkdirSync(dirname(path), { recursive: true, mode: options.secret ? 0o700 : 0o777 });
  const partial = partialOf(path);
  const fd = openSync(partial, "a", options.secret ? 0o600 : options.runnable ? 0o777 : 0o666);
  try {
    lockOpenFile(fd);
    // The process that had the turn before has renamed or removed this partial file.
    if (statSync(partial, { throwIfNoEntry: false })?.ino !== fstatSync(fd).ino)
      return write(path, content, options, makeWay);
    ftruncateSync(fd);
    writeFileSync(fd, content, { flush: options.durable });
    const aside = makeWay();
    renameSync(partial, path);
    return aside;
  } catch (error) {
    dropOwn(partial);
    throw error;
  } finally {
    closeSync(fd);
  }
}

/** A file that has this content stays untouched. Returns where the old one went, if it was set aside. */
export const writeOver = (
  path: string,
  content: Content,
  grounds: Grounds,
  options: Writing = {},
): string | undefined => write(path, content, options, () => clear(path, grounds));

export function writeOwn(path: string, content: Content, options: Writing = {}): void {
  checkOwn(path);
  write(path, content, options, () => undefined);
}

/** A cache that cannot be written only makes the next run slower. */
export function writeCache(path: string, content: Content): void {
  try {
    writeOwn(path, content);
  } catch (error) {
    log.debug(`Cannot write the cache ${path}: ${causeOf(error)}`);
  }
}

export function dropOwn(path: string): void {
  checkOwn(path);
  rmSync(osPath(path), { force: true, recursive: isInside(resolve(path), resolve(cachePath())) });
}

export function deleteRecording(path: string, { stamps }: RecordingGrounds): void {
  const changed = [path, ...stamps.keys()].find((one) => stamps.get(one) !== stampOfFile(one));
  if (changed) throw new UserError(`${changed} has changed since it was checked`);
  rmSync(path);
}

/** Deletes the logs beside a recording whose audio is gone. */
export function deleteLogs(wavPath: string, logs: string[]): void {
  if (existsSync(wavPath)) return;
  for (const log of logs) rmSync(join(dirname(wavPath), basename(log)), { force: true });
}

/** Removes the folder, and those above it inside `root`, as far as they are empty. */
export function removeEmptyFolders(folder: string, root: string): void {
  try {
    for (let at = resolve(folder); at !== resolve(root) && isInside(at, resolve(root)); at = dirname(at))
      rmdirSync(osPath(at));
  } catch {
    // The folder is not empty.
  }
}
