// FLAC's metadata blocks (RFC 9639), and the test that its last frame is there.
import { type AudioFile, type Contents, crcOf, Damaged, type Edit, type Rewrite } from "./container.ts";
import { editComments, isFrontCover, parseComments, pictureBlock, tagsOfComments } from "./vorbis.ts";

const [STREAMINFO, COMMENTS, PICTURE] = [0, 4, 6];
/** For a stream that does not state its largest frame. */
const MAX_FRAME_BYTES = 1 << 18;
/** Room for a tag that some programs append. */
const TRAILER = { bytes: 2048, start: /APETAGEX|TAG/g };
const [crc8, crc16] = [crcOf(0x07, 8), crcOf(0x8005, 16)];

interface Block {
  type: number;
  position: number;
  length: number;
}

async function listBlocks(file: AudioFile, start: number): Promise<{ blocks: Block[]; end: number }> {
  const blocks: Block[] = [];
  for (let at = start + 4; ; ) {
    const head = await file.read(at, 4);
    if (head.length < 4 || blocks.length > 1000) throw new Damaged("it ends before its audio begins");
    blocks.push({ type: head[0] & 0x7f, position: at + 4, length: head.readUIntBE(1, 3) });
    at += 4 + head.readUIntBE(1, 3);
    if (head[0] & 0x80) return { blocks, end: at };
  }
}

/** The number of the sample after the frame whose header is here, if one is. */
function frameEnd(bytes: Buffer, at: number, blockSize: number): number | undefined {
  if ((bytes[at + 1] & 0xfe) !== 0xf8 || at + 8 > bytes.length) return undefined;
  // The frame's or the first sample's number, coded as UTF-8 is.
  const ones = Math.clz32(~(bytes[at + 4] << 24));
  let number = bytes[at + 4] & (0x7f >> ones);
  let next = at + 5;
  for (; next < at + 4 + ones; next++) number = number * 64 + (bytes[next] & 0x3f);
  const [sizeCode, rateCode] = [bytes[at + 2] >> 4, bytes[at + 2] & 15];
  const stated = sizeCode === 6 ? bytes[next++] : sizeCode === 7 ? 256 * bytes[next++] + bytes[next++] : undefined;
  const size =
    stated !== undefined ? stated + 1 : sizeCode === 1 ? 192 : sizeCode < 6 ? 144 << sizeCode : 1 << sizeCode;
  next += rateCode === 12 ? 1 : rateCode > 12 ? 2 : 0;
  return crc8(bytes.subarray(at, next)) === bytes[next]
    ? number * (bytes[at + 1] & 1 ? 1 : blockSize) + size
    : undefined;
}

/** The number of samples, by the last frame, which must be whole and, where `total` is stated, reach that. */
async function countSamples(file: AudioFile, audioStart: number, info: Buffer, total: number): Promise<number> {
  const from = Math.max(audioStart, file.size - (info.readUIntBE(7, 3) || MAX_FRAME_BYTES) - TRAILER.bytes);
  const tail = await file.read(from, file.size - from);
  const trailerAt = Math.max(0, tail.length - TRAILER.bytes);
  const ends = [
    tail.length,
    ...[...tail.toString("latin1", trailerAt).matchAll(TRAILER.start)].map(({ index }) => trailerAt + index),
  ];
  for (let at = tail.lastIndexOf(0xff); at >= 0; at = at > 0 ? tail.lastIndexOf(0xff, at - 1) : -1) {
    const end = frameEnd(tail, at, info.readUInt16BE(2));
    if (end !== undefined && end >= total && ends.some((to) => to > at && crc16(tail.subarray(at, to)) === 0))
      return end;
  }
  throw new Damaged("its audio is cut short");
}

export async function readFlac(file: AudioFile, start: number): Promise<Contents> {
  const { blocks, end } = await listBlocks(file, start);
  const body = (type: number): Promise<Buffer> | undefined => {
    const block = blocks.find((one) => one.type === type);
    return block && file.read(block.position, block.length);
  };
  const [info, comments] = [await body(STREAMINFO), await body(COMMENTS)];
  if (!info) throw new Damaged("it has no stream information");
  const samples = await countSamples(file, end, info, info.readUIntBE(13, 5) % 2 ** 36);
  return {
    tags: comments ? tagsOfComments(parseComments(comments)) : {},
    lengthMs: (1000 * samples) / (info.readUIntBE(10, 3) >> 4),
  };
}

export async function rewriteFlac(file: AudioFile, start: number, { tags, cover }: Edit): Promise<Rewrite> {
  const { blocks, end } = await listBlocks(file, start);
  const bodies: [number, Buffer][] = [];
  let picture = cover && pictureBlock(cover);
  for (const { type, position, length } of blocks) {
    const body = await file.read(position, length);
    if (type === COMMENTS) bodies.push([type, editComments(parseComments(body), { tags })]);
    else if (type !== PICTURE || !cover || !isFrontCover(body)) bodies.push([type, body]);
    else if (picture) [bodies[bodies.length], picture] = [[type, picture], undefined];
  }
  if (picture) bodies.push([PICTURE, picture]);
  const framed = bodies.flatMap(([type, body], index) => {
    const head = Buffer.of(type | (index === bodies.length - 1 ? 0x80 : 0), 0, 0, 0);
    head.writeUIntBE(body.length, 1, 3);
    return [head, body];
  });
  return { head: Buffer.concat([await file.read(0, start + 4), ...framed]), restFrom: end };
}
