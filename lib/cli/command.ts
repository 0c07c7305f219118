import { type ArgsDef, type ParsedArgs, parseArgs, renderUsage } from "citty";
import { version } from "../../package.json";
import { causeOf, UsageError, UserError } from "../system/errors.ts";
import { beVerbose, isInteractive, log, print, showStatus } from "../system/terminal.ts";
import { scanFlags } from "./flags.ts";

const COMMON_ARGS = {
  config: { type: "string", valueHint: "FILE", description: "Spotify credentials (default: ~/.srs/config.json)" },
  verbose: { type: "boolean", description: "Say more, and show stack traces" },
  version: { type: "boolean", description: "Print the version" },
  help: { type: "boolean", alias: "h", description: "Print this help" },
} as const satisfies ArgsDef;

export interface Invocation<T extends ArgsDef> {
  args: ParsedArgs<T & typeof COMMON_ARGS>;
  /** Every value of a repeatable flag. */
  all(flag: keyof T & string): string[];
  /** For a flag that begins with no-, which citty takes for a negation. */
  has(flag: keyof T & string): boolean;
}

interface Definition<T extends ArgsDef> {
  name: string;
  description: string;
  args: T;
  /** The flag, if any, that takes bare words as its values. */
  variadic?: keyof T & string;
  examples: string[];
  /** Resolves to the exit code. */
  run(invocation: Invocation<T>): Promise<number>;
}

export type Command = Definition<ArgsDef>;

export function command<const T extends ArgsDef>(definition: Definition<T>): Command {
  return definition as unknown as Command;
}

async function usage(chosen: Command, args: ArgsDef, subcommands: Command[]): Promise<string> {
  const meta = (of: Command): { name: string; description: string } => ({ name: of.name, description: of.description });
  const subCommands = Object.fromEntries(subcommands.map((sub) => [sub.name.split(" ")[1], { meta: meta(sub) }]));
  const body = await renderUsage({ meta: meta(chosen), args, ...(subcommands.length > 0 && { subCommands }) });
  const text = `${body.trimEnd()}\n\nEXAMPLES\n\n${chosen.examples.map((example) => `  ${example}`).join("\n")}`;
  return (isInteractive(1) ? text : Bun.stripANSI(text)).replace(/ +$/gm, "");
}

async function dispatch(main: Command, subcommands: Command[], words: string[]): Promise<number> {
  const { flags: leading, rest } = scanFlags(words, COMMON_ARGS, { stopAtUnknown: true });
  const chosen = subcommands.find((sub) => sub.name === `${main.name} ${rest[0]}`) ?? main;
  const definitions = { ...chosen.args, ...COMMON_ARGS };
  const own = scanFlags(chosen === main ? rest : rest.slice(1), definitions, { variadic: chosen.variadic });
  const flags = [...leading, ...own.flags];
  const has = (name: string): boolean => flags.some((flag) => flag.name === name);
  if (has("verbose")) beVerbose();
  if (has("help") || has("version")) {
    print(has("help") ? await usage(chosen, definitions, chosen === main ? subcommands : []) : version);
    return 0;
  }
  for (const [name, definition] of Object.entries(chosen.args)) {
    if (definition.required && !has(name)) throw new UsageError(`${chosen.name} needs --${name}.`);
  }
  const spelled = flags.map(({ name, value }) => (value === undefined ? `--${name}` : `--${name}=${value}`));
  return chosen.run({
    args: parseArgs(spelled, definitions),
    has,
    all: (name) => flags.flatMap((flag) => (flag.name === name && flag.value !== undefined ? [flag.value] : [])),
  });
}

/** Runs the executable. This is the one place where errors become a message and an exit code. */
export async function runExecutable(main: Command, subcommands: Command[]): Promise<never> {
  const code = await dispatch(main, subcommands, process.argv.slice(2)).catch((error: unknown) => {
    const isUsage = error instanceof UsageError;
    const hint = isUsage ? ` See ${main.name} --help.` : error instanceof UserError ? "" : " (--verbose shows more)";
    log.error(`${error instanceof Error ? error.message : causeOf(error)}${hint}`);
    for (const line of (error instanceof Error && error.stack?.split("\n").slice(1)) || []) log.debug(line);
    return isUsage ? 2 : 1;
  });
  showStatus("");
  process.exit(code);
}
