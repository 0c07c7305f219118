import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { readFile, stat } from "node:fs/promises";
import { fileURLToPath } from "node:url";
import { writeCache } from "../system/discard.ts";
import { orNothing } from "../system/errors.ts";
import { cachePath, digest } from "../system/files.ts";
import { formatBytes } from "../system/format.ts";
import { isSafeUrl, send, Unreachable } from "../system/http.ts";
import { type Image, sniffImage } from "../track/image.ts";
import { isAudioName } from "./folder-walk.ts";
import { embeddedCover } from "./local-file.ts";

/** Spotify's are 100 to 300 kB, and a FLAC block holds 16 MB. */
const MAX_COVER_BYTES = 10e6;
const MAX_REDIRECTS = 3;
/** After so many covers in a row from a host that cannot be reached, the rest are not waited for. */
const OUTAGE_FAILURES = 4;

function checked(bytes: Uint8Array): Image {
  if (bytes.length > MAX_COVER_BYTES) throw new Error(`it is over the limit of ${formatBytes(MAX_COVER_BYTES)}`);
  const image = sniffImage(bytes);
  if (!image) throw new Error("it is not an image");
  return image;
}

async function fromFile(path: string): Promise<Image | undefined> {
  if (isAudioName(path)) return embeddedCover(path).then((bytes) => bytes && checked(bytes));
  const found = await stat(path);
  if (!found.isFile() || found.size > MAX_COVER_BYTES)
    throw new Error(`it is not a file of at most ${formatBytes(MAX_COVER_BYTES)}`);
  return checked(await readFile(path));
}

const cacheFileOf = (url: string): string => cachePath("covers-1", digest(url));
const bytesOfDataUrl = (url: string): Buffer => Buffer.from(url.slice(url.indexOf(",") + 1), "base64");

/** Moves a cover that a player sent inline into the cache, and returns a short address for it. Any other stays as it is. */
export function keepDataCover(url: string | undefined): string | undefined {
  if (!url?.startsWith("data:")) return url;
  const kept = `kept:${digest(url)}`;
  if (!keptCoverExists(kept)) writeCache(cacheFileOf(kept), bytesOfDataUrl(url));
  return kept;
}

export const keptCoverExists = (url = ""): boolean => !url.startsWith("kept:") || existsSync(cacheFileOf(url));

/** Returns the function that tells whether an image is one that we downloaded, as far as the cache still knows. */
export function downloadedCovers(): (bytes: Uint8Array) => boolean {
  const paths = orNothing(() => readdirSync(cachePath("covers-1")))?.map((name) => cachePath("covers-1", name));
  const bySize = Map.groupBy(paths ?? [], (path) => statSync(path, { throwIfNoEntry: false })?.size);
  return (bytes) => bySize.get(bytes.length)?.some((path) => readFileSync(path).equals(bytes)) ?? false;
}

/** Returns a function that loads a cover, and throws the cause if it cannot. Offline, an uncached one is undefined. */
export function coverLoader(isOffline: boolean): (url: string) => Promise<Image | undefined> {
  /** Downloads under way, and those that failed. Finished ones are in the cache, not in memory. */
  const pending = new Map<string, Promise<Image>>();
  let failures = 0;

  async function download(url: string, redirects = 0): Promise<Image> {
    if (!isSafeUrl(url)) throw new Error("its address is neither https nor on loopback");
    if (failures >= OUTAGE_FAILURES) throw new Error("its server cannot be reached");
    const { status, headers, body } = await send(url, {}, { maxBytes: MAX_COVER_BYTES }).catch((error: Error) => {
      if (error instanceof Unreachable) failures++;
      throw error;
    });
    failures = 0;
    const location = headers.get("Location");
    if (location && status >= 300 && status < 400 && redirects < MAX_REDIRECTS)
      return download(new URL(location, url).href, redirects + 1);
    if (status !== 200) throw new Error(`its server answered ${status}`);
    return checked(body);
  }

  return async (url) => {
    if (url.startsWith("data:")) return checked(bytesOfDataUrl(url));
    if (url.startsWith("file:")) return fromFile(fileURLToPath(url));
    const file = cacheFileOf(url);
    const cached = Bun.file(file).size > 0 ? await readFile(file).then(sniffImage, () => undefined) : undefined;
    if (cached || isOffline) return cached;
    const loading = pending.get(url) ?? download(url);
    pending.set(url, loading);
    const image = await loading;
    if (pending.delete(url)) writeCache(file, image.bytes);
    return image;
  };
}
