// The tags of an M4A file: iTunes's items, free-form ones, and QuickTime's numbered keys.

import type { Tags } from "../track/tags.ts";
import { type AudioFile, addTag, type Contents, Damaged } from "./container.ts";

const ITEMS: Record<string, string> = {
  "©nam": "TITLE",
  "©ART": "ARTIST",
  "©alb": "ALBUM",
  aART: "ALBUMARTIST",
  "©cmt": "COMMENT",
  trkn: "TRACKNUMBER",
  disk: "DISCNUMBER",
};
/** As ffmpeg names them among QuickTime's keys. */
const KEYS: Record<string, string> = { album_artist: "ALBUMARTIST", track: "TRACKNUMBER", disc: "DISCNUMBER" };
const MAX_TEXT_BYTES = 4096;
const MAX_BOXES = 10_000;

interface Box {
  name: string;
  /** Of its content. */
  position: number;
  end: number;
}

async function boxesIn(file: AudioFile, from: number, to: number): Promise<Box[]> {
  const boxes: Box[] = [];
  for (let at = from; at + 8 <= to && boxes.length < MAX_BOXES; at = boxes[boxes.length - 1].end) {
    const head = await file.read(at, 16);
    const name = head.toString("latin1", 4, 8);
    if (head.toString("latin1", 0, 3) === "TAG") break;
    const isLarge = head.readUInt32BE(0) === 1;
    const size = isLarge ? Number(head.readBigUInt64BE(8)) : head.readUInt32BE(0) || to - at;
    if (size < 8 || at + size > to) throw new Damaged("it is cut short");
    boxes.push({ name, position: at + (isLarge ? 16 : 8), end: at + size });
  }
  return boxes;
}

export async function readMp4(file: AudioFile): Promise<Contents> {
  const inside = (box: Box | undefined, skip = 0): Promise<Box[]> =>
    boxesIn(file, (box?.position ?? 0) + skip, box?.end ?? 0);
  const named = (boxes: Box[], name: string): Box | undefined => boxes.find((box) => box.name === name);
  const bytesOf = ({ position, end }: Box, skip = 0): Promise<Buffer> =>
    file.read(position + skip, end - position - skip);
  const top = await boxesIn(file, 0, file.size);
  const movie = await inside(named(top, "moov"));
  const header = named(movie, "mvhd");
  if (!header || !named(top, "mdat")) throw new Damaged("it is cut short");
  const times = await bytesOf(header);
  const lengthMs =
    times[0] === 1
      ? (1000 * Number(times.readBigUInt64BE(24))) / times.readUInt32BE(20)
      : (1000 * times.readUInt32BE(16)) / times.readUInt32BE(12);

  const tags: Tags = {};
  for (const meta of [...movie, ...(await inside(named(movie, "udta")))].filter(({ name }) => name === "meta")) {
    // QuickTime's has no version field before its boxes.
    const parts = await inside(meta, (await file.read(meta.position + 4, 4)).toString() === "hdlr" ? 0 : 4);
    const keys: string[] = [];
    for (const key of await inside(named(parts, "keys"), 8)) keys.push((await bytesOf(key)).toString());
    for (const item of (await inside(named(parts, "ilst"))).filter(
      ({ position, end }) => end - position < MAX_TEXT_BYTES,
    )) {
      const fields = await inside(item);
      const [data, own] = [named(fields, "data"), named(fields, "name")];
      const key = keys[Buffer.from(item.name, "latin1").readUInt32BE(0) - 1];
      const name = own ? (await bytesOf(own, 4)).toString() : (ITEMS[item.name] ?? KEYS[key] ?? key ?? item.name);
      const value = data && (await bytesOf(data, 8));
      if (value)
        addTag(tags, name, ["trkn", "disk"].includes(item.name) ? String(value.readUInt16BE(2)) : value.toString());
    }
  }
  return { tags, lengthMs: lengthMs || undefined };
}
