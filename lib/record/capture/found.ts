// What record found on the desktop. It goes to the disk before each change, so that a night which is killed can still be undone.

import { readdirSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import * as v from "valibot";
import { dropOwn, writeOwn } from "../../system/discard.ts";
import { causeOf, orNothing, UserError } from "../../system/errors.ts";
import { readJsonIfValid } from "../../system/files.ts";
import type { Player, SettingName } from "../player/player.ts";
import { HomeSchema } from "../sound/give-back.ts";

const FOUND_VERSION = 1;

const FoundSchema = v.object({
  version: v.literal(FOUND_VERSION),
  playerName: v.string(),
  sinkName: v.string(),
  /** Of the player, those that record has changed. */
  settings: v.record(v.picklist(["Volume", "Shuffle", "LoopStatus"]), v.union([v.number(), v.boolean(), v.string()])),
  home: v.optional(HomeSchema),
});

export interface Found extends v.InferOutput<typeof FoundSchema> {
  save(): void;
  forget(): void;
}

/** cron knows no XDG_STATE_HOME, and a run by hand must find what a scheduled one left. */
const folder = (): string => join(homedir(), ".local/state/record-slice");

function withFile(stored: v.InferOutput<typeof FoundSchema>): Found {
  const path = join(folder(), `${stored.playerName} in ${stored.sinkName}.found.json`);
  const found: Found = {
    ...stored,
    save() {
      try {
        writeOwn(path, JSON.stringify(found), { durable: true });
      } catch (error) {
        throw new UserError(`Cannot note the player's settings in ${path}: ${causeOf(error)}. Mend that.`);
      }
    },
    forget: () => dropOwn(path),
  };
  return found;
}

/** Of the nights that did not put everything back. */
export const leftovers = (): Found[] =>
  (orNothing(() => readdirSync(folder())) ?? [])
    .filter((name) => name.endsWith(".found.json"))
    .flatMap((name) => readJsonIfValid(join(folder(), name), FoundSchema) ?? [])
    .map(withFile);

/** What an earlier night could not put back, as the player was away, is still what the user had. */
export const openFound = (playerName: string, sinkName: string): Found =>
  leftovers().find((one) => one.playerName === playerName && one.sinkName === sinkName) ??
  withFile({ version: FOUND_VERSION, playerName, sinkName, settings: {} });

export async function restoreSettings(found: Pick<Found, "settings" | "save">, player: Player): Promise<void> {
  for (const [name, value] of Object.entries(found.settings) as [SettingName, number | boolean | string][]) {
    // A volume that is no longer ours is the user's newer choice.
    const isChosen = name === "Volume" && player.state.volume !== undefined && ![0, 1].includes(player.state.volume);
    if (!isChosen && !(await player.set(name, value))) continue;
    delete found.settings[name];
    orNothing(found.save);
  }
}
