import { readdir, stat } from "node:fs/promises";
import { join } from "node:path";
import pLimit from "p-limit";
import { causeOf, type Warn } from "../system/errors.ts";
import { REVIEW_FOLDER } from "./names.ts";

/** Enough calls in flight to hide a network share's latency. */
export const SHARE_CONCURRENCY = 16;

export interface FoundFile {
  /** Inside the folder that was walked. */
  name: string;
  size: number;
  modifiedMs: number;
}

/** `._x.flac` is not audio: macOS leaves those on shares. */
export const isAudioName = (name: string): boolean =>
  /\.(flac|mp3|ogg|opus|m4a)$/i.test(name) && !/(^|\/)\._[^/]*$/.test(name);

/** The audio files under a folder, in order, through links too. It opens none of them. */
export async function walkAudio(root: string, warn: Warn): Promise<FoundFile[]> {
  const limit = pLimit(SHARE_CONCURRENCY);
  const files: FoundFile[] = [];

  async function visit(name: string, ancestors: string[]): Promise<void> {
    try {
      const found = await limit(() => stat(join(root, name), { bigint: true }));
      if (found.isFile() && isAudioName(name))
        files.push({ name, size: Number(found.size), modifiedMs: Number(found.mtimeMs) });
      const identity = `${found.dev}:${found.ino}`;
      if (!found.isDirectory() || ancestors.includes(identity)) return;
      const entries = await limit(() => readdir(join(root, name), { withFileTypes: true }));
      const wanted = entries.filter((entry) =>
        entry.isFile() ? isAudioName(entry.name) : entry.name !== REVIEW_FOLDER,
      );
      await Promise.all(wanted.map((entry) => visit(join(name, entry.name), [...ancestors, identity])));
    } catch (error) {
      warn(`Cannot read ${join(root, name)}: ${causeOf(error)}. Tracks there do not count as existing.`);
    }
  }

  await visit("", []);
  return files.sort((a, b) => (a.name < b.name ? -1 : 1));
}
