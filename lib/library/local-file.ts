// A player of local files leaves tags out of MPRIS that the file itself has.
import { statSync } from "node:fs";
import { fileURLToPath } from "node:url";
import type { TrackInfo } from "../track/info.ts";

/** Fills the gaps from the file that was played, if it is still there and still that track. */
export async function withLocalTags(info: TrackInfo, url: string | undefined): Promise<TrackInfo> {
  try {
    if (!url?.startsWith("file:") || !statSync(fileURLToPath(url)).isFile()) return info;
    const { parseFile } = await import("music-metadata");
    const { common, format } = await parseFile(fileURLToPath(url), {
      skipCovers: true,
      duration: /\.(og[ga]|opus)$/i.test(url),
    });
    // An MP3 or AAC file's length includes the encoder's delay, which a player may or may not leave out.
    const fileMs = format.lossless || format.container === "Ogg" ? Math.round((format.duration ?? 0) * 1e9) / 1e6 : 0;
    const isExact = fileMs > 0 && Math.abs(fileMs - (info.lengthMs ?? fileMs)) < 1000;
    const timed = isExact ? { ...info, lengthMs: fileMs, isLengthExact: true } : info;
    if (common.title !== info.title) return timed;
    return {
      ...timed,
      artists: common.artists ?? info.artists,
      albumArtists: info.albumArtists.length > 0 ? info.albumArtists : [common.albumartist ?? []].flat(),
      trackNumber: info.trackNumber ?? common.track.no ?? undefined,
      trackTotal: common.track.of ?? undefined,
      discNumber: info.discNumber ?? common.disk.no ?? undefined,
      discTotal: common.disk.of ?? undefined,
      date: common.date ?? info.date,
      isrc: common.isrc?.[0],
      label: common.label?.[0],
      copyright: common.copyright,
      coverUrl: info.coverUrl ?? url,
    };
  } catch {
    return info;
  }
}

/** The cover inside an audio file, if it has one. */
export async function embeddedCover(path: string): Promise<Uint8Array | undefined> {
  const { parseFile, selectCover } = await import("music-metadata");
  return selectCover((await parseFile(path)).common.picture)?.data;
}
