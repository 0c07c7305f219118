// Opus and Vorbis in Ogg pages (RFC 3533, RFC 7845).

import { sum } from "../system/statistics.ts";
import { type AudioFile, type Contents, crcOf, Damaged, type Edit, type Rewrite } from "./container.ts";
import { editComments, parseComments, tagsOfComments } from "./vorbis.ts";

const PAGE_HEADER_BYTES = 27;
const MAX_PAGE_BYTES = 65_307;
const [CONTINUED, LAST_PAGE] = [1, 4];
const OPUS_RATE = 48_000;
const crc32 = crcOf(0x04c11db7, 32);

interface Page {
  position: number;
  bodyPosition: number;
  end: number;
  lacing: Buffer;
}

async function pageAt(file: AudioFile, position: number): Promise<Page> {
  const head = await file.read(position, PAGE_HEADER_BYTES + 255);
  if (head.toString("latin1", 0, 4) !== "OggS") throw new Damaged("its pages are cut short");
  const lacing = head.subarray(PAGE_HEADER_BYTES, PAGE_HEADER_BYTES + head[26]);
  const bodyPosition = position + PAGE_HEADER_BYTES + lacing.length;
  return { position, bodyPosition, end: bodyPosition + sum([...lacing]), lacing };
}

/** The first packet has a page to itself, and the comments begin the next. */
async function readHeaders(file: AudioFile): Promise<{ first: Page; identity: Buffer; comments: Buffer; end: number }> {
  const first = await pageAt(file, 0);
  const identity = await file.read(first.bodyPosition, first.end - first.bodyPosition);
  const parts: Buffer[] = [];
  for (let page = await pageAt(file, first.end); ; page = await pageAt(file, page.end)) {
    const last = page.lacing.findIndex((size) => size < 255);
    parts.push(await file.read(page.bodyPosition, sum([...page.lacing.subarray(0, last < 0 ? undefined : last + 1)])));
    if (last >= 0) return { first, identity, comments: Buffer.concat(parts), end: page.end };
  }
}

/** Undefined for another codec. */
export async function readOgg(file: AudioFile): Promise<Contents | undefined> {
  const { identity, comments } = await readHeaders(file);
  const isOpus = identity.toString("latin1", 0, 8) === "OpusHead";
  if (!isOpus && identity.toString("latin1", 1, 7) !== "vorbis") return undefined;
  const from = Math.max(0, file.size - MAX_PAGE_BYTES - 128);
  const tail = await file.read(from, file.size - from);
  const at = tail.lastIndexOf("OggS\0");
  if (at < 0 || !(tail[at + 5] & LAST_PAGE) || (await pageAt(file, from + at)).end > file.size)
    throw new Damaged("its audio is cut short");
  const samples = Number(tail.readBigUInt64LE(at + 6)) - (isOpus ? identity.readUInt16LE(10) : 0);
  const tags = tagsOfComments(parseComments(comments.subarray(isOpus ? 8 : 7)));
  return { tags, lengthMs: (1000 * samples) / (isOpus ? OPUS_RATE : identity.readUInt32LE(12)) };
}

/** Every page is numbered and summed anew, as the comments may take more pages than before. */
export async function rewriteOpus(file: AudioFile, edit: Edit): Promise<Rewrite> {
  const { first, identity, comments, end } = await readHeaders(file);
  if (identity.toString("latin1", 0, 8) !== "OpusHead") throw new Error("of Ogg files, only Opus can be tagged");
  const packet = Buffer.concat([comments.subarray(0, 8), editComments(parseComments(comments.subarray(8)), edit)]);
  const pages = [Buffer.from(await file.read(0, first.end))];
  const lacing = Buffer.concat([Buffer.alloc(Math.floor(packet.length / 255), 255), Buffer.of(packet.length % 255)]);
  for (let from = 0; from < lacing.length; from += 255) {
    const own = lacing.subarray(from, from + 255);
    const head = Buffer.from(pages[0].subarray(0, PAGE_HEADER_BYTES));
    [head[5], head[26]] = [from > 0 ? CONTINUED : 0, own.length];
    // A page on which no packet ends has no position.
    head.fill(from + 255 < lacing.length ? 0xff : 0, 6, 14);
    pages.push(Buffer.concat([head, own, packet.subarray(255 * from, 255 * (from + 255))]));
  }
  for (let at = end; at < file.size; ) {
    const page = await pageAt(file, at);
    pages.push(Buffer.from(await file.read(at, page.end - at)));
    at = page.end;
  }
  for (const [index, page] of pages.entries()) {
    page.writeUInt32LE(index, 18);
    page.writeUInt32LE(crc32(page.fill(0, 22, 26)), 22);
  }
  return { head: Buffer.concat(pages), restFrom: file.size };
}
