// What record remembers from night to night, in the folder of the recordings: the lists as last seen, and failed tries.

import { existsSync } from "node:fs";
import { join } from "node:path";
import * as v from "valibot";
import { writeOwn } from "../../system/discard.ts";
import { orNothing, UserError } from "../../system/errors.ts";
import { readText } from "../../system/files.ts";
import { ListSchema } from "../../track/list.ts";

const MEMORY_VERSION = 1;
/** A track that would not play on this many nights is unavailable. */
export const UNAVAILABLE_NIGHTS = 3;
const MAX_WAIT_NIGHTS = 64;

const TrySchema = v.object({
  /** The nights on which it was tried in vain, and those of them on which it did not play at all. */
  count: v.number(),
  unplayedCount: v.number(),
  lastNight: v.number(),
  reason: v.string(),
});
const MemorySchema = v.object({
  version: v.literal(MEMORY_VERSION),
  /** How often record has run for these lists. */
  night: v.number(),
  /** How long it may record on one night, if that is limited. */
  nightSec: v.optional(v.number()),
  /** The last night that gained a track or had none to gain, and how many were had or recorded when the latest one began. */
  gain: v.optional(v.object({ night: v.number(), count: v.number() })),
  /** The links that joined a list after its first night, and are still to be recorded. */
  added: v.optional(v.array(v.string())),
  /** The flags of the last night. */
  player: v.optional(v.string()),
  rate: v.optional(v.number()),
  verify: v.optional(v.boolean()),
  wanted: v.optional(v.array(v.string())),
  takesOtherReleases: v.optional(v.boolean()),
  lists: v.array(ListSchema),
  /** Those that were played through, and that the last night did not want. Nothing else knows their tracks. */
  shelved: v.optional(v.array(ListSchema)),
  /** By the track's link. */
  tries: v.record(v.string(), TrySchema),
});

export type Memory = v.InferOutput<typeof MemorySchema>;
export type Try = v.InferOutput<typeof TrySchema>;

export const memoryPath = (folder: string): string => join(folder, ".mirror.json");

const emptyMemory = (): Memory => ({ version: MEMORY_VERSION, night: 0, lists: [], tries: {} });

export function readMemory(folder: string): Memory {
  const path = memoryPath(folder);
  if (!existsSync(path)) return emptyMemory();
  const content = readText(path, "memory of the mirror", 256e6);
  const json = orNothing(() => JSON.parse(content));
  const { success, output } = v.safeParse(MemorySchema, json);
  if (success) return output;
  if (json?.version > MEMORY_VERSION)
    throw new UserError(`${path} has version ${json.version}, from a newer record. Update this one.`);
  throw new UserError(
    `${path} is damaged. Move it away: record then lists its sources again, and forgets its failed tries.`,
  );
}

export const writeMemory = (folder: string, memory: Memory): void =>
  writeOwn(memoryPath(folder), JSON.stringify(memory), { durable: true });

/** On which night from now the track is tried again: 1 is the next. The wait doubles with each failure. */
export const nightsUntilRetry = ({ count, lastNight }: Try, { night }: Memory): number =>
  Math.max(1, lastNight + Math.min(MAX_WAIT_NIGHTS, 2 ** (count - 1)) - night);
