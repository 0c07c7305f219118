import { imageMeta } from "image-meta";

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
  try {
    const { type = "", width = 0, height = 0 } = imageMeta(bytes);
    return TYPES.includes(type) ? { bytes, mime: `image/${type === "jpg" ? "jpeg" : type}`, width, height } : undefined;
  } catch {
    return undefined;
  }
}
