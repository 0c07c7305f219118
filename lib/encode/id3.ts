// Our tags as ID3v2.3, in the frames that Picard uses.
import NodeID3 from "node-id3";
import type { Image } from "../track/image.ts";
import type { Tags } from "../track/tags.ts";

const FRONT_COVER = 3;

export function id3Tag(tags: Tags, cover: Image | undefined): Buffer {
  const {
    TITLE,
    ARTIST,
    ALBUM,
    ALBUMARTIST,
    TRACKNUMBER,
    TRACKTOTAL,
    DISCNUMBER,
    DISCTOTAL,
    DATE,
    ISRC,
    COPYRIGHT,
    LABEL,
    COMPILATION,
    ...others
  } = tags;
  const outOf = (number?: string[], total?: string[]): string[] | undefined =>
    number && [[...number, ...(total ?? [])].join("/")];
  // Version 2.3 has a frame for the year and one for day and month, and none for a month alone.
  const [year, month, day] = DATE?.[0].split("-") ?? [];
  const frames: Record<string, string[] | undefined> = {
    TIT2: TITLE,
    TPE1: ARTIST,
    TALB: ALBUM,
    TPE2: ALBUMARTIST,
    TRCK: outOf(TRACKNUMBER, TRACKTOTAL),
    TPOS: outOf(DISCNUMBER, DISCTOTAL),
    TYER: year ? [year] : undefined,
    TDAT: day ? [day.slice(0, 2) + month] : undefined,
    TSRC: ISRC,
    TCOP: COPYRIGHT,
    TPUB: LABEL,
    TCMP: COMPILATION,
  };
  return NodeID3.create({
    ...Object.fromEntries(Object.entries(frames).flatMap(([frame, values]) => (values ? [[frame, values[0]]] : []))),
    userDefinedText: Object.entries(others).map(([description, values]) => ({ description, value: values.join("; ") })),
    ...(cover && {
      image: { mime: cover.mime, type: { id: FRONT_COVER }, description: "", imageBuffer: Buffer.from(cover.bytes) },
    }),
  });
}
