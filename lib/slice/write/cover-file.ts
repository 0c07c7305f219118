// The album's cover as a file beside its tracks, for media servers that look there.

import { readdirSync } from "node:fs";
import { join } from "node:path";
import { albumFolderOf, hasAlbumFolder, stemOf } from "../../library/names.ts";
import type { Warn } from "../../system/errors.ts";
import type { Image } from "../../track/image.ts";
import type { TrackInfo } from "../../track/info.ts";

/** Players take a picture of any of these names for the album's cover. */
export const isCoverName = (name: string): boolean =>
  /^(cover|folder|front|album|albumart\w*|poster|default)\.(jpe?g|png|gif|webp|bmp|tiff?|avif|heic)$/i.test(name);

/** In the deepest folder that the template gives to the album as a whole. Undefined if that has a cover already. */
export function coverPathOf(
  trackPath: string,
  info: TrackInfo,
  { mime }: Image,
  template: string,
  warn: Warn,
): string | undefined {
  if (!hasAlbumFolder(template)) warn("--cover-file needs a --template that gives each {album} a folder.");
  if (!hasAlbumFolder(template) || !info.album) return undefined;
  const place = { disc: info.discNumber, album: info.album };
  // What the template puts between the album's folder and a disc's, such as each artist.
  const below =
    albumFolderOf(stemOf(info, template.replace(/^.*\{album\}[^/]*\//, "album/")), place).split("/").length - 1;
  const folder = join(albumFolderOf(trackPath, place), ...Array(below).fill(".."));
  return readdirSync(folder).some(isCoverName)
    ? undefined
    : join(folder, `cover.${mime.slice(6).replace("jpeg", "jpg")}`);
}
