// Reads and rewrites the tags of an audio file, whatever its name says that it is.

import { type FileHandle, open, realpath, rename, rm } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import { errorCode } from "../system/errors.ts";
import { digest } from "../system/files.ts";
import { osPath } from "../system/raw-paths.ts";
import type { Tags } from "../track/tags.ts";
import { type AudioFile, addTag, audioFileOf, type Contents, Damaged, type Edit } from "./container.ts";
import { readFlac, rewriteFlac } from "./flac-file.ts";
import { id3Length, readId3, rewriteId3 } from "./id3.ts";
import { readMp4 } from "./mp4.ts";
import { mp3LengthMs } from "./mpeg.ts";
import { readOgg, rewriteOpus } from "./ogg.ts";

const COPY_BYTES = 1 << 20;

async function containerOf(file: AudioFile): Promise<{ start: number; magic: string }> {
  const start = await id3Length(file);
  return { start, magic: (await file.read(start, 12)).toString("latin1") };
}

/** The rarer containers, and the rarer kinds of ID3. */
async function readOther(handle: FileHandle, { size, read }: AudioFile): Promise<Contents> {
  const { parseFile } = await import("music-metadata");
  const head = await read(0, 8);
  if (head.toString("latin1", 0, 4) === "RIFF" && head.readUInt32LE(4) > size && head.readUInt32LE(4) < 0xffffffff)
    throw new Damaged("its audio is cut short");
  const { native, common, format } = await parseFile(`/proc/self/fd/${handle.fd}`, { skipCovers: true });
  if (!format.sampleRate) throw new Damaged("it holds no audio");
  const tags: Tags = {};
  const { title, artist, album, albumartist, isrc, track, disk } = common;
  for (const [name, value] of Object.entries({
    title,
    artist,
    album,
    albumartist,
    isrc: isrc?.[0],
    tracknumber: track.no,
    discnumber: disk.no,
  }))
    if (value) addTag(tags, name, String(value));
  for (const { id, value } of Object.values(native).flat())
    if (typeof value === "string") addTag(tags, id.split(":").at(-1) ?? id, value);
  return { tags, lengthMs: format.duration && format.duration * 1000 };
}

/** Reads neither the cover nor, but for its end, the audio. Throws `Damaged` unless the file is whole audio. */
export async function readContents(path: string, knownSize?: number): Promise<Contents> {
  await using handle = await open(osPath(path), "r");
  const file = await audioFileOf(handle, knownSize ?? (await handle.stat()).size);
  if (file.size === 0) throw new Damaged("it is empty");
  try {
    const { start, magic } = await containerOf(file);
    if (magic.startsWith("fLaC")) return await readFlac(file, start);
    if (magic.slice(4, 8) === "ftyp") return await readMp4(file);
    if (magic.startsWith("OggS")) return (await readOgg(file)) ?? (await readOther(handle, file));
    const lengthMs = await mp3LengthMs(file, start);
    const tags = lengthMs === undefined ? undefined : await readId3(file);
    return tags ? { tags, lengthMs } : await readOther(handle, file);
  } catch (error) {
    if (error instanceof Damaged || /^E[A-Z]+$/.test(errorCode(error) ?? "")) throw error;
    throw new Damaged("it holds no audio that can be read");
  }
}

/** Always the same name, so that the next run finds what an interrupted one left. */
export const partialOf = (path: string): string => join(dirname(path), `.${digest(basename(path))}.part`);

/** Whether that changes the file. A kill leaves the old file or the new one, and the audio is copied as it is. */
export async function editTags(given: string, edit: Edit, isDryRun = false): Promise<boolean> {
  const path = given.isWellFormed() ? await realpath(given) : given;
  await using handle = await open(osPath(path), "r");
  const { size, mode, uid, gid } = await handle.stat();
  const file = await audioFileOf(handle, size);
  const { start, magic } = await containerOf(file);
  const isMp3 = (await mp3LengthMs(file, start)) !== undefined;
  if (!isMp3 && !/^(fLaC|OggS)/.test(magic)) throw new Error("only FLAC, MP3 and Opus files can be tagged");
  const { head, restFrom } = await (isMp3
    ? rewriteId3(file, edit)
    : magic.startsWith("fLaC")
      ? rewriteFlac(file, start, edit)
      : rewriteOpus(file, edit));
  const partial = osPath(partialOf(path));
  if (!isDryRun) await rm(partial, { force: true });
  const old = Buffer.alloc(restFrom);
  await handle.read(old, 0, restFrom, 0);
  if (head.equals(old)) return false;
  if (isDryRun) return true;
  try {
    await using copy = await open(partial, "wx");
    await copy.writeFile(head);
    for (let at = restFrom; at < size; at += COPY_BYTES) await copy.writeFile(await file.read(at, COPY_BYTES));
    // Not every file system has owners and modes.
    await Promise.allSettled([copy.chown(uid, gid), copy.chmod(mode)]);
    await copy.sync();
    await rename(partial, osPath(path));
  } finally {
    await rm(partial, { force: true });
  }
  return true;
}
