// FLAC's metadata blocks (RFC 9639), and the test that its last frame is there.
import {
  type AudioFile,
  type Contents,
  crcOf,
  Damaged,
  type Edit,
  paddingFor,
  type Rewrite,
  withoutTrailers,
} from "./container.ts";
import { id3Length } from "./id3.ts";
import { editComments, isFrontCover, parseComments, pictureBlock, tagsOfComments } from "./vorbis.ts";

const [STREAMINFO, PADDING, SEEK_TABLE, COMMENTS, PICTURE] = [0, 1, 3, 4, 6];
/** Room for a tag editor, so that it need not rewrite the file. */
export const PADDING_BYTES = 4096;
/** For a stream that does not state its largest frame. */
const MAX_FRAME_BYTES = 1 << 18;
const [crc8, crc16] = [crcOf(0x07, 8), crcOf(0x8005, 16)];

interface MetadataBlock {
  type: number;
  position: number;
  length: number;
}

export async function listBlocks(file: AudioFile, start: number): Promise<{ blocks: MetadataBlock[]; end: number }> {
  const blocks: MetadataBlock[] = [];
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
  const audioEnd = await withoutTrailers(file);
  const from = Math.max(audioStart, audioEnd - (info.readUIntBE(7, 3) || MAX_FRAME_BYTES));
  const tail = await file.read(from, audioEnd - from);
  for (let at = tail.lastIndexOf(0xff); at >= 0; at = at > 0 ? tail.lastIndexOf(0xff, at - 1) : -1) {
    const end = frameEnd(tail, at, info.readUInt16BE(2));
    if (end !== undefined && end >= total && crc16(tail.subarray(at)) === 0) return end;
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

async function readBlocks(file: AudioFile, start: number): Promise<{ bodies: [number, Buffer][]; end: number }> {
  const { blocks, end } = await listBlocks(file, start);
  const bodies: [number, Buffer][] = [];
  for (const { type, position, length } of blocks) bodies.push([type, await file.read(position, length)]);
  return { bodies, end };
}

export async function rewriteFlac(file: AudioFile, { tags, cover }: Edit, donor: AudioFile): Promise<Rewrite> {
  const start = await id3Length(donor);
  const [own, given] = [await readBlocks(file, await id3Length(file)), await readBlocks(donor, start)];
  let picture = cover && pictureBlock(cover);
  const bodies = given.bodies.flatMap(([type, body]): [number, Buffer][] => {
    if (type === STREAMINFO || type === SEEK_TABLE) return own.bodies.filter(([other]) => other === type);
    if (type === COMMENTS) return [[type, editComments(parseComments(body), { tags })]];
    if (type !== PICTURE || !cover || !isFrontCover(body)) return type === PADDING ? [] : [[type, body]];
    const first = picture;
    picture = undefined;
    return first ? [[type, first]] : [];
  });
  if (picture) bodies.push([PICTURE, picture]);
  const usedBytes = bodies.reduce((total, [, body]) => total + 4 + body.length, start + 4);
  const padding = paddingFor(usedBytes + 4, given.end, PADDING_BYTES);
  if (usedBytes !== own.end || donor !== file) bodies.push([PADDING, padding.subarray(0, 0xffffff)]);
  const framed = bodies.flatMap(([type, body], index) => {
    const head = Buffer.of(type | (index === bodies.length - 1 ? 0x80 : 0), 0, 0, 0);
    head.writeUIntBE(body.length, 1, 3);
    return [head, body];
  });
  const head = Buffer.concat([await donor.read(0, start + 4), ...framed]);
  return { head, audioFrom: own.end, audioTo: file.size, tail: Buffer.alloc(0) };
}
