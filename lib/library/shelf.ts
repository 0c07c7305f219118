// Reads what the output folder or a library holds. A cache spares opening the files that have not changed.

import { existsSync } from "node:fs";
import { join } from "node:path";
import pMap from "p-map";
import * as v from "valibot";
import { startProgress } from "../cli/progress.ts";
import { writeCache } from "../system/discard.ts";
import type { Warn } from "../system/errors.ts";
import { cachePath, digest, readJsonIfValid, realPath } from "../system/files.ts";
import { inlinePool, type Pool } from "../system/pool.ts";
import { legible } from "../system/raw-paths.ts";
import { type Identity, IdentitySchema } from "../track/identity.ts";
import { whyAway } from "./away.ts";
import { walkAudio, withoutExtension } from "./folder-walk.ts";
import { type Reading, readFiles } from "./read-files.ts";

const CacheSchema = v.array(
  v.object({
    name: v.string(),
    size: v.number(),
    stamp: v.string(),
    share: v.optional(v.string(), ""),
    sound: v.optional(v.string()),
    identity: v.optional(IdentitySchema),
    damage: v.optional(v.string()),
  }),
);
type Indexed = v.InferOutput<typeof CacheSchema>[number];

export interface LibraryFile {
  path: string;
  /** The output folder or the library that it was found in. */
  root: string;
  /** Inside that folder, without the extension. */
  stem: string;
  size: number;
  /** Changes with any write. */
  stamp: string;
  /** Its audio, as `soundIn` names it. */
  sound?: string;
  identity?: Identity;
  /** Why it counts as no track. It still holds its name. */
  damage?: string;
}

export interface Folder {
  root: string;
  files: LibraryFile[];
  /** Why a library counts as away. Its files are then those that it was last seen with. */
  away?: string;
}

type FileReaders = Pool<{ readFiles: typeof readFiles }>;
/** Fewer files are read sooner than a worker thread starts. */
const BATCH_FILES = 500;

type Role = "library" | "output";

/** An output folder is emptied by each promote, so what is known of it is kept apart from the libraries. */
const cacheFileOf = (root: string, role: Role): string =>
  cachePath("index-2", `${digest(realPath(root))}${role === "output" ? "-output" : ""}.json`);

/** A file that cannot be read, or is damaged, is still the track that it was last seen as. */
function update(file: Indexed, old: Indexed | undefined, { sound, identity, failure }: Reading): void {
  file.sound = file.size > 0 ? (sound ?? old?.sound) : (old?.sound ?? sound);
  file.identity = identity ?? old?.identity;
  if (!failure) return;
  file.damage = failure.isDamage || !old ? failure.cause : old.damage;
  // Permissions and shares come right without the file changing, so it is opened again next time.
  if (!failure.isDamage) file.stamp = "";
}

/** `heldCount` is how many files the ledger knows a library to have had. Without it, the folder is never away. */
export async function readFolder(
  root: string,
  role: Role,
  warn: Warn,
  heldCount?: number,
  pool?: FileReaders,
): Promise<Folder> {
  const before = readJsonIfValid(cacheFileOf(root, role), CacheSchema);
  const { files: found, unread } = existsSync(root) ? await walkAudio(root, warn) : { files: [], unread: [] };
  const cached = new Map(before?.map((file) => [file.name, file]));
  const changed: Indexed[] = [];
  const now = found.map((file): Indexed => {
    const old = cached.get(file.name);
    if (old?.sound && old.size === file.size && old.stamp === file.stamp && old.share === file.share) return old;
    changed.push(file);
    return file;
  });
  const advance = startProgress(`Reading ${root}`, changed.length);
  const readers = pool && changed.length > BATCH_FILES ? pool : inlinePool({ readFiles });
  async function readBatch(batch: Indexed[]): Promise<void> {
    const files = batch.map(({ name, size }) => ({ path: `${root}/${name}`, size }));
    for (const [at, reading] of (await readers.run("readFiles", files)).entries()) {
      update(batch[at], cached.get(batch[at].name), reading);
      if (reading.failure && !batch[at].damage)
        warn(`Cannot read ${legible(files[at].path)}: ${reading.failure.cause}. It counts as it was last seen.`);
    }
    advance(batch.length);
  }
  const batches = Map.groupBy(changed, (_, at) => Math.floor(at / BATCH_FILES));
  await pMap(batches.values(), readBatch, { concurrency: readers.size });
  const away = heldCount === undefined ? undefined : whyAway(root, { before, now, unread, heldCount });
  for (const { name, damage } of away ? [] : now)
    if (damage) warn(`${legible(join(root, name))} counts as no track: ${damage}.`);
  if (!away && (changed.length > 0 || now.length !== (before?.length ?? 0)))
    writeCache(cacheFileOf(root, role), JSON.stringify(now));
  const files = (away ? (before ?? []) : now).map(({ name, size, stamp, sound, identity, damage }) => ({
    ...{ path: join(root, name), root, stem: withoutExtension(name) },
    ...{ size, stamp, sound, identity, damage },
  }));
  return { root, files, away };
}

/** It is away, and the cache knows none of its files. */
export const isUnknown = ({ away, files }: Folder): boolean => away !== undefined && files.length === 0;

/** Warns of a library that is not there. */
export async function readLibrary(root: string, warn: Warn, heldCount = 0, pool?: FileReaders): Promise<Folder> {
  const folder = await readFolder(root, "library", warn, heldCount, pool);
  if (folder.away)
    warn(`${folder.away}${isUnknown(folder) ? "" : " Until then, its tracks count as they were last seen."}`);
  else if (!existsSync(root))
    warn(`The content folder ${root} does not exist, so nothing counts as being in it. Is the share mounted?`);
  return folder;
}
