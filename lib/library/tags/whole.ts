// Whether an audio file is all there, which music-metadata cannot tell: quickly by its end, or in full by its checksums.

import { type AudioFile, Damaged, withoutTrailers } from "./container.ts";
import { id3Length } from "./id3.ts";
import { endOfLastPage, pageSumsHold, startsAtZero } from "./ogg.ts";

/** In kbit/s, for layer III of MPEG-1 and of MPEG-2. */
const BITRATES = [
  [0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320],
  [0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160],
];
const RATES = [44_100, 48_000, 32_000];
/** Players look this far for an MP3's first frame. */
const SEARCH_BYTES = 65_536;
/** Encoders differ on whether the stated size counts the frame that states it. */
const SIZE_SLACK_BYTES = 1500;
const OTHER_CONTAINERS = /^(OggS|RIFF|RF64|FORM|fLaC|MAC |wvpk|DSD |0&²u|.Eß£|....ftyp)/s;
const cutShort = (): Damaged => new Damaged("its audio is cut short");

/** NaN unless a layer III frame begins here. */
function frameBytesAt(bytes: Buffer, at: number): number {
  if (bytes[at] !== 0xff || (bytes[at + 1] & 0xe6) !== 0xe2) return Number.NaN;
  const version = (bytes[at + 1] >> 3) & 3;
  const rate = RATES[(bytes[at + 2] >> 2) & 3] / (version === 3 ? 1 : version === 2 ? 2 : 4);
  const kbps = BITRATES[version === 3 ? 0 : 1][bytes[at + 2] >> 4] || Number.NaN;
  return Math.floor(((version === 3 ? 144_000 : 72_000) * kbps) / rate) + ((bytes[at + 2] >> 1) & 1);
}

/** The place of the first of three frames in a row. Undefined for a file that is no MP3. */
export async function firstMpegFrame(file: AudioFile, start: number): Promise<number | undefined> {
  if (OTHER_CONTAINERS.test((await file.read(start, 8)).toString("latin1"))) return undefined;
  const bytes = await file.read(start, SEARCH_BYTES);
  const next = (at: number): number => at + frameBytesAt(bytes, at);
  for (let at = bytes.indexOf(0xff); at >= 0; at = bytes.indexOf(0xff, at + 1))
    if (next(next(next(at)))) return start + at;
  return undefined;
}

/** The size of all frames, as an MP3's first frame states it. NaN if it does not. */
function statedBytesOf(frame: Buffer): number {
  const at = frame.toString("latin1", 0, 48).search(/Xing|Info/);
  return at >= 0 && (frame[at + 7] & 3) === 3 ? frame.readUInt32BE(at + 12) : Number.NaN;
}

/** Throws `Damaged` if the file is cut short. A length that its headers only suggest is not sure. */
export async function checkEnd(
  file: AudioFile,
  start: number,
): Promise<{ isLengthSure: boolean; movie?: { at: number; size: number } }> {
  const head = await file.read(start, 12);
  const magic = head.toString("latin1");
  if (magic.startsWith("RIFF") && head.readUInt32LE(4) > file.size && head.readUInt32LE(4) < 0xffffffff)
    throw cutShort();
  if (magic.startsWith("OggS")) {
    if ((await endOfLastPage(file)) === undefined) throw cutShort();
    return { isLengthSure: await startsAtZero(file) };
  }
  if (magic.slice(4, 8) === "ftyp") {
    const boxes = new Map<string, { at: number; size: number }>();
    for (let at = start, end = await withoutTrailers(file); at + 8 <= end; ) {
      const box = await file.read(at, 16);
      const size = box.readUInt32BE(0) === 1 ? Number(box.readBigUInt64BE(8)) : box.readUInt32BE(0) || end - at;
      if (size < 8 || at + size > end) throw cutShort();
      boxes.set(box.toString("latin1", 4, 8), { at, size });
      at += size;
    }
    if (!boxes.has("moov") || !boxes.has("mdat")) throw cutShort();
    return { isLengthSure: !boxes.has("moof"), movie: boxes.get("moov") };
  }
  const first = await firstMpegFrame(file, start);
  if (first === undefined) return { isLengthSure: true };
  const statedBytes = statedBytesOf(await file.read(first, 64));
  if (statedBytes > file.size - first + SIZE_SLACK_BYTES) throw cutShort();
  return { isLengthSure: statedBytes > 0 };
}

/** LAME notes a CRC of all frames after its own, which takes the lowest bit first. ffmpeg does the same. */
function lameSumHolds(audio: Buffer): boolean {
  const at = audio.toString("latin1", 0, 200).search(/LAME|Lav[cf]/);
  if (at < 0 || at + 34 > audio.length) return false;
  const table = Uint16Array.from({ length: 256 }, (_, byte) => {
    let value = byte;
    for (let bit = 0; bit < 8; bit++) value = (value >> 1) ^ (value & 1 ? 0xa001 : 0);
    return value;
  });
  let sum = 0;
  for (let index = frameBytesAt(audio, 0); index < audio.length; index++)
    sum = (sum >> 8) ^ table[(sum ^ audio[index]) & 0xff];
  return sum === audio.readUInt16BE(at + 32);
}

/** Reads all of a file that is not FLAC. Undefined where no exact test tells. `isOurs`: nothing has changed its frames on purpose. */
export async function isAudioWhole(file: AudioFile, isOurs: boolean): Promise<boolean | undefined> {
  const start = await id3Length(file);
  const { isLengthSure } = await checkEnd(file, start);
  if ((await file.read(start, 4)).toString("latin1") === "OggS") return pageSumsHold(file);
  const first = await firstMpegFrame(file, start);
  if (first === undefined || !isLengthSure) return undefined;
  const audio = await file.read(first, (await withoutTrailers(file)) - first, Number.POSITIVE_INFINITY);
  let end = 0;
  while (frameBytesAt(audio, end)) end += frameBytesAt(audio, end);
  if (end < statedBytesOf(audio) - SIZE_SLACK_BYTES) return false;
  // MP3Gain changes each frame without loss, and leaves the checksum as it was.
  return lameSumHolds(audio.subarray(0, end)) || (isOurs ? false : undefined);
}
