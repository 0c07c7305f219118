// Runs an executable: picks the command, joins its flags with the settings, and turns errors into exit codes.

import { renderUsage } from "citty";
import { version } from "../../package.json";
import { causeOf, UsageError, UserError } from "../system/errors.ts";
import { realPath } from "../system/files.ts";
import { beVerbose, isInteractive, log, print, showStatus } from "../system/terminal.ts";
import { COMMON_FLAGS, type Declaration, type FlagDefs, PLACE_FLAGS } from "./declaration.ts";
import { type Flags, type Invocation, invocationOf, scanFlags } from "./flags.ts";
import { inForce, readSettings, usualSettingsPath } from "./settings.ts";

interface Command extends Declaration {
  /** `typed` leaves out the settings. Resolves to the exit code. */
  run(invocation: Invocation<FlagDefs>, typed: Flags): Promise<number>;
}

export function command<T extends FlagDefs>(
  declaration: Declaration<T>,
  run: (invocation: Invocation<T>, typed: Flags) => Promise<number>,
): Command {
  return { ...declaration, run } as unknown as Command;
}

const wordOf = ({ name }: Declaration): string => name.split(" ")[1];

async function usage(chosen: Command, args: FlagDefs, subcommands: Command[]): Promise<string> {
  const meta = ({ name, description }: Command): { name: string; description: string } => ({ name, description });
  const subCommands = Object.fromEntries(subcommands.map((sub) => [wordOf(sub), { meta: meta(sub) }]));
  const body = await renderUsage({ meta: meta(chosen), args, ...(subcommands.length > 0 && { subCommands }) });
  // citty prints one line for each flag, in their order, under one heading.
  const lines = body.trimEnd().split("\n");
  const at = lines.findIndex((line) => Bun.stripANSI(line) === "OPTIONS");
  const lineOf = new Map(Object.keys(args).map((name, index) => [name, lines[at + 2 + index]]));
  const { groups = {} } = chosen;
  const rest = Object.keys(args).filter((name) => !Object.values(groups).flat().includes(name));
  const sections = Object.entries({ ...groups, [chosen.groups ? "GENERAL" : "OPTIONS"]: rest }).map(
    ([heading, names]) => [heading.toUpperCase(), "", ...names.map((name) => lineOf.get(name))].join("\n"),
  );
  lines.splice(at, 2 + lineOf.size, sections.join("\n\n"));
  const text = `${lines.join("\n")}\n\nEXAMPLES\n\n${chosen.examples.map((example) => `  ${example}`).join("\n")}`;
  return (isInteractive(1) ? text : Bun.stripANSI(text)).replace(/ +$/gm, "");
}

async function dispatch(main: Command, subcommands: Command[], words: string[]): Promise<number> {
  const leading = scanFlags(words, COMMON_FLAGS, { stopAtUnknown: true });
  const chosen = subcommands.find((sub) => wordOf(sub) === leading.rest[0]) ?? main;
  const definitions: FlagDefs = { ...chosen.args, ...COMMON_FLAGS };
  const { flags, off } = scanFlags(leading.rest.slice(chosen === main ? 0 : 1), definitions, {
    variadic: chosen.variadic,
    subcommands: chosen === main ? subcommands.map(wordOf) : [],
  });
  const typed = { ...leading.flags, ...flags };
  if (typed.help || typed.version) {
    print(typed.help ? await usage(chosen, definitions, chosen === main ? subcommands : []) : version);
    return 0;
  }
  const settingsPath = typed.settings?.at(-1);
  // record init makes the file that it is given.
  const isToBeMade = chosen.name === "record init" && settingsPath && !(await Bun.file(settingsPath).exists());
  const settings = typed["no-settings"] || isToBeMade ? {} : readSettings(settingsPath);
  const beaten = [...off, ...Object.keys(typed).flatMap((name) => [name, ...(definitions[name].beats ?? [])])];
  // Files in another folder are copies, as for a phone. They must not go into the library, nor stand in for the recordings.
  const [own, usual] = [typed, settings].map(({ output }) => realPath(output?.at(-1) ?? PLACE_FLAGS.output.default));
  if (typed.output && own !== usual) beaten.push("promote", "clean");
  const set = Object.entries(settings).filter(([key]) => {
    const name = key in definitions ? key : key.replace(/^no-/, "");
    return name in definitions && !beaten.includes(name);
  });
  const given: Flags = { ...Object.fromEntries([...set, ...off.map((name) => [`no-${name}`, []])]), ...typed };
  Object.assign(inForce, {
    settings,
    words: settingsPath ? ["--settings", settingsPath] : typed["no-settings"] ? ["--no-settings"] : [],
  });
  if (given.verbose) beVerbose();
  for (const [name, { required }] of Object.entries(chosen.args))
    if (required && !given[name]) throw new UsageError(`${chosen.name} needs --${name}.`);
  try {
    return await chosen.run(invocationOf(definitions, given), typed);
  } catch (error) {
    const blamed = error instanceof UsageError && set.find(([name]) => error.message.includes(`--${name} `));
    if (!blamed) throw error;
    throw new UsageError(`${causeOf(error)} ${settingsPath ?? usualSettingsPath()} sets ${blamed[0]}.`);
  }
}

/** This is the one place where errors become a message and an exit code. */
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
