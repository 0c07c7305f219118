// The album's cover as a file beside its tracks, for media servers that look there.

import { readdirSync } from "node:fs";
import { join } from "node:path";
import { causeOf, type Warn } from "../system/errors.ts";
import { writeAtomically } from "../system/files.ts";
import type { Image } from "../track/image.ts";
import type { TrackInfo } from "../track/info.ts";
import { stemOf } from "./names.ts";

export const isCoverName = (name: string): boolean => /^cover\.(jpg|png|gif|webp|bmp|tiff|avif|heic)$/.test(name);

/** Into the deepest folder that the template gives to the album as a whole. One that has a cover keeps it. */
export function writeCoverFile(
  trackPath: string,
  info: TrackInfo,
  { bytes, mime }: Image,
  template: string,
  warn: Warn,
): void {
  const folders = template.split("/").slice(0, -1);
  const depth = folders.findLastIndex((part) => part.includes("{album}"));
  if (depth < 0) warn("--cover-file needs a --template that gives each {album} a folder.");
  if (depth < 0 || !info.album) return;
  const below = stemOf(info, [...folders.slice(depth), "{title}"].join("/")).split("/").length - 1;
  const folder = join(trackPath, ...Array(below).fill(".."));
  try {
    if (!readdirSync(folder).some(isCoverName))
      writeAtomically(join(folder, `cover.${mime.slice(6).replace("jpeg", "jpg")}`), bytes);
  } catch (error) {
    warn(`Cannot write the cover into ${folder}: ${causeOf(error)}.`);
  }
}
