// citty accepts unknown flags and keeps only the last of a repeated one, so its definitions are checked here first.
import { homedir } from "node:os";
import type { ArgDef, ArgsDef } from "citty";
import { UsageError } from "../system/errors.ts";

export interface Flag {
  name: string;
  value?: string;
}

interface ScanOptions {
  variadic?: string;
  /** Return the words from the first unknown one on, instead of refusing it. */
  stopAtUnknown?: boolean;
}

const withHome = (path: string): string => path.replace(/^~(?=$|\/)/, homedir);

function lookUp(spelling: string, definitions: ArgsDef): [string, ArgDef] | undefined {
  return Object.entries(definitions).find(
    ([name, definition]) => spelling === `--${name}` || ("alias" in definition && spelling === `-${definition.alias}`),
  );
}

export function scanFlags(
  words: string[],
  definitions: ArgsDef,
  options: ScanOptions,
): { flags: Flag[]; rest: string[] } {
  const flags: Flag[] = [];
  for (let index = 0; index < words.length; index++) {
    const word = words[index];
    const [, spelling = word, attached] = /^(--[^=]+)=(.*)$/s.exec(word) ?? /^(-[^-])=?(.+)$/s.exec(word) ?? [];
    const found = lookUp(spelling, definitions);
    if (!found) {
      if (options.stopAtUnknown) return { flags, rest: words.slice(index) };
      if (word.startsWith("-")) throw new UsageError(`Unknown flag ${word.split("=")[0]}.`);
      if (!options.variadic) throw new UsageError(`Unexpected word "${word}".`);
      flags.push({ name: options.variadic, value: withHome(word) });
      continue;
    }
    const [name, definition] = found;
    if (definition.type === "boolean") {
      if (attached !== undefined) throw new UsageError(`--${name} takes no value.`);
      flags.push({ name });
      continue;
    }
    const value = attached ?? words[++index];
    if (!value || (attached === undefined && (value.startsWith("--") || lookUp(value, definitions)))) {
      throw new UsageError(`--${name} needs a value.`);
    }
    if (definition.type === "enum" && !definition.options?.includes(value)) {
      throw new UsageError(`--${name} must be one of ${definition.options?.join(", ")}, not "${value}".`);
    }
    // Shells leave a ~ after = as it is, and systemd any.
    flags.push({ name, value: /^(DIR|FILE)/.test(definition.valueHint ?? "") ? withHome(value) : value });
  }
  return { flags, rest: [] };
}
