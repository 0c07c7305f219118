// Our ID3 frames, as Picard names them. node-id3 makes them; this splices them in beside the frames of other programs.

import NodeID3 from "node-id3";
import type { Tags } from "../../track/tags.ts";
import { type AudioFile, type Edit, FRONT_COVER, paddingFor, type Rewrite } from "./container.ts";

const HEADER_BYTES = 10;
const PADDING_BYTES = 1024;
const V1_BYTES = 128;
const TEXT_FRAMES: Record<string, string> = {
  TITLE: "TIT2",
  ARTIST: "TPE1",
  ALBUM: "TALB",
  ALBUMARTIST: "TPE2",
  ISRC: "TSRC",
  COPYRIGHT: "TCOP",
  LABEL: "TPUB",
};
/** Each with the tag that follows its slash. */
const NUMBER_FRAMES: Record<string, [id: string, total?: string]> = {
  TRACKNUMBER: ["TRCK", "TRACKTOTAL"],
  DISCNUMBER: ["TPOS", "DISCTOTAL"],
  COMPILATION: ["TCMP"],
};

interface Frame {
  id: string;
  flags: Buffer;
  body: Buffer;
}

const sevenBit = (bytes: Uint8Array): number => bytes.reduce((value, byte) => value * 128 + byte, 0);
const toSevenBit = (value: number): Buffer => Buffer.from([21, 14, 7, 0].map((shift) => (value >> shift) & 0x7f));

/** Where the audio begins, after however many tags. */
export async function id3Length(file: AudioFile, from = 0): Promise<number> {
  const head = await file.read(from, HEADER_BYTES);
  if (head.toString("latin1", 0, 3) !== "ID3") return from;
  return id3Length(file, from + HEADER_BYTES * (head[5] & 0x10 ? 2 : 1) + sevenBit(head.subarray(6)));
}

/** Undefined unless the frames, and then nothing but zeros, fill the tag. */
function splitFrames(tag: Buffer, hasPlainSizes: boolean): Frame[] | undefined {
  const frames: Frame[] = [];
  let at = HEADER_BYTES;
  while (/^[A-Z\d]{4}$/.test(tag.toString("latin1", at, at + 4)) && at + HEADER_BYTES <= tag.length) {
    const end = at + HEADER_BYTES + (hasPlainSizes ? tag.readUInt32BE(at + 4) : sevenBit(tag.subarray(at + 4, at + 8)));
    frames.push({
      id: tag.toString("latin1", at, at + 4),
      flags: tag.subarray(at + 8, at + 10),
      body: tag.subarray(at + 10, end),
    });
    at = end;
  }
  return at <= tag.length && tag.subarray(at).every((byte) => byte === 0) ? frames : undefined;
}

/** In an unsynchronised tag of version 2.3, a zero follows each 0xff. This takes those out. Other tags stay as they are. */
export function plainId3(tag: Buffer): Buffer {
  if (tag[3] !== 3 || tag[5] !== 0x80 || HEADER_BYTES + sevenBit(tag.subarray(6, 10)) !== tag.length) return tag;
  const body = Buffer.from(tag.toString("latin1", HEADER_BYTES).replaceAll("\xff\0", "\xff"), "latin1");
  return Buffer.concat([tag.subarray(0, 5), Buffer.of(0), toSevenBit(body.length), body]);
}

function parseTag(tag: Buffer): { version: number; frames: Frame[] } {
  if (tag.length === 0) return { version: 3, frames: [] };
  const refusal = (kind: string): Error =>
    new Error(`it has ${kind}, which cannot be kept whole; save it once with a tag editor`);
  if (tag[3] < 3) throw refusal("an ID3v2.2 tag");
  if (tag[5] !== 0) throw refusal("an extended or unsynchronised ID3 tag");
  if (HEADER_BYTES + sevenBit(tag.subarray(6, 10)) < tag.length) throw refusal("two ID3 tags");
  // iTunes wrote version 2.4 with the sizes of 2.3.
  const frames = (tag[3] === 4 ? splitFrames(tag, false) : undefined) ?? splitFrames(tag, true);
  if (!frames) throw refusal("a damaged ID3 tag");
  if (frames.some(({ id, flags }) => flags[1] !== 0 && /^(TXXX|APIC)$/.test(id))) throw refusal("packed ID3 frames");
  return { version: tag[3], frames };
}

/** The first string of a text frame. */
function textOf({ body }: Frame): string {
  const isBig = body[0] === 2 || (body[0] === 1 && body[1] === 0xfe);
  const encoding = body[0] === 0 ? "latin1" : body[0] === 3 ? "utf-8" : isBig ? "utf-16be" : "utf-16le";
  return new TextDecoder(encoding).decode(body.subarray(1)).split("\0")[0];
}

/** node-id3 writes all text in UTF-16, in which some car stereos cannot read a number. */
const numberFrame = (id: string, digits: string): Frame => ({
  id,
  flags: Buffer.alloc(2),
  body: Buffer.from(`\0${digits}`, "latin1"),
});

