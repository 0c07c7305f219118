// Reads all of an audio file, to show that it is whole at this moment.

import { open } from "node:fs/promises";
import { loadFlac } from "../encode/flac-addon.ts";
import { osPath } from "../system/raw-paths.ts";
import { audioFileOf, withoutTrailers } from "../tags/container.ts";
import { id3Length } from "../tags/id3.ts";
import { framesHold } from "../tags/whole.ts";

const CONTINUE = 0;

/** A tag after the last frame makes libFLAC lose its way, and is no damage if the MD5 holds. */
function flacDecodes(path: string, hasTrailer: boolean): boolean {
  let errorCount = 0;
  const decoder = new (loadFlac().DecoderBuilder)().setMd5Checking(true).buildWithFile(
    path,
    () => CONTINUE,
    null,
    () => void errorCount++,
  );
  const isRead = decoder.processUntilEndOfStream();
  return decoder.finish() !== null && (hasTrailer || (isRead && errorCount === 0));
}

/** FLAC is decoded against its MD5, and Ogg and MP3 are held to their checksums. Other formats need ffmpeg. */
export async function decodeFile(path: string): Promise<"whole" | "damaged" | "unknown"> {
  await using handle = await open(osPath(path), "r");
  const file = await audioFileOf(handle);
  const opened = `/proc/${process.pid}/fd/${handle.fd}`;
  const isFlac = (await file.read(await id3Length(file), 4)).toString("latin1") === "fLaC";
  let isWhole = isFlac ? flacDecodes(opened, (await withoutTrailers(file)) < file.size) : await framesHold(file);
  if (isWhole === undefined && Bun.which("ffmpeg")) {
    const words = ["ffmpeg", "-nostdin", "-v", "error", "-xerror", "-i", opened, "-map", "0:a", "-f", "null", "-"];
    const { success, stderr } = Bun.spawnSync(words);
    isWhole = success && stderr.length === 0;
  }
  return isWhole === undefined ? "unknown" : isWhole ? "whole" : "damaged";
}
