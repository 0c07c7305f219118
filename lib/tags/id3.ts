// ID3v2.3 and 2.4, in the frames that Picard uses. We write 2.3, which car stereos read.

import type { Tags } from "../track/tags.ts";
import { type AudioFile, addTag, type Edit, FRONT_COVER, type Rewrite } from "./container.ts";

const HEADER_BYTES = 10;
/** Larger frames are covers and lyrics, which are not read. */
const MAX_TEXT_BYTES = 4096;
const PADDING_BYTES = 1024;
const TEXT_FRAMES: Record<string, string> = {
  TIT2: "TITLE",
  TPE1: "ARTIST",
  TALB: "ALBUM",
  TPE2: "ALBUMARTIST",
  TRCK: "TRACKNUMBER",
  TPOS: "DISCNUMBER",
  TSRC: "ISRC",
  TCOP: "COPYRIGHT",
  TPUB: "LABEL",
  TCMP: "COMPILATION",
};
const TOTALS: Record<string, string> = { TRACKNUMBER: "TRACKTOTAL", DISCNUMBER: "DISCTOTAL" };
const DATE_FRAMES = ["TYER", "TDAT", "TDRC"];

interface Frame {
  id: string;
  position: number;
  /** With its header. */
  length: number;
}

const sevenBit = (bytes: Uint8Array): number => bytes.reduce((value, byte) => value * 128 + byte, 0);
const toSevenBit = (value: number): Buffer => Buffer.from([21, 14, 7, 0].map((shift) => (value >> shift) & 0x7f));

/** Where the audio begins. Zero without a tag. */
export async function id3Length(file: AudioFile): Promise<number> {
  const head = await file.read(0, HEADER_BYTES);
  return head.toString("latin1", 0, 3) === "ID3"
    ? HEADER_BYTES * (head[5] & 0x10 ? 2 : 1) + sevenBit(head.subarray(6))
    : 0;
}

/** Undefined for version 2.2, and for unsynchronised, compressed or extended tags. */
async function listFrames(file: AudioFile): Promise<{ version: number; frames: Frame[] } | undefined> {
  const end = await id3Length(file);
  const [version, , flags] = end === 0 ? [3, 0, 0] : (await file.read(3, 3)).values();
  if (version < 3 || flags !== 0) return undefined;
  const frames: Frame[] = [];
  for (let position = HEADER_BYTES; position + HEADER_BYTES <= end; ) {
    const head = await file.read(position, HEADER_BYTES);
    if (head.length < HEADER_BYTES || head[0] === 0) break;
    const length = HEADER_BYTES + (version === 4 ? sevenBit(head.subarray(4, 8)) : head.readUInt32BE(4));
    if (head[9] !== 0 || position + length > end) return undefined;
    frames.push({ id: head.toString("latin1", 0, 4), position, length });
    position += length;
  }
  return { version, frames };
}

function stringsOf(encoding: number, bytes: Buffer): string[] {
  const isBig = encoding === 2 || (encoding === 1 && bytes[0] === 0xfe);
  const text =
    encoding === 0
      ? bytes.toString("latin1")
      : new TextDecoder(encoding === 3 ? "utf-8" : isBig ? "utf-16be" : "utf-16le").decode(bytes);
  return text.replaceAll("\ufeff", "").split("\0");
}

/** Its name among our tags, then its values. */
function parseFrame(id: string, body: Buffer): string[] {
  if (id === "TXXX") return stringsOf(body[0], body.subarray(1));
  if (id === "COMM") return ["COMMENT", ...stringsOf(body[0], body.subarray(4)).slice(1)];
  if (id === "UFID") return ["MUSICBRAINZ_TRACKID", ...stringsOf(0, body).slice(1)];
  // An address is Latin-1, whatever its description is in.
  if (id.startsWith("W")) return [id, stringsOf(0, body).findLast(Boolean) ?? ""];
  return id.startsWith("T") ? [TEXT_FRAMES[id] ?? id, ...stringsOf(body[0], body.subarray(1))] : [];
}

export async function readId3(file: AudioFile): Promise<Tags | undefined> {
  const listed = await listFrames(file);
  const tags: Tags = {};
  for (const { id, position, length } of listed?.frames.filter((frame) => frame.length < MAX_TEXT_BYTES) ?? []) {
    const [name, ...values] = parseFrame(id, await file.read(position + HEADER_BYTES, length - HEADER_BYTES));
    if (name) addTag(tags, name, ...values.filter(Boolean));
  }
  return listed && tags;
}

/** Plain ASCII takes a byte a character: some readers take numbers in no other form. */
function textBody(...strings: string[]): Buffer {
  if (/^[ -~]*$/.test(strings.join(""))) return Buffer.from(`\0${strings.join("\0")}`, "latin1");
  return Buffer.concat([Buffer.of(1), Buffer.from(strings.map((text) => `\ufeff${text}`).join("\0"), "utf16le")]);
}

function framesOfEdit({ tags, cover }: Edit, version: number): [string, Buffer][] {
  const frames = Object.entries(tags).flatMap(([name, values]): [string, Buffer][] => {
    const id = Object.keys(TEXT_FRAMES).find((candidate) => TEXT_FRAMES[candidate] === name);
    if (values.length === 0 || Object.values(TOTALS).includes(name)) return [];
    if (id) return [[id, textBody([values[0], ...(tags[TOTALS[name]] ?? [])].join("/"))]];
    if (name !== "DATE") return [["TXXX", textBody(name, values.join("; "))]];
    if (version === 4) return [["TDRC", textBody(values[0])]];
    // Version 2.3 has a frame for the year and one for day and month, and none for a month alone.
    const [year, month, day] = values[0].split("-");
    return [["TYER", textBody(year)], ...(day ? [["TDAT", textBody(day + month)] as [string, Buffer]] : [])];
  });
  if (cover)
    frames.push([
      "APIC",
      Buffer.concat([Buffer.from(`\0${cover.mime}\0`, "latin1"), Buffer.of(FRONT_COVER, 0), cover.bytes]),
    ]);
  return frames;
}

/** `kept` are whole frames of the same version. */
export function id3Tag(edit: Edit, version = 3, kept: Buffer[] = []): Buffer {
  const own = framesOfEdit(edit, version).flatMap(([id, body]) => {
    const head = Buffer.alloc(HEADER_BYTES);
    head.write(id, "latin1");
    if (version === 4) head.set(toSevenBit(body.length), 4);
    else head.writeUInt32BE(body.length, 4);
    return [head, body];
  });
  const body = Buffer.concat([...own, ...kept, Buffer.alloc(PADDING_BYTES)]);
  return Buffer.concat([Buffer.from("ID3"), Buffer.of(version, 0, 0), toSevenBit(body.length), body]);
}

export async function rewriteId3(file: AudioFile, edit: Edit): Promise<Rewrite> {
  const listed = await listFrames(file);
  if (!listed) throw new Error("its ID3 tag is of a kind that cannot be kept whole");
  const names = new Set(Object.keys(edit.tags).map((name) => name.toUpperCase()));
  const kept: Buffer[] = [];
  for (const { id, position, length } of listed.frames) {
    const frame = await file.read(position, length);
    const body = frame.subarray(HEADER_BYTES);
    const name = DATE_FRAMES.includes(id) ? "DATE" : parseFrame(id, body)[0]?.toUpperCase();
    const isOldCover = id === "APIC" && edit.cover !== undefined && body[body.indexOf(0, 1) + 1] === FRONT_COVER;
    if (!names.has(name) && !isOldCover) kept.push(frame);
  }
  return { head: id3Tag(edit, listed.version, kept), restFrom: await id3Length(file) };
}
