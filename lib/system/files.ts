import { isUtf8 } from "node:buffer";
import { closeSync, fsyncSync, openSync, readFileSync, readlinkSync, readSync, realpathSync, statSync } from "node:fs";
import { open } from "node:fs/promises";
import { homedir } from "node:os";
import { basename, dirname, join, resolve } from "node:path";
import { legacyHookDecode } from "@exodus/bytes/encoding-lite.js";
import * as v from "valibot";
import { causeOf, errorCode, orNothing, UserError } from "./errors.ts";
import { formatBytes } from "./format.ts";
import { osPath } from "./raw-paths.ts";

export function cachePath(...parts: string[]): string {
  return join(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"), "record-slice", ...parts);
}

export const configHome = (...parts: string[]): string =>
  join(process.env.XDG_CONFIG_HOME || join(homedir(), ".config"), ...parts);

export function digest(content: string | Uint8Array): string {
  return new Bun.CryptoHasher("sha256").update(content).digest("hex").slice(0, 32);
}

/** Its size is part of the digest's definition: stored digests hold only with this one. */
const DIGEST_BUFFER = Buffer.allocUnsafe(1 << 18);

/** Tells a file from one that was changed by accident, at the speed of the disk. */
export function digestOfFile(path: string): string {
  const [fd, buffer] = [openSync(osPath(path), "r"), DIGEST_BUFFER];
  let hash = 0n;
  try {
    for (let count = readSync(fd, buffer); count > 0; count = readSync(fd, buffer))
      hash = Bun.hash.wyhash(buffer.subarray(0, count), hash);
  } finally {
    closeSync(fd);
  }
  return hash.toString(16);
}

export const EMPTY_DIGEST = "0";

/** Changes with any write to the file. Undefined if there is none. */
export function stampOfFile(path: string): string | undefined {
  const found = orNothing(() => statSync(osPath(path)));
  return found && [found.ino, found.size, found.mtimeMs, found.ctimeMs].join();
}

/** Some network file systems have no call that flushes a file. */
function throwUnlessUnsupported(error: unknown): void {
  if (!["EINVAL", "ENOTSUP", "ENOSYS"].includes(errorCode(error) ?? "")) throw error;
}

/** Resolves when the file is on the disk. No thread of ours waits for that. */
export async function flushInBackground(path: string): Promise<void> {
  await using file = await open(osPath(path), "r");
  await file.sync().catch(throwUnlessUnsupported);
}

/** Waits until a file, or a folder's list of names, is on the disk. */
export function flushToDisk(path: string): void {
  const fd = openSync(osPath(path), "r");
  try {
    fsyncSync(fd);
  } catch (error) {
    throwUnlessUnsupported(error);
  } finally {
    closeSync(fd);
  }
}

/** Always the same name for one file, so that the next write finds what a killed one left. */
export const partialOf = (path: string): string => join(dirname(path), `.${digest(basename(path))}.part`);

/** For files that can be made again: undefined when it is missing, damaged or of another shape. */
export function readJsonIfValid<S extends v.GenericSchema>(path: string, schema: S): v.InferOutput<S> | undefined {
  return orNothing(() => v.parse(schema, JSON.parse(readFileSync(path, "utf8"))));
}

/** A text file with `\n` for line ends. A byte-order mark names its encoding. Without one it is UTF-8, or else `legacy`. */
export function readText(path: string, what: string, maxBytes: number, legacy = "windows-1252"): string {
  let bytes: Buffer | undefined;
  try {
    if (statSync(path).size <= maxBytes) bytes = readFileSync(path);
  } catch (error) {
    throw new UserError(`Cannot read the ${what} ${path}: ${causeOf(error)}. Check the path and its permissions.`);
  }
  if (!bytes)
    throw new UserError(`The ${what} ${path} is over the limit of ${formatBytes(maxBytes)}. Is it the right file?`);
  return legacyHookDecode(bytes, isUtf8(bytes) ? "utf-8" : legacy)
    .replace(/\r\n?/g, "\n")
    .replaceAll("\ufeff", "");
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
