// The settings file. A key is a long flag's name, and serves each command that has that flag.

import { existsSync } from "node:fs";
import { homedir } from "node:os";
import { dirname, resolve } from "node:path";
import { causeOf, UsageError } from "../system/errors.ts";
import { configHome, readText } from "../system/files.ts";
import { COMMON_FLAGS, type Declaration, type FlagDef } from "./declaration.ts";
import { checkedValue, type Flags, suggestion } from "./flags.ts";
import * as login from "./login-commands.ts";
import * as record from "./record-commands.ts";
import * as slice from "./slice-commands.ts";

export const SETTINGS_VERSION = 1;
const MAX_BYTES = 1e6;

export const COMMANDS: Declaration[] = [record, slice, login].flatMap((commands) => Object.values(commands));

/** The settings of this run, and the words that give another run the same. */
export const inForce: { settings: Flags; words: string[] } = { settings: {}, words: [] };

export const usualSettingsPath = (): string => configHome("record-slice", "settings.toml");

export function parseSettings(path: string): Record<string, unknown> {
  const content = readText(path, "settings file", MAX_BYTES);
  try {
    return Bun.TOML.parse(content) as Record<string, unknown>;
  } catch (error) {
    throw new UsageError(
      `The settings file ${path} is not TOML (${causeOf(error)}). Write each line as key = "value", with straight quotes.`,
    );
  }
}

/** Undefined for a switch that is off. */
function valuesOf(key: string, value: unknown, flag: FlagDef, base: string): string[] | undefined {
  if (flag.type === "boolean") {
    if (typeof value !== "boolean") throw new UsageError(`${key} must be true or false, without quotes.`);
    return value ? [] : undefined;
  }
  const values = flag.isRepeatable ? [value].flat() : [value];
  if (!values.every((one) => (typeof one === "string" && one !== "") || typeof one === "number"))
    throw new UsageError(`${key} must be ${flag.isRepeatable ? "text in quotes, or a list of such" : "one value"}.`);
  return values.length > 0 ? values.map((one) => checkedValue(key, flag, String(one), base)) : undefined;
}

/** A relative path counts from the home folder, or from the folder of a file that `--settings` names. */
export function readSettings(given: string | undefined): Flags {
  const path = given ?? usualSettingsPath();
  if (!given && !existsSync(path)) return {};
  const { config, verbose } = COMMON_FLAGS;
  const known: Record<string, FlagDef> = Object.assign({ config, verbose }, ...COMMANDS.map(({ args }) => args));
  const { version = SETTINGS_VERSION, ...stored } = parseSettings(path);
  const flags: Flags = {};
  try {
    if (version !== SETTINGS_VERSION)
      throw new UsageError(`version ${version} is of a newer release. Update this one.`);
    for (const [key, value] of Object.entries(stored)) {
      if (!Object.hasOwn(known, key))
        throw new UsageError(`"${key}" is no setting.${suggestion(key, Object.keys(known))}`);
      const values = valuesOf(key, value, known[key], given ? dirname(resolve(given)) : homedir());
      if (values) flags[key] = values;
      else if (value === false) flags[`no-${key}`] = [];
    }
  } catch (error) {
    throw new UsageError(`In ${path}, ${causeOf(error)}`);
  }
  return flags;
}
