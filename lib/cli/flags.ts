// citty accepts unknown flags and keeps only the last of a repeated one, so the words are checked here first.

import { existsSync } from "node:fs";
import { homedir, userInfo } from "node:os";
import { resolve } from "node:path";
import { type ParsedArgs, parseArgs } from "citty";
import { closest, distance } from "fastest-levenshtein";
import { UsageError } from "../system/errors.ts";
import type { COMMON_FLAGS, FlagDef, FlagDefs } from "./declaration.ts";

/** The values of each flag that is given, by its long name. A switch has none. */
export type Flags = Record<string, string[]>;

export interface Invocation<T extends FlagDefs> {
  args: ParsedArgs<T & typeof COMMON_FLAGS>;
  /** What was typed or set, without the defaults. A key that was turned off is there as `no-KEY`. */
  given: Partial<Record<keyof T, string[]>> & Flags;
}

export function invocationOf<T extends FlagDefs>(definitions: T, given: Flags): Invocation<T> {
  const words = Object.entries(given)
    .filter(([name]) => !name.startsWith("no-"))
    .map(([name, values]) => `--${[name, ...values.slice(-1)].join("=")}`);
  return { args: parseArgs(words, definitions), given } as Invocation<T>;
}

export function suggestion(word: string, known: string[], prefix = ""): string {
  const nearest = known.find((name) => word.length > 2 && name.startsWith(word)) ?? closest(word, known);
  const isNear = nearest && (nearest.startsWith(word) || distance(word, nearest) <= Math.max(2, word.length / 2));
  return isNear ? ` Did you mean ${prefix}${nearest}?` : "";
}

/** Shells leave a ~ after = as it is, and systemd and TOML leave any. With `base`, a path is made absolute. */
export function checkedValue(name: string, flag: FlagDef, value: string, base?: string): string {
  if (flag.type === "enum" && !flag.options?.includes(value))
    throw new UsageError(`--${name} must be one of ${flag.options?.join(", ")}, not "${value}".`);
  const isPath =
    /^(DIR|FILE)/.test(flag.valueHint ?? "") ||
    (flag.valueHint === "SOURCE" && !/^(liked|albums|playlists|\w{22})$|^<?[a-z]+:|^\w+\.spotify\.com\//i.test(value));
  const path = value.replace(/^~(?=$|\/)/, homedir);
  return !isPath ? value : base ? resolve(base, withVariables(name, path, base)) : path;
}

/** No shell has seen a setting or an answer. Other variables than these two are not the same under cron. */
function withVariables(name: string, path: string, base: string): string {
  if (existsSync(resolve(base, path))) return path;
  const known = path.replace(/\$(?:(HOME|USER)\b|\{(HOME|USER)\})/g, (text) =>
    text.includes("HOME") ? homedir() : userInfo().username,
  );
  if (!/(^|\/)\$[{A-Z]/.test(known)) return known;
  throw new UsageError(`${name} has a variable in "${path}". Write the path out; only ~, $HOME and $USER are known.`);
}

function lookUp(spelling: string, definitions: FlagDefs): [string, FlagDef] | undefined {
  return Object.entries(definitions).find(
    ([name, flag]) => spelling === `--${name}` || ("alias" in flag && spelling === `-${flag.alias}`),
  );
}

interface ScanOptions {
  variadic?: string;
  /** Return the words from the first unknown one on, instead of refusing it. */
  stopAtUnknown?: boolean;
  subcommands?: string[];
}

/** `off` are the keys that were turned off, as in `--no-promote`. */
export function scanFlags(
  words: string[],
  definitions: FlagDefs,
  { variadic, stopAtUnknown, subcommands = [] }: ScanOptions = {},
): { flags: Flags; off: string[]; rest: string[] } {
  const flags: Flags = {};
  const off: string[] = [];
  function add(name: string, value: string): void {
    flags[name] = [...(flags[name] ?? []), checkedValue(name, definitions[name], value)];
  }
  for (let index = 0; index < words.length; index++) {
    const word = words[index];
    const [, spelling = word, attached] = /^(--[^=]+)=(.*)$/s.exec(word) ?? /^(-[^-])=?(.+)$/s.exec(word) ?? [];
    const [name, flag] = lookUp(spelling, definitions) ?? [];
    if (name && flag?.type === "boolean") {
      if (attached !== undefined) throw new UsageError(`--${name} takes no value.`);
      flags[name] = [];
    } else if (name) {
      const value = attached ?? words[++index];
      if (!value || (attached === undefined && (value.startsWith("--") || lookUp(value, definitions))))
        throw new UsageError(`--${name} needs a value.`);
      add(name, value);
    } else if (stopAtUnknown) return { flags, off, rest: words.slice(index) };
    else if (word.startsWith("--no-") && Object.hasOwn(definitions, word.slice(5))) off.push(word.slice(5));
    else if (word.startsWith("-")) {
      const [unknown] = word.split("=");
      throw new UsageError(
        `Unknown flag ${unknown}.${suggestion(unknown.replace(/^-+/, ""), Object.keys(definitions), "--")}`,
      );
    } else if (variadic) add(variadic, word);
    else throw new UsageError(`Unexpected word "${word}".${suggestion(word, subcommands)}`);
  }
  return { flags, off, rest: [] };
}
