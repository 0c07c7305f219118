// The length of an MP3 file, from its first frame.
import { type AudioFile, Damaged } from "./container.ts";

/** In kbit/s, for layer III of MPEG-1 and of MPEG-2. */
const BITRATES = [
  [0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320],
  [0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160],
];
const RATES = [44_100, 48_000, 32_000];
/** Some taggers leave this much between the tag and the audio. */
const SEARCH_BYTES = 4096;
/** Encoders differ on whether the stated size counts the frame that states it. */
const SIZE_SLACK_BYTES = 1500;

/** Undefined if no layer III frame is there. */
export async function mp3LengthMs(file: AudioFile, start: number): Promise<number | undefined> {
  const bytes = await file.read(start, SEARCH_BYTES);
  const at = bytes.findIndex((byte) => byte !== 0);
  if (bytes[at] !== 0xff || (bytes[at + 1] & 0xe6) !== 0xe2) return undefined;
  const version = (bytes[at + 1] >> 3) & 3;
  const rate = RATES[(bytes[at + 2] >> 2) & 3] / (version === 3 ? 1 : version === 2 ? 2 : 4);
  const kbps = BITRATES[version === 3 ? 0 : 1][bytes[at + 2] >> 4];
  if (!rate || !kbps) return undefined;
  const audioBytes = file.size - start - at;
  const found = bytes.toString("latin1", at, at + 48).search(/Xing|Info/);
  if (found < 0 || (bytes[at + found + 7] & 3) !== 3) return (8 * audioBytes) / kbps;
  if (bytes.readUInt32BE(at + found + 12) > audioBytes + SIZE_SLACK_BYTES) throw new Damaged("its audio is cut short");
  return (1000 * bytes.readUInt32BE(at + found + 8) * (version === 3 ? 1152 : 576)) / rate;
}
