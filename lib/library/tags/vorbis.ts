// Vorbis comments and picture blocks, which FLAC and Ogg share.

import type { Image } from "../../track/image.ts";
import type { Tags } from "../../track/tags.ts";
import { addTag, Damaged, type Edit, FRONT_COVER } from "./container.ts";

export const PICTURE_COMMENT = "METADATA_BLOCK_PICTURE";

export interface Comments {
  vendor: Buffer;
  /** Each `NAME=value`. */
  fields: Buffer[];
  /** What follows them. */
  rest: Buffer;
}

export function parseComments(bytes: Buffer): Comments {
  let at = 0;
  function next(): Buffer {
    const end = at + 4 + bytes.readUInt32LE(at);
    if (end > bytes.length) throw new Damaged("its tags are cut short");
    const field = bytes.subarray(at + 4, end);
    at = end;
    return field;
  }
  const vendor = next();
  const fields: Buffer[] = [];
  let count = bytes.readUInt32LE(at);
  for (at += 4; count > 0; count--) fields.push(next());
  return { vendor, fields, rest: bytes.subarray(at) };
}

const nameOf = (field: Buffer): string => field.toString("latin1", 0, Math.max(0, field.indexOf("="))).toUpperCase();

export function tagsOfComments({ fields }: Comments): Tags {
  const tags: Tags = {};
  for (const field of fields) {
    const name = nameOf(field);
    if (name !== PICTURE_COMMENT) addTag(tags, name, field.toString("utf8", name.length + 1));
  }
  return tags;
}

function numbers(values: number[], write: "writeUInt32LE" | "writeUInt32BE"): Buffer {
  const bytes = Buffer.alloc(4 * values.length);
  for (const [index, value] of values.entries()) bytes[write](value, 4 * index);
  return bytes;
}

export function pictureBlock({ bytes, mime, width, height }: Image): Buffer {
  const before = numbers([FRONT_COVER, mime.length], "writeUInt32BE");
  return Buffer.concat([
    before,
    Buffer.from(mime),
    numbers([0, width, height, 24, 0, bytes.length], "writeUInt32BE"),
    bytes,
  ]);
}

export const isFrontCover = (block: Buffer): boolean => block.length >= 4 && block.readUInt32BE(0) === FRONT_COVER;

/** With a `cover`, that goes into a comment, as Ogg has it. */
export function editComments({ vendor, fields, rest }: Comments, { tags, cover }: Edit): Buffer {
  const names = new Set(Object.keys(tags).map((name) => name.toUpperCase()));
  const isOldCover = (field: Buffer): boolean =>
    nameOf(field) === PICTURE_COMMENT &&
    isFrontCover(Buffer.from(field.toString("latin1", PICTURE_COMMENT.length + 1, 40), "base64"));
  const added = Object.entries({
    ...tags,
    ...(cover && { [PICTURE_COMMENT]: [pictureBlock(cover).toString("base64")] }),
  });
  const fresh = new Map(
    added.map(([name, values]) => [name.toUpperCase(), values.map((value) => Buffer.from(`${name}=${value}`))]),
  );
  // A new value takes the old one's place, so that comments which are up to date keep their bytes.
  const renewed = fields.flatMap((field) => {
    if (!names.has(nameOf(field)) && !(cover && isOldCover(field))) return [field];
    return fresh.get(nameOf(field))?.splice(0) ?? [];
  });
  const all = [...renewed, ...[...fresh.values()].flat()];
  const sized = (field: Buffer): Buffer[] => [numbers([field.length], "writeUInt32LE"), field];
  return Buffer.concat([...sized(vendor), numbers([all.length], "writeUInt32LE"), ...all.flatMap(sized), rest]);
}
