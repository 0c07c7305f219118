import { imageMeta } from "image-meta";
import { orNothing } from "../system/errors.ts";

export interface Image {
  bytes: Uint8Array;
  mime: string;
  width: number;
  height: number;
}

/** Not SVG, which can hold scripts, and which no player shows. */
const TYPES = ["jpg", "png", "gif", "webp", "bmp", "tiff", "avif", "heic"];

/** By its first bytes, whatever a server says of it. Undefined if it is no image that players show. */
export function sniffImage(bytes: Uint8Array): Image | undefined {
  const { type = "", width = 0, height = 0 } = orNothing(() => imageMeta(bytes)) ?? {};
  return TYPES.includes(type) ? { bytes, mime: `image/${type === "jpg" ? "jpeg" : type}`, width, height } : undefined;
}
