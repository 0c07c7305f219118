import {
  closeSync,
  existsSync,
  fstatSync,
  ftruncateSync,
  linkSync,
  mkdirSync,
  openSync,
  readFileSync,
  readlinkSync,
  realpathSync,
  renameSync,
  rmdirSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { open } from "node:fs/promises";
import { homedir } from "node:os";
import { basename, dirname, join, resolve } from "node:path";
import * as v from "valibot";
import { causeOf, errorCode, orNothing, UserError } from "./errors.ts";
import { formatBytes } from "./format.ts";
import { lockOpenFile } from "./lock.ts";
import { osPath } from "./raw-paths.ts";
import { log } from "./terminal.ts";

export function cachePath(...parts: string[]): string {
  return join(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"), "record-slice", ...parts);
}

export const configHome = (...parts: string[]): string =>
  join(process.env.XDG_CONFIG_HOME || join(homedir(), ".config"), ...parts);

export function digest(content: string | Uint8Array): string {
  return new Bun.CryptoHasher("sha256").update(content).digest("hex").slice(0, 32);
}

/** Waits until a file, or a folder's list of names, is on the disk. */
export async function flushToDisk(path: string): Promise<void> {
  const file = await open(osPath(path), "r");
  try {
    await file.sync();
  } catch (error) {
    // Some network file systems have no such call.
    if (!["EINVAL", "ENOTSUP", "ENOSYS"].includes(errorCode(error) ?? "")) throw error;
  } finally {
    await file.close();
  }
}

/** Always the same name for one file, so that the next write finds what a killed one left. */
export const partialOf = (path: string): string => join(dirname(path), `.${digest(basename(path))}.part`);

/** Readers see the old content or the new, never a part. Two processes that write one file at once take turns. */
export function writeAtomically(
  path: string,
  content: string | Uint8Array,
  options: { secret?: boolean; durable?: boolean } = {},
): void {
  mkdirSync(dirname(path), { recursive: true, mode: options.secret ? 0o700 : 0o777 });
  const partial = partialOf(path);
  const fd = openSync(partial, "a", options.secret ? 0o600 : 0o666);
  try {
    lockOpenFile(fd);
    // The process that had the turn before has renamed or removed this partial file.
    if (statSync(partial, { throwIfNoEntry: false })?.ino !== fstatSync(fd).ino)
      return void writeAtomically(path, content, options);
    ftruncateSync(fd);
    writeFileSync(fd, content, { flush: options.durable });
    renameSync(partial, path);
  } catch (error) {
    rmSync(partial, { force: true });
    throw error;
  } finally {
    closeSync(fd);
  }
}

/** Leaves a file that has this content untouched, so that programs which watch it see no change. */
export function writeIfChanged(path: string, content: string | Uint8Array): void {
  if (!existsSync(path) || !readFileSync(path).equals(Buffer.from(content))) writeAtomically(path, content);
}

/** Renames within one file system, and throws EEXIST instead of replacing a file. */
export function renameNew(fromPath: string, toPath: string): void {
  const [from, to] = [osPath(fromPath), osPath(toPath)];
  try {
    linkSync(from, to);
    rmSync(from);
  } catch (error) {
    if (errorCode(error) === "EEXIST" || errorCode(error) === "EXDEV") throw error;
    // exFAT and many network shares have no hard links.
    if (existsSync(to)) throw Object.assign(new Error(`${to} exists`), { code: "EEXIST" });
    renameSync(from, to);
  }
}

/** For files that can be made again: undefined when it is missing, damaged or of another shape. */
export function readJsonIfValid<S extends v.GenericSchema>(path: string, schema: S): v.InferOutput<S> | undefined {
  return orNothing(() => v.parse(schema, JSON.parse(readFileSync(path, "utf8"))));
}

function decode(bytes: Buffer): string {
  // UTF-16 shows in its byte-order mark, or in the zero byte beside an ASCII letter.
  const isLittle = (bytes[0] === 0xff && bytes[1] === 0xfe) || (bytes[0] > 0 && bytes[1] === 0);
  const isBig = (bytes[0] === 0xfe && bytes[1] === 0xff) || (bytes[0] === 0 && bytes[1] > 0);
  return new TextDecoder(isLittle ? "utf-16le" : isBig ? "utf-16be" : "utf-8").decode(bytes);
}

/** A text file as any editor saves it, with `\n` for line ends. `what` names it in errors. */
export function readText(path: string, what: string, maxBytes: number): string {
  let bytes: Buffer | undefined;
  try {
    if (statSync(path).size <= maxBytes) bytes = readFileSync(path);
  } catch (error) {
    throw new UserError(`Cannot read the ${what} ${path}: ${causeOf(error)}. Check the path and its permissions.`);
  }
  if (!bytes)
    throw new UserError(`The ${what} ${path} is over the limit of ${formatBytes(maxBytes)}. Is it the right file?`);
  return decode(bytes).replace(/\r\n?/g, "\n").replaceAll("\ufeff", "");
}

/** A cache that cannot be written only makes the next run slower. */
export function writeCache(path: string, content: string | Uint8Array): void {
  try {
    writeAtomically(path, content);
  } catch (error) {
    log.debug(`Cannot write the cache ${path}: ${causeOf(error)}`);
  }
}

/** The absolute path with its links resolved, as far as it exists. */
export function realPath(path: string): string {
  const absolute = resolve(path);
  try {
    return realpathSync(absolute);
  } catch {
    const path = join(realPath(dirname(absolute)), basename(absolute));
    // A link into a share that is not mounted still names the share.
    return resolve(dirname(path), orNothing(() => readlinkSync(path)) ?? path);
  }
}

/** Whether `path` is `folder` or lies under it. Both are absolute. */
export function isInside(path: string, folder: string): boolean {
  return `${path}/`.startsWith(folder.endsWith("/") ? folder : `${folder}/`);
}

/** Two names can be one file: through a link, or on a file system that ignores case. */
export function isSameFile(a: string, b: string): boolean {
  const [first, second] = [a, b].map((path) => statSync(osPath(path), { bigint: true, throwIfNoEntry: false }));
  return first !== undefined && first.dev === second?.dev && first.ino === second.ino;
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

export function removeWithFolders(path: string, root: string): void {
  rmSync(osPath(path), { force: true });
  removeEmptyFolders(dirname(path), root);
}
