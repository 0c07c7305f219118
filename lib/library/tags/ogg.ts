// Opus and Vorbis in Ogg pages (RFC 3533, RFC 7845).

import { sum } from "../../system/statistics.ts";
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
import { editComments, parseComments, tagsOfComments } from "./vorbis.ts";

const PAGE_HEADER_BYTES = 27;
const MAX_PAGE_BYTES = 65_307;
const [CONTINUED, LAST_PAGE] = [1, 4];
/** A first page of audio holds no more samples than this. A stream that was cut out of a longer one counts on from there. */
const MAX_FIRST_SAMPLES = 96_000n;
const PADDING_BYTES = 512;
const crc32 = crcOf(0x04c11db7, 32);

interface OggPage {
  position: number;
  bodyPosition: number;
  end: number;
  lacing: Buffer;
}

async function pageAt(file: AudioFile, position: number): Promise<OggPage> {
  const head = await file.read(position, PAGE_HEADER_BYTES + 255);
  if (head.toString("latin1", 0, 4) !== "OggS") throw new Damaged("its pages are cut short");
  const lacing = head.subarray(PAGE_HEADER_BYTES, PAGE_HEADER_BYTES + head[26]);
  const bodyPosition = position + PAGE_HEADER_BYTES + lacing.length;
  return { position, bodyPosition, end: bodyPosition + sum([...lacing]), lacing };
}

/** The first packet has a page to itself, and the comments begin the next. */
export async function readHeaders(
  file: AudioFile,
): Promise<{ first: OggPage; identity: Buffer; comments: Buffer; end: number }> {
  const first = await pageAt(file, 0);
  const identity = await file.read(first.bodyPosition, first.end - first.bodyPosition);
  const parts: Buffer[] = [];
  for (let page = await pageAt(file, first.end); ; page = await pageAt(file, page.end)) {
    const last = page.lacing.findIndex((size) => size < 255);
    parts.push(await file.read(page.bodyPosition, sum([...page.lacing.subarray(0, last < 0 ? undefined : last + 1)])));
    if (last >= 0) return { first, identity, comments: Buffer.concat(parts), end: page.end };
  }
}

/** How many samples there are by the last page. Undefined if that is not there, or not whole. */
export async function endOfLastPage(file: AudioFile): Promise<number | undefined> {
  const end = await withoutTrailers(file);
  const from = Math.max(0, end - MAX_PAGE_BYTES);
  const tail = await file.read(from, end - from);
  const at = tail.lastIndexOf("OggS\0");
  const isWhole = at >= 0 && (tail[at + 5] & LAST_PAGE) > 0 && (await pageAt(file, from + at)).end <= end;
  return isWhole ? Number(tail.readBigInt64LE(at + 6)) : undefined;
}

/** music-metadata finds no tags in FLAC inside Ogg. Undefined for any other codec. */
export async function readOggFlac(file: AudioFile): Promise<Contents | undefined> {
  if ((await file.read(PAGE_HEADER_BYTES + 1, 5)).toString("latin1") !== "\x7fFLAC") return undefined;
  const { identity, comments } = await readHeaders(file);
  const rate = identity.readUIntBE(27, 3) >> 4;
  return {
    tags: tagsOfComments(parseComments(comments.subarray(4))),
    lengthMs: (1000 * ((await endOfLastPage(file)) ?? 0)) / rate,
  };
}

/** Only then does the last page's position give the length. */
export async function startsAtZero(file: AudioFile): Promise<boolean> {
  for (let page = await pageAt(file, 0); ; page = await pageAt(file, page.end)) {
    const samples = (await file.read(page.position + 6, 8)).readBigInt64LE();
    if (samples > 0n || page.end >= file.size) return samples <= MAX_FIRST_SAMPLES;
  }
}

/** What follows a stream's last page, and is no page, is not audio. */
export async function pageSumsHold(file: AudioFile): Promise<boolean> {
  for (let [at, isEnded] = [0, false]; ; ) {
    if ((await file.read(at, 4)).toString("latin1") !== "OggS") return isEnded;
    const bytes = Buffer.from(await file.read(at, (await pageAt(file, at)).end - at));
    if (bytes.length < PAGE_HEADER_BYTES || bytes.readUInt32LE(22) !== crc32(bytes.fill(0, 22, 26))) return false;
    [at, isEnded] = [at + bytes.length, (bytes[5] & LAST_PAGE) > 0];
  }
}

/** Every page is numbered and summed anew, as the comments may take more pages than before. */
export async function rewriteOpus(file: AudioFile, edit: Edit, donor: AudioFile): Promise<Rewrite> {
  const [{ first, identity, end }, { comments }] = [await readHeaders(file), await readHeaders(donor)];
  if (identity.toString("latin1", 0, 8) !== "OpusHead") throw new Error("of Ogg files, only Opus can be tagged");
  const { rest, ...old } = parseComments(comments.subarray(8));
  // What follows the comments is padding, unless its first bit says that it is to be kept.
  const edited = editComments({ ...old, rest: rest[0] & 1 ? rest : Buffer.alloc(0) }, edit);
  const padding = rest[0] & 1 ? Buffer.alloc(0) : paddingFor(8 + edited.length, comments.length, PADDING_BYTES);
  const packet = Buffer.concat([comments.subarray(0, 8), edited, padding]);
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
  return { head: Buffer.concat(pages), audioFrom: file.size, audioTo: file.size, tail: Buffer.alloc(0) };
}
