import { lstat, readdir, stat } from "node:fs/promises";
import { join } from "node:path";
import pMap from "p-map";
import { causeOf, type Warn } from "../system/errors.ts";
import { legible, nameOfBytes, osPath } from "../system/raw-paths.ts";
import { isSetAside } from "./names.ts";

/** Enough calls in flight to hide a network share's latency. */
const SHARE_CONCURRENCY = 16;

export interface FoundFile {
  /** Inside the folder that was walked. */
  name: string;
  size: number;
  /** Changes with any write, also one that puts the time of modification back. */
  stamp: string;
  /** The nearest folder above it that is a link or a mount point, or else "". */
  share: string;
}

export const withoutExtension = (name: string): string => name.slice(0, name.lastIndexOf("."));

/** `._x.flac` is not audio: macOS leaves those on shares. */
export const isLossyName = (name: string): boolean => /\.(mp3|opus|og[ga]|aac|m4[ab]|mp4|wma|webm)$/i.test(name);
export const isAudioName = (name: string): boolean =>
  /\.(flac|mp3|og[ga]|opus|m4[ab]|mp4|aac|wav|aiff?|wma|ape|wv|mka|webm|dsf)$/i.test(name) &&
  !/(^|\/)(\._[^/]*|session_record\.wav)$/.test(name);

/** What promote moves. */
export const isTrackName = (name: string): boolean => /\.(flac|mp3|ogg|opus|m4a)$/i.test(name);

async function listFolder(path: string): Promise<{ name: string; isFile: boolean }[]> {
  const entries = await readdir(osPath(path), { withFileTypes: true });
  if (!entries.some(({ name }) => name.includes("\ufffd")))
    return entries.map((entry) => ({ name: entry.name, isFile: entry.isFile() }));
  return (await readdir(osPath(path), "buffer")).map((bytes) => ({ name: nameOfBytes(bytes), isFile: false }));
}

/** The audio files under a folder, in order, through links too, and the names that cannot be read. It opens no file. */
export async function walkAudio(root: string, warn: Warn): Promise<{ files: FoundFile[]; unread: string[] }> {
  const [files, unread]: [FoundFile[], string[]] = [[], []];
  const waiting = [{ name: "", above: { ids: [] as string[], device: 0, share: "" } }];

  async function visit({ name, above }: (typeof waiting)[number]): Promise<void> {
    const path = `${root}/${name}`;
    try {
      const own = await lstat(osPath(path));
      const found = own.isSymbolicLink() ? await stat(osPath(path)) : own;
      if (found.isFile() && isAudioName(name))
        files.push({ name, size: found.size, stamp: `${found.mtimeMs} ${found.ctimeMs}`, share: above.share });
      const id = `${found.dev}:${found.ino}`;
      if (!found.isDirectory() || above.ids.includes(id)) return;
      const share = found !== own || found.dev !== above.device ? name : above.share;
      const folder = { ids: [...above.ids, id], device: found.dev, share };
      for (const entry of await listFolder(path))
        if (entry.isFile ? isAudioName(entry.name) : !isSetAside(entry.name))
          waiting.push({ name: name ? `${name}/${entry.name}` : entry.name, above: folder });
    } catch (error) {
      unread.push(name);
      warn(`Cannot read ${legible(join(root, name))}: ${causeOf(error)}.`);
    }
  }

  while (waiting.length > 0) await mapLimited(waiting.splice(0), visit);
  return { files: files.sort((a, b) => (a.name < b.name ? -1 : 1)), unread };
}

/** Maps in order, with a few calls in flight. */
export const mapLimited = <T, R>(items: T[], action: (item: T) => Promise<R>): Promise<R[]> =>
  pMap(items, action, { concurrency: SHARE_CONCURRENCY });
