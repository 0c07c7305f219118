// Names a file by its audio, so that the name outlasts a move and new tags.

import { digest } from "../../system/files.ts";
import { type AudioFile, withAudioFile, withoutTrailers } from "./container.ts";
import { listBlocks } from "./flac-file.ts";
import { id3Length } from "./id3.ts";
import { readHeaders } from "./ogg.ts";

const HEAD_BYTES = 4096;
const READ_BYTES = 1 << 20;
/** FLAC's header has the MD5 of its samples, and Ogg's first page has the stream's serial number. */
const TELLING_BYTES: Record<string, [from: number, to: number]> = { fLaC: [18, 42], OggS: [0, 28] };

/** A digest of the audio's header, which in an MP3 from LAME has a checksum of all frames. It says what was encoded. */
export async function soundIn(file: AudioFile): Promise<string> {
  const head = await file.read(await id3Length(file), HEAD_BYTES);
  return digest(head.subarray(...(TELLING_BYTES[head.toString("latin1", 0, 4)] ?? [0, HEAD_BYTES])));
}

export const soundOf = (path: string): Promise<string> => withAudioFile(path, soundIn);

/** A digest of all that follows the tags. It tells a damaged file from a whole one of the same sound. */
export const audioDigestOf = (path: string): Promise<string> =>
  withAudioFile(path, async (file) => {
    const start = await id3Length(file);
    const magic = (await file.read(start, 4)).toString("latin1");
    const tags =
      magic === "fLaC" ? await listBlocks(file, start) : magic === "OggS" ? await readHeaders(file) : undefined;
    const end = await withoutTrailers(file);
    let hash = 0n;
    for (let at = tags?.end ?? start; at < end; at += READ_BYTES)
      hash = Bun.hash.wyhash(await file.read(at, Math.min(READ_BYTES, end - at)), hash);
    return hash.toString(16);
  });
