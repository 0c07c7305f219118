// Reads all of an audio file, to show that it is whole at this moment, and what music it holds.

import { open } from "node:fs/promises";
import { audioFileOf, withoutTrailers } from "../library/tags/container.ts";
import { id3Length } from "../library/tags/id3.ts";
import { framesHold } from "../library/tags/whole.ts";
import type { Excerpt } from "../recording/samples.ts";
import { readWav } from "../recording/wav-reader.ts";
import { osPath } from "../system/raw-paths.ts";
import { type Course, courseMeter, sharedPart } from "./encode/course.ts";
import { loadFlac } from "./encode/flac-addon.ts";

const CONTINUE = 0;

/** `shares` has, for each of the takes that were given, the part of it that the file holds. Undefined for want of ffmpeg. */
export type Decoded = { isWhole: boolean; shares: number[] } | undefined;

type Decoding = { isWhole: boolean; course?: Course };

/** A tag after the last frame makes libFLAC lose its way, and is no damage if the MD5 holds. */
function readFlac(path: string, hasTrailer: boolean, needsCourse: boolean): Decoding {
  let errorCount = 0;
  let meter: ReturnType<typeof courseMeter> | undefined;
  const decoder = new (loadFlac().DecoderBuilder)().setMd5Checking(true).buildWithFile(
    path,
    ({ header }, buffers) => {
      if (!needsCourse) return CONTINUE;
      meter ??= courseMeter(header.sampleRate);
      const [left, right = left] = buffers.map(
        ({ buffer, byteOffset }) => new Int32Array(buffer, byteOffset, header.blocksize),
      );
      for (let at = 0; at < left.length; at++) meter.add((left[at] + right[at]) / 2 ** header.bitsPerSample);
      return CONTINUE;
    },
    null,
    () => void errorCount++,
  );
  const isRead = decoder.processUntilEndOfStream();
  return { isWhole: decoder.finish() !== null && (hasTrailer || (isRead && errorCount === 0)), course: meter?.course };
}

function readWithFfmpeg(path: string, rate: number): Decoding {
  const words = ["-nostdin", "-v", "error", "-xerror", "-i", path, "-map", "0:a:0", "-ac", "1", "-ar", `${rate}`];
  const { success, stdout, stderr } = Bun.spawnSync(["ffmpeg", ...words, "-f", "f32le", "-"]);
  const meter = courseMeter(rate);
  for (let at = 0; at + 4 <= stdout.length; at += 4) meter.add(stdout.readFloatLE(at));
  return { isWhole: success && stderr.length === 0, course: meter.course };
}

function courseOf({ wav, startFrame, endFrame }: Excerpt): Course {
  using reader = readWav(wav);
  const meter = courseMeter(wav.rate);
  for (const { samples } of reader.blocks(startFrame, endFrame))
    for (let at = 0; at < samples.length; at += wav.channels)
      meter.add(Math.max(-8, Math.min(8, (samples[at] + samples[at + wav.channels - 1]) / 2)) || 0);
  return meter.course;
}

/** FLAC is decoded against its MD5, and Ogg and MP3 are held to their checksums. All else needs ffmpeg. */
export async function decodeFile({ path, takes = [] }: { path: string; takes?: Excerpt[] }): Promise<Decoded> {
  await using handle = await open(osPath(path), "r");
  const file = await audioFileOf(handle);
  const opened = `/proc/${process.pid}/fd/${handle.fd}`;
  const isFlac = (await file.read(await id3Length(file), 4)).toString("latin1") === "fLaC";
  const holds = isFlac ? undefined : await framesHold(file);
  if (holds === false || (holds && takes.length === 0)) return { isWhole: holds, shares: [] };
  if (!isFlac && !Bun.which("ffmpeg")) return undefined;
  const { isWhole, course = [[], []] } = isFlac
    ? readFlac(opened, (await withoutTrailers(file)) < file.size, takes.length > 0)
    : readWithFfmpeg(opened, takes[0]?.wav.rate ?? 8000);
  return { isWhole, shares: takes.map((take) => sharedPart(courseOf(take), course)) };
}
