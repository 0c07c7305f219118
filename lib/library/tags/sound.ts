// Names a file by its audio, so that the name outlasts a move and new tags.

import { closeSync, openSync, readSync } from "node:fs";
import { orNothing } from "../../system/errors.ts";
import { digest } from "../../system/files.ts";
import { osPath } from "../../system/raw-paths.ts";

const HEAD_BYTES = 4096;
/** FLAC's header has the MD5 of its samples, and Ogg's first page has the stream's serial number. */
const TELLING_BYTES: Record<string, [from: number, to: number]> = { fLaC: [18, 42], OggS: [0, 28] };

/** A digest of the audio's header, which in an MP3 from LAME has a checksum of all frames. Undefined if it cannot be read. */
export function soundOf(path: string): string | undefined {
  const fd = orNothing(() => openSync(osPath(path), "r"));
  if (fd === undefined) return undefined;
  const head = Buffer.alloc(HEAD_BYTES);
  try {
    readSync(fd, head, 0, HEAD_BYTES, 0);
    if (head.toString("latin1", 0, 3) === "ID3")
      readSync(fd, head, 0, HEAD_BYTES, 10 + head.subarray(6, 10).reduce((size, byte) => 128 * size + byte, 0));
    return digest(head.subarray(...(TELLING_BYTES[head.toString("latin1", 0, 4)] ?? [0, HEAD_BYTES])));
  } catch {
    return undefined;
  } finally {
    closeSync(fd);
  }
}
