// Moves a file, also across file systems, so that a kill at any moment loses nothing.
import { createReadStream, mkdirSync, rmSync, statSync } from "node:fs";
import { copyFile, utimes } from "node:fs/promises";
import { dirname } from "node:path";
import { errorCode } from "../system/errors.ts";
import { flushToDisk, partialOf, renameNew } from "../system/files.ts";
import { osPath } from "../system/raw-paths.ts";

export async function checksum(path: string): Promise<string> {
  const hasher = new Bun.CryptoHasher("sha256");
  for await (const chunk of createReadStream(osPath(path), { highWaterMark: 1 << 20 })) hasher.update(chunk);
  return hasher.digest("hex");
}

export async function haveSameBytes(a: string, b: string): Promise<boolean> {
  return statSync(osPath(a)).size === statSync(osPath(b)).size && (await checksum(a)) === (await checksum(b));
}

/** Replaces nothing. The source goes only once the target is whole and on the disk. */
export async function moveFile(from: string, to: string): Promise<void> {
  mkdirSync(osPath(dirname(to)), { recursive: true });
  try {
    return renameNew(from, to);
  } catch (error) {
    if (errorCode(error) !== "EXDEV") throw error;
  }
  const partial = partialOf(to);
  try {
    await copyFile(osPath(from), osPath(partial));
    await utimes(osPath(partial), new Date(), statSync(osPath(from)).mtime).catch(() => {});
    await flushToDisk(partial);
    if (!(await haveSameBytes(from, partial))) throw new Error("the copy differs from the original");
    renameNew(partial, to);
  } finally {
    rmSync(osPath(partial), { force: true });
  }
  await flushToDisk(dirname(to));
  rmSync(osPath(from));
}
