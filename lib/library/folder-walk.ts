import { readdir, stat } from "node:fs/promises";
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
}

/** `._x.flac` is not audio: macOS leaves those on shares. */
export const isLossyName = (name: string): boolean => /\.(mp3|opus|og[ga]|aac|m4[ab]|mp4|wma|webm)$/i.test(name);
export const isAudioName = (name: string): boolean =>
  /\.(flac|mp3|og[ga]|opus|m4[ab]|mp4|aac|wav|aiff?|wma|ape|wv|mka|webm|dsf)$/i.test(name) &&
  !/(^|\/)(\._[^/]*|session_record\.wav)$/.test(name);

/** What slice writes, and what older releases moved. */
export const isTrackName = (name: string): boolean => /\.(flac|mp3|ogg|opus|m4a)$/i.test(name);

async function listFolder(path: string): Promise<{ name: string; isFile: boolean }[]> {
  const entries = await readdir(osPath(path), { withFileTypes: true });
  if (!entries.some(({ name }) => name.includes("\ufffd")))
    return entries.map((entry) => ({ name: entry.name, isFile: entry.isFile() }));
  return (await readdir(osPath(path), "buffer")).map((bytes) => ({ name: nameOfBytes(bytes), isFile: false }));
}

/** The audio files under a folder, in order, through links too. It opens none of them. */
export async function walkAudio(root: string, warn: Warn): Promise<FoundFile[]> {
  const files: FoundFile[] = [];
  const waiting = [{ name: "", ancestors: [] as string[] }];

  async function visit(name: string, ancestors: string[]): Promise<void> {
    const path = `${root}/${name}`;
    try {
      const found = await stat(osPath(path));
      if (found.isFile() && isAudioName(name))
        files.push({ name, size: found.size, stamp: `${found.mtimeMs} ${found.ctimeMs}` });
      const chain = found.isDirectory() &&
        !ancestors.includes(`${found.dev}:${found.ino}`) && [...ancestors, `${found.dev}:${found.ino}`];
      if (!chain) return;
      for (const entry of await listFolder(path))
        if (entry.isFile ? isAudioName(entry.name) : !isSetAside(entry.name))
          waiting.push({ name: name ? `${name}/${entry.name}` : entry.name, ancestors: chain });
    } catch (error) {
      warn(`Cannot read ${legible(join(root, name))}: ${causeOf(error)}. Tracks there do not count as existing.`);
    }
  }

  while (waiting.length > 0) await mapLimited(waiting.splice(0), ({ name, ancestors }) => visit(name, ancestors));
  return files.sort((a, b) => (a.name < b.name ? -1 : 1));
}

/** Maps in order, with a few calls in flight. */
export const mapLimited = <T, R>(items: T[], action: (item: T) => Promise<R>): Promise<R[]> =>
  pMap(items, action, { concurrency: SHARE_CONCURRENCY });
