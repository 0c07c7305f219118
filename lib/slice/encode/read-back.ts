// Reads all of an audio file, to show that it is whole at this moment, or that it has a take's very samples.

import { closeSync, constants, openSync, writeFileSync } from "node:fs";
import { open } from "node:fs/promises";
import { tmpdir } from "node:os";
import { TOLERANCE_SEC } from "../../cut/compare-plays.ts";
import { audioFileOf, Damaged } from "../../library/tags/container.ts";
import { id3Length } from "../../library/tags/id3.ts";
import { isAudioWhole } from "../../library/tags/whole.ts";
import { type Excerpt, likenessOf } from "../../recording/samples.ts";
import type { Wav } from "../../recording/wav-header.ts";
import { osPath } from "../../system/raw-paths.ts";
import { loadFlac } from "./flac-addon.ts";

const CONTINUE = 0;
const ABORTED = 7;
/** A file without a name, which is gone once it is closed. */
const O_TMPFILE = 0o20000000 | constants.O_DIRECTORY;

type Block = { rate: number; bits: number; channels: Int32Array[] };

/** Whether every frame's checksum holds, and the MD5 if there is one. Throws if the file cannot be read. */
function decodeFlac(fd: number, use?: (block: Block) => void): boolean {
  let [leftCount, errorCount] = [0, 0];
  const decoder = new (loadFlac().DecoderBuilder)().setMd5Checking(true).buildWithFile(
    `/proc/${process.pid}/fd/${fd}`,
    ({ header: { blocksize, sampleRate, bitsPerSample } }, buffers) => {
      leftCount -= blocksize;
      const samplesOf = ({ buffer, byteOffset }: Buffer): Int32Array => new Int32Array(buffer, byteOffset, blocksize);
      use?.({ rate: sampleRate, bits: bitsPerSample, channels: buffers.map(samplesOf) });
      return CONTINUE;
    },
    (metadata) => {
      if ("totalSamples" in metadata) leftCount = Number(metadata.totalSamples);
    },
    // A tag after the last frame makes libFLAC lose its way, and is no damage.
    () => {
      if (leftCount > 0) errorCount++;
    },
  );
  decoder.processUntilEndOfStream();
  const isAborted = decoder.getState() === ABORTED;
  const holds = decoder.finish() !== null;
  if (isAborted && errorCount === 0) throw new Error("reading it failed");
  return holds && errorCount === 0 && leftCount <= 0;
}

/** Undefined where no exact test of its audio tells. Throws if the file cannot be read. */
export async function isFileWhole({ path, isOurs }: { path: string; isOurs: boolean }): Promise<boolean | undefined> {
  await using handle = await open(osPath(path), "r");
  const file = await audioFileOf(handle);
  if (file.size === 0) return false;
  if ((await file.read(await id3Length(file), 4)).toString("latin1") === "fLaC") return decodeFlac(handle.fd);
  return await isAudioWhole(file, isOurs).catch((error) => (error instanceof Damaged ? false : Promise.reject(error)));
}

/** Whether this FLAC file is whole, and has the samples of the take, as two takes that prove each other do. */
export async function holdsTake({
  path,
  take,
  reachFrames,
}: {
  path: string;
  take: Excerpt;
  reachFrames: number;
}): Promise<boolean> {
  await using handle = await open(osPath(path), "r");
  const fd = openSync(tmpdir(), O_TMPFILE | constants.O_RDWR, 0o600);
  using _closing = { [Symbol.dispose]: () => closeSync(fd) };
  const wav: Wav = {
    ...{ path: `/proc/${process.pid}/fd/${fd}`, encoding: "s32", dataOffset: 0 },
    ...{ channels: 2, frameSizeInBytes: 8, rate: 0, frames: 0 },
  };
  const isWhole = decodeFlac(handle.fd, ({ rate, bits, channels }) => {
    const { length } = channels;
    const samples = new Int32Array(length * channels[0].length);
    for (let at = 0; at < samples.length; at++)
      samples[at] = channels[at % length][Math.floor(at / length)] << (32 - bits);
    writeFileSync(fd, samples);
    Object.assign(wav, {
      rate,
      channels: length,
      frameSizeInBytes: 4 * length,
      frames: wav.frames + channels[0].length,
    });
  });
  const decoded = { wav, startFrame: Math.round(TOLERANCE_SEC * wav.rate), endFrame: wav.frames };
  return isWhole && likenessOf(take, decoded, reachFrames) !== "different";
}
