// Completion scripts and manual pages, made from the commands' declarations.

import { version } from "../../package.json";
import { COMMON_FLAGS, type Declaration, type FlagDef } from "../cli/declaration.ts";
import { COMMANDS } from "../cli/settings.ts";
import { shellQuote } from "../system/format.ts";

/** Marks each file as ours, for uninstalling. */
export const MARK = "record-slice";

interface Flag {
  spellings: string[];
  description: string;
  /** Undefined for a switch. */
  hint?: string;
  choices: string[];
  paths?: "folders" | "files";
}

function flagsOf({ args }: Declaration): Flag[] {
  return Object.entries<FlagDef>({ ...args, ...COMMON_FLAGS }).map(([name, flag]) => {
    const choices =
      flag.type === "enum" ? (flag.options ?? []) : flag.valueHint === "SOURCE" ? ["liked", "albums"] : [];
    const hint = flag.type === "boolean" ? undefined : (flag.valueHint ?? choices.join("|"));
    return {
      spellings: [...("alias" in flag ? [`-${flag.alias}`] : []), `--${name}`],
      description: `${flag.description}${flag.default ? ` (default: ${flag.default})` : ""}`,
      hint,
      choices,
      paths: hint?.startsWith("DIR") ? "folders" : /^(FILE|SOURCE)/.test(hint ?? "") ? "files" : undefined,
    };
  });
}

const wordOf = ({ name }: Declaration): string => name.split(" ")[1] ?? "";

/** The executable's own command comes last, as the case that is left over. */
const commandsOf = (program: string): Declaration[] =>
  COMMANDS.filter(({ name }) => name.split(" ")[0] === program).sort((a, b) => Number(!wordOf(a)) - Number(!wordOf(b)));

const wordsOf = (program: string): string => commandsOf(program).map(wordOf).join(" ").trim();

function bash(program: string): string {
  const cases = commandsOf(program).map((command) => {
    const flags = flagsOf(command);
    const values = flags
      .filter(({ hint }) => hint)
      .map(
        ({ spellings, choices, paths }) =>
          `      ${spellings.join("|")}) words=${shellQuote(choices.join(" "))} paths=${{ folders: "-d", files: "-f", none: "" }[paths ?? "none"]} ;;`,
      );
    const words = [...flags.map(({ spellings }) => spellings.at(-1)), wordOf(command) ? "" : wordsOf(program)].join(
      " ",
    );
    return [
      `    ${wordOf(command) || "*"}) case $3 in`,
      ...values,
      `      *) words=${shellQuote(words)} ;;`,
      "    esac ;;",
    ].join("\n");
  });
  return `# ${MARK}
_${program}() {
  local words paths
  case \${COMP_WORDS[1]} in
${cases.join("\n")}
  esac
  mapfile -t COMPREPLY < <(compgen -W "$words" $paths -- "$2")
  [[ -z $paths ]] || compopt -o filenames 2>/dev/null
}
complete -F _${program} ${program}
`;
}

function zsh(program: string): string {
  const cases = commandsOf(program).map((command) => {
    const specs = flagsOf(command).flatMap(({ spellings, description, hint, choices, paths }) => {
      const offers = [
        choices.length > 0 && `compadd ${choices.join(" ")}`,
        paths && `_files${paths === "folders" ? " -/" : ""}`,
      ].filter(Boolean);
      const action = offers.length > 0 ? `{${offers.join("; ")}}` : " ";
      const escaped = (text: string): string => text.replace(/[[\]:]/g, "\\$&");
      return spellings.map(
        (spelling) => `*${spelling}[${escaped(description)}]${hint ? `:${escaped(hint)}:${action}` : ""}`,
      );
    });
    const all = [...specs, wordOf(command) ? "*:folder:_files -/" : `1::command:(${wordsOf(program)})`].map(shellQuote);
    return `  ${wordOf(command) || "*"}) _arguments \\\n    ${all.join(" \\\n    ")} ;;`;
  });
  return `#compdef ${program}\n# ${MARK}\ncase $words[2] in\n${cases.join("\n")}\nesac\n`;
}

function fish(program: string): string {
  const lines = commandsOf(program).flatMap((command) => {
    const none = `not __fish_seen_subcommand_from ${wordsOf(program)}`;
    const when = (condition: string): string => `complete -c ${program} -n ${shellQuote(condition)}`;
    const flags = flagsOf(command).map(({ spellings, description, hint, choices, paths }) => {
      const names = spellings.map((spelling) => spelling.replace(/^--/, "--long-option=").replace(/^-(\w)$/, "-s $1"));
      const value = hint ? [paths ? "-r -F" : "-x", `-a ${shellQuote(choices.join(" ") || " ")}`] : [];
      return [
        when(wordOf(command) ? `__fish_seen_subcommand_from ${wordOf(command)}` : none),
        ...names,
        ...value,
        `-d ${shellQuote(description)}`,
      ].join(" ");
    });
    return wordOf(command)
      ? [`${when(none)} -f -a ${wordOf(command)} -d ${shellQuote(command.description)}`, ...flags]
      : flags;
  });
  return `# ${MARK}\n${lines.join("\n")}\n`;
}

function manualPage(program: string): string {
  const roff = (text: string): string =>
    `\\&${text.replaceAll("\\", "\\e").replaceAll("-", "\\-").replaceAll("'", "\\(aq").replaceAll("~", "\\(ti")}`;
  const [main, ...others] = commandsOf(program).toSorted((a, b) => Number(!wordOf(b)) - Number(!wordOf(a)));
  const sections = [main, ...others].flatMap((command) => [
    `.SH ${command === main ? "DESCRIPTION" : command.name.toUpperCase()}`,
    roff(`${command.description}.`),
    ...flagsOf(command)
      .filter(({ spellings }) => command === main || !(spellings[spellings.length - 1].slice(2) in COMMON_FLAGS))
      .flatMap(({ spellings, hint = "", description }) => [
        ".TP",
        `\\fB${roff(spellings.join(", "))}\\fR ${roff(hint)}`,
        roff(description),
      ]),
    ...[".SS Examples", ".nf", ...command.examples.map(roff), ".fi"],
  ]);
  return [
    `.TH ${program.toUpperCase()} 1 "" "${MARK} ${version}"`,
    ...[".SH NAME", `${program} \\- ${main.description}`],
    ...[".SH SYNOPSIS", `\\fB${program}\\fR [${others.map(wordOf).join(" | ")}] [flags]`],
    ...sections,
    ...[".SH FILES", roff("~/.config/record-slice/settings.toml gives any long flag a lasting value.")],
    ...[".SH EXIT STATUS", "0 if the job ran, 1 if it failed wholly or for a track, and 2 for wrong usage.\n"],
  ].join("\n");
}

/** The content of each file, by its path inside the user's data folder. */
export const shellHelpOf = (program: string): Record<string, string> => ({
  [`bash-completion/completions/${program}`]: bash(program),
  [`zsh/site-functions/_${program}`]: zsh(program),
  [`fish/vendor_completions.d/${program}.fish`]: fish(program),
  [`man/man1/${program}.1`]: manualPage(program),
});
