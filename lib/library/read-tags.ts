// Reads what identifies a file in the library, without its audio or its cover.
import { open } from "node:fs/promises";
import * as v from "valibot";
import { parseTrackRef } from "../track/ids.ts";
import { ID_TAG } from "../track/tags.ts";

const ID3_HEADER_BYTES = 10;
const MAX_TEXT_FRAME_BYTES = 65_536;

export const IdentitySchema = v.object({
  id: v.optional(v.string()),
  album: v.optional(v.string()),
  disc: v.optional(v.number()),
  track: v.optional(v.number()),
});
export type Identity = v.InferOutput<typeof IdentitySchema>;

const sevenBitNumber = (bytes: Uint8Array): number => bytes.reduce((value, byte) => value * 128 + byte, 0);

/** A plain ID3v2.3 or 2.4 tag cut down to its text frames: music-metadata would read the cover as well. */
async function id3TextOnly(path: string): Promise<Buffer | undefined> {
  await using file = await open(path, "r");
  const read = async (position: number, length: number): Promise<Buffer> =>
    (await file.read(Buffer.alloc(length), 0, length, position)).buffer;
  const header = await read(0, ID3_HEADER_BYTES);
  const [version, , flags] = header.subarray(3);
  if (header.toString("latin1", 0, 3) !== "ID3" || ![3, 4].includes(version) || flags !== 0) return undefined;
  const frames: Buffer[] = [];
  for (let at = ID3_HEADER_BYTES; at < sevenBitNumber(header.subarray(6)); ) {
    const head = await read(at, ID3_HEADER_BYTES);
    if (head[0] === 0) break;
    const size = ID3_HEADER_BYTES + (version === 4 ? sevenBitNumber(head.subarray(4, 8)) : head.readUInt32BE(4));
    if (head.toString("latin1", 0, 1) === "T" && size < MAX_TEXT_FRAME_BYTES) frames.push(await read(at, size));
    at += size;
  }
  const body = Buffer.concat([...frames, Buffer.alloc(ID3_HEADER_BYTES)]);
  header.set(
    [21, 14, 7, 0].map((shift) => (body.length >> shift) & 0x7f),
    6,
  );
  return Buffer.concat([header, body]);
}

export async function readIdentity(path: string): Promise<Identity> {
  const { parseBuffer, parseFile } = await import("music-metadata");
  const options = { skipCovers: true, skipPostHeaders: true, duration: false };
  const text = /\.mp3$/i.test(path) ? await id3TextOnly(path) : undefined;
  const { native, common, format } = text
    ? await parseBuffer(text, "audio/mpeg", options)
    : await parseFile(path, options);
  if (!text && !format.container) throw new Error("it holds no audio");
  const tag = Object.values(native)
    .flat()
    .find(({ id }) => id.toLowerCase().split(":").at(-1) === ID_TAG.toLowerCase());
  const id = typeof tag?.value === "string" ? (parseTrackRef(tag.value.trim()).id ?? tag.value) : undefined;
  return { id, album: common.album, disc: common.disk.no ?? undefined, track: common.track.no ?? undefined };
}