function numberFrames(tags: Tags, version: number, old: Frame[]): Frame[] {
  const frames = Object.entries(NUMBER_FRAMES).flatMap(([name, [id, totalName = ""]]) => {
    // A total that is not known now stays as it was.
    const total =
      tags[totalName]?.[0] ??
      old
        .filter((frame) => frame.id === id)
        .map(textOf)[0]
        ?.split("/")[1];
    return tags[name]?.[0] ? [numberFrame(id, [tags[name][0], total].filter(Boolean).join("/"))] : [];
  });
  const [date] = tags.DATE ?? [];
  if (!date) return frames;
  if (version === 4) return [...frames, numberFrame("TDRC", date)];
  // Version 2.3 has a frame for the year and one for day and month, and none for a month alone.
  const [year, month, day] = date.split("-");
  return [...frames, numberFrame("TYER", year), ...(day ? [numberFrame("TDAT", day + month)] : [])];
}

function textFrames({ tags, cover }: Edit): Frame[] {
  const isNumber = (name: string): boolean => name in NUMBER_FRAMES || /^(DATE|TRACKTOTAL|DISCTOTAL)$/.test(name);
  // Servers take names that "; " joins in these two for one artist. A zero parts them, and each has its byte-order mark.
  const separatorOf = (name: string): string => (name.endsWith("ARTISTS") ? "\0\ufeff" : "; ");
  const texts = Object.entries(tags).flatMap(([name, values]) =>
    values.length > 0 && !isNumber(name) ? [{ description: name, value: values.join(separatorOf(name)) }] : [],
  );
  const { own = [], other } = Object.groupBy(texts, ({ description }) =>
    description in TEXT_FRAMES ? "own" : "other",
  );
  const made = NodeID3.create({
    ...Object.fromEntries(own.map(({ description, value }) => [TEXT_FRAMES[description], value])),
    ...(other && { userDefinedText: other }),
    ...(cover && {
      image: { mime: cover.mime, type: { id: FRONT_COVER }, description: "", imageBuffer: Buffer.from(cover.bytes) },
    }),
  });
  return parseTag(made).frames;
}

/** Version 2.3, which car stereos read, unless the file has 2.4. */
export function id3Tag(edit: Edit, oldTag: Buffer = Buffer.alloc(0)): Buffer {
  const { version, frames: old } = parseTag(plainId3(oldTag));
  const replaced = Object.keys(edit.tags).flatMap((name) =>
    name === "DATE"
      ? ["TYER", "TDAT", "TDRC"]
      : [TEXT_FRAMES[name] ?? NUMBER_FRAMES[name]?.[0] ?? `TXXX:${name.toUpperCase()}`],
  );
  const isKept = (frame: Frame): boolean =>
    frame.id === "APIC"
      ? !edit.cover || frame.body[frame.body.indexOf(0, 1) + 1] !== FRONT_COVER
      : !replaced.includes(frame.id === "TXXX" ? `TXXX:${textOf(frame).toUpperCase()}` : frame.id);
  const own = [...textFrames(edit), ...numberFrames(edit.tags, version, old)];
  // Ours keep their places, so that a tag which is up to date keeps its bytes.
  const nameOf = (frame: Frame): string => (frame.id === "TXXX" ? textOf(frame).toUpperCase() : frame.id);
  const frames = old.flatMap((frame) => {
    const at = own.findIndex((one) => nameOf(one) === nameOf(frame));
    return isKept(frame) ? [frame] : at < 0 ? [] : own.splice(at, 1);
  });
  const framed = [...frames, ...own].flatMap(({ id, flags, body }) => {
    const size = version === 4 ? toSevenBit(body.length) : Buffer.from(Uint32Array.of(body.length).buffer).reverse();
    return [Buffer.from(id, "latin1"), size, flags, body];
  });
  const content = Buffer.concat(framed);
  const padding = paddingFor(HEADER_BYTES + content.length, oldTag.length, PADDING_BYTES);
  return Buffer.concat([
    Buffer.from("ID3"),
    Buffer.of(version, 0, 0),
    toSevenBit(content.length + padding.length),
    content,
    padding,
  ]);
}

/** An ID3v1 tag at the end is what old devices show, so it must not go stale. */
function renewedV1(old: Buffer, tags: Tags): Buffer {
  const tail = Buffer.from(old);
  const fields = { TITLE: [3, 30], ARTIST: [33, 30], ALBUM: [63, 30], DATE: [93, 4] };
  for (const [name, [at, length]] of Object.entries(fields))
    if (tags[name]?.[0])
      tail.fill(0, at, at + length).write(tags[name][0].replace(/[^ -ÿ]/gu, "?"), at, length, "latin1");
  if (tags.TRACKNUMBER && tail[125] === 0) tail[126] = Number(tags.TRACKNUMBER[0]);
  return tail;
}

export async function rewriteId3(file: AudioFile, edit: Edit, donor: AudioFile): Promise<Rewrite> {
  const v1Of = async ({ size, read }: AudioFile): Promise<Buffer> => {
    const last = await read(Math.max(0, size - V1_BYTES), V1_BYTES);
    return last.toString("latin1", 0, 3) === "TAG" ? last : Buffer.alloc(0);
  };
  const [head, v1] = [id3Tag(edit, await donor.read(0, await id3Length(donor))), await v1Of(donor)];
  const tail = v1.length > 0 ? renewedV1(v1, edit.tags) : v1;
  return { head, audioFrom: await id3Length(file), audioTo: file.size - (await v1Of(file)).length, tail };
}
