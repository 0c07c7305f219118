// A player of local files leaves tags out of MPRIS that the file itself has.

import { statSync } from "node:fs";
import { fileURLToPath } from "node:url";
import type { IPicture } from "music-metadata";
import { folded } from "../track/identity.ts";
import { parseDate, type TrackInfo, withKnown } from "../track/info.ts";
import { roundingMsOf } from "../track/length.ts";

const frontCoverOf = (pictures: IPicture[] = []): IPicture | undefined =>
  pictures.find(({ type }) => /front/i.test(type ?? "")) ?? pictures.at(0);

/** Fills the gaps from the file that was played, if it is still there and still that track. */
export async function withLocalTags(info: TrackInfo, url: string | undefined): Promise<TrackInfo> {
  try {
    if (!url?.startsWith("file:") || !statSync(fileURLToPath(url)).isFile()) return info;
    const { parseFile } = await import("music-metadata");
    const { common, format } = await parseFile(fileURLToPath(url), { duration: /\.(og[ga]|opus)$/i.test(url) });
    if (common.title && info.title && folded(common.title) !== folded(info.title)) return info;
    // An MP3 or AAC file's length includes the encoder's delay, which a player may or may not leave out.
    const fileMs = format.lossless || format.container === "Ogg" ? Math.round((format.duration ?? 0) * 1e9) / 1e6 : 0;
    const toldMs = info.lengthMs ?? 1000 * (format.duration ?? 0);
    const isExact = fileMs > 0 && Math.abs(fileMs - toldMs) < (roundingMsOf({ lengthMs: toldMs }) || 100);
    const timed = isExact
      ? { ...info, lengthMs: fileMs, isLengthExact: true }
      : { ...info, lengthMs: toldMs || undefined };
    if (!common.title) return timed;
    return withKnown(timed, {
      title: info.title || common.title,
      album: info.album ?? common.album,
      artists: common.artists,
      albumArtists: info.albumArtists.length > 0 ? undefined : [common.albumartist ?? []].flat(),
      trackNumber: info.trackNumber ?? common.track.no ?? undefined,
      trackTotal: common.track.of ?? undefined,
      discNumber: info.discNumber ?? common.disk.no ?? undefined,
      discTotal: common.disk.of ?? undefined,
      date: parseDate(common.date ?? common.year?.toString()),
      isrc: common.isrc?.[0],
      label: common.label?.[0],
      copyright: common.copyright,
      isCompilation: common.compilation,
      // A player shows whichever picture comes first.
      coverUrl: common.picture?.length ? url : undefined,
    });
  } catch {
    return info;
  }
}

/** The cover inside an audio file, if it has one. */
export async function embeddedCover(path: string): Promise<Uint8Array | undefined> {
  const { parseFile } = await import("music-metadata");
  return frontCoverOf((await parseFile(path)).common.picture)?.data;
}
