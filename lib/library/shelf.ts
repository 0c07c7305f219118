// Reads what the output folder or a library holds. A cache spares opening the files that have not changed.

import { existsSync } from "node:fs";
import { join } from "node:path";
import * as v from "valibot";
import { startProgress } from "../cli/progress.ts";
import { writeCache } from "../system/discard.ts";
import { causeOf, type Warn } from "../system/errors.ts";
import { cachePath, digest, readJsonIfValid, realPath } from "../system/files.ts";
import { legible } from "../system/raw-paths.ts";
import { type Identity, IdentitySchema } from "../track/identity.ts";
import { identityOfTags } from "../track/tags.ts";
import { whyAway } from "./away.ts";
import { mapLimited, walkAudio, withoutExtension } from "./folder-walk.ts";
import { type AudioFile, Damaged, withAudioFile } from "./tags/container.ts";
import { contentsOf } from "./tags/read.ts";
import { soundIn } from "./tags/sound.ts";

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

type Role = "library" | "output";

/** An output folder is emptied by each promote, so what is known of it is kept apart from the libraries. */
const cacheFileOf = (root: string, role: Role): string =>
  cachePath("index-2", `${digest(realPath(root))}${role === "output" ? "-output" : ""}.json`);

/** A file that cannot be read, or is damaged, is still the track that it was last seen as. */
async function readFile(root: string, file: Indexed, old: Indexed | undefined, warn: Warn): Promise<void> {
  const path = `${root}/${file.name}`;
  Object.assign(file, { sound: old?.sound, identity: old?.identity });
  async function read(audio: AudioFile): Promise<void> {
    if (audio.size > 0 || !file.sound) file.sound = await soundIn(audio);
    const { tags, lengthMs } = await contentsOf(audio);
    file.identity = identityOfTags(tags, lengthMs);
  }
  try {
    await withAudioFile(path, read, file.size);
  } catch (error) {
    const isDamaged = error instanceof Damaged;
    file.damage = isDamaged || !old ? causeOf(error) : old.damage;
    // Permissions and shares come right without the file changing, so it is opened again next time.
    if (!isDamaged) file.stamp = "";
    if (!file.damage) warn(`Cannot read ${legible(path)}: ${causeOf(error)}. It counts as it was last seen.`);
  }
}

/** `heldCount` is how many files the ledger knows a library to have had. Without it, the folder is never away. */
export async function readFolder(root: string, role: Role, warn: Warn, heldCount?: number): Promise<Folder> {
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
  await mapLimited(changed, (file) => readFile(root, file, cached.get(file.name), warn).then(() => advance(1)));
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

/** Warns of a library that is not there. */
export async function readLibrary(root: string, warn: Warn, heldCount = 0): Promise<Folder> {
  const folder = await readFolder(root, "library", warn, heldCount);
  if (folder.away)
    warn(`${folder.away}${folder.files.length > 0 ? " Until then, its tracks count as they were last seen." : ""}`);
  else if (!existsSync(root))
    warn(`The content folder ${root} does not exist, so nothing counts as being in it. Is the share mounted?`);
  return folder;
}
