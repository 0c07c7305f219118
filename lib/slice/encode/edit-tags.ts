// Rewrites the tags of a FLAC, MP3 or Opus file. The audio is copied as it is.

import { type FileHandle, open, realpath } from "node:fs/promises";
import { type AudioFile, audioFileOf, type Edit, type Rewrite } from "../../library/tags/container.ts";
import { rewriteFlac } from "../../library/tags/flac-file.ts";
import { id3Length, rewriteId3 } from "../../library/tags/id3.ts";
import { rewriteOpus } from "../../library/tags/ogg.ts";
import { firstMpegFrame } from "../../library/tags/whole.ts";
import { dropOwn, patch, replace } from "../../system/discard.ts";
import { partialOf, stampOfFile } from "../../system/files.ts";
import { osPath } from "../../system/raw-paths.ts";
import { copyAttributes } from "./attributes.ts";

const COPY_BYTES = 1 << 20;

/** The audio of `file`, with the tags of `donor` and the edit. */
async function rewriteOf(file: AudioFile, edit: Edit, donor: AudioFile): Promise<Rewrite> {
  const start = await id3Length(file);
  const magic = (await file.read(start, 4)).toString("latin1");
  if (magic === "fLaC") return rewriteFlac(file, edit, donor);
  if (magic === "OggS") return rewriteOpus(file, edit, donor);
  if ((await firstMpegFrame(file, start)) !== undefined) return rewriteId3(file, edit, donor);
  throw new Error("only FLAC, MP3 and Opus files can be tagged");
}

async function writeOut(file: AudioFile, { head, audioFrom, audioTo, tail }: Rewrite, to: FileHandle): Promise<void> {
  await to.writeFile(head);
  for (let at = audioFrom; at < audioTo; at += COPY_BYTES)
    await to.writeFile(await file.read(at, Math.min(COPY_BYTES, audioTo - at)));
  await to.writeFile(tail);
}

/** Whether that changes the file. A kill leaves the old file or the new one. */
export async function editTags(given: string, edit: Edit, isDryRun = false): Promise<boolean> {
  const path = given.isWellFormed() ? await realpath(given) : given;
  const stamp = stampOfFile(path);
  await using handle = await open(osPath(path), "r");
  const file = await audioFileOf(handle);
  const rewrite = await rewriteOf(file, edit, file);
  const { head, audioFrom, audioTo, tail } = rewrite;
  const partial = partialOf(path);
  if (!isDryRun) dropOwn(partial);
  const oldHead = await file.read(0, audioFrom, Number.POSITIVE_INFINITY);
  if (head.equals(oldHead) && tail.equals(await file.read(audioTo, file.size - audioTo))) return false;
  if (isDryRun) return true;
  try {
    await using copy = await open(osPath(partial), "wx", 0o600).catch((error) =>
      error.code === "EACCES" ? undefined : Promise.reject(error),
    );
    if (copy && (await handle.stat()).nlink === 1 && copyAttributes(handle.fd, copy.fd)) {
      await writeOut(file, rewrite, copy);
      await copy.sync();
      replace(path, partial, { stamp });
      return true;
    }
  } finally {
    dropOwn(partial);
  }
  // A new file would lose this one's owner or its other names. Tags that take the room of the old ones are written in place.
  if (head.length !== audioFrom)
    throw new Error("its new tags need more room, and a new file could not keep its owner, hard links or attributes");
  const changed = head.subarray(0, head.findLastIndex((byte, at) => byte !== oldHead[at]) + 1);
  patch(
    path,
    [
      [0, changed],
      [audioTo, tail],
    ],
    { stamp },
  );
  return true;
}

/** Writes the audio of a new file to `toPath`, with the tags, pictures and attributes of the old file that it replaces. */
export async function withTagsOf(oldPath: string, newPath: string, edit: Edit, toPath: string): Promise<void> {
  await using old = await open(osPath(oldPath), "r");
  await using fresh = await open(newPath, "r");
  await using to = await open(toPath, "wx");
  const file = await audioFileOf(fresh);
  await writeOut(file, await rewriteOf(file, edit, await audioFileOf(old)), to);
  copyAttributes(old.fd, to.fd);
}
