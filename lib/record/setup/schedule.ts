// The commands that a mirror runs by itself, as cron lines or as systemd user timers.

import { existsSync } from "node:fs";
import { homedir } from "node:os";
import { basename, dirname, join } from "node:path";
import { writeOver } from "../../system/discard.ts";
import { toolEnvironment } from "../../system/environment.ts";
import { orNothing, UserError } from "../../system/errors.ts";
import { configHome, realPath } from "../../system/files.ts";
import { shellQuote } from "../../system/format.ts";
import { print } from "../../system/terminal.ts";
import type { Hours } from "../deadline.ts";
import { commandOf, isFoundByCron } from "../launcher.ts";

/** Its commands run one after another, each also if the one before has failed. */
export interface Job {
  unit: string;
  about: string;
  /** After midnight. */
  minute: number;
  isWeekly?: boolean;
  commands: string[][];
  /** Each as `NAME=value`. */
  variables: string[];
}

/** What this shell has that a schedule lacks, as far as it matters: the way to a program, and the folders of caches and settings. */
function variablesFor(launch: string | undefined): string[] {
  const tools = ["pactl", "parec", "pw-cli", "systemd-inhibit"].flatMap((name) => Bun.which(name) ?? []);
  const isFound = [...tools, ...(launch ? commandOf(launch).slice(0, 1) : [])].every(isFoundByCron);
  const names = [...(isFound ? [] : ["PATH"]), "XDG_CACHE_HOME", "XDG_CONFIG_HOME"];
  return names.flatMap((name) => (process.env[name] ? `${name}=${process.env[name]}` : []));
}

export function jobsOf({ from, to }: Hours, settingsPath: string, slices: boolean, launch?: string): Job[] {
  // cron does not know XDG_CONFIG_HOME.
  const isUsual = settingsPath === join(homedir(), ".config/record-slice/settings.toml");
  const flags = ["--quiet", ...(isUsual ? [] : ["--settings", settingsPath])];
  const [record, slice] = [process.execPath, join(dirname(process.execPath), "slice")];
  const variables = variablesFor(launch);
  const broken = [record, settingsPath, ...variables].find((word) => /[\r\n]/.test(word));
  if (broken)
    throw new UserError(`${JSON.stringify(broken)} has a line break, which no schedule can hold. Choose another path.`);
  const night = { unit: "record-mirror", about: "Record what the music mirror lacks", minute: from, variables };
  if (!slices) return [{ ...night, commands: [[record, ...flags]] }];
  if (!existsSync(slice)) throw new UserError(`${slice} does not exist. Put slice beside record, or give --no-slice.`);
  const week = {
    unit: "record-verify",
    about: "Read the music mirror's files back",
    minute: to,
    isWeekly: true,
    variables,
  };
  return [
    {
      ...night,
      commands: [
        [record, ...flags],
        [slice, ...flags, "--promote", "--clean"],
      ],
    },
    { ...week, commands: [[slice, "verify", ...flags]] },
  ];
}

export function printCronLines(jobs: Job[]): void {
  print(`Add ${jobs.length > 1 ? "these lines" : "this line"} with crontab -e:`);
  for (const { minute, isWeekly, commands, variables } of jobs) {
    const line = [...(variables.length > 0 ? [["export", ...variables]] : []), ...commands]
      .map((words) => words.map(shellQuote).join(" "))
      .join("; ");
    print(`${minute % 60} ${Math.floor(minute / 60)} * * ${isWeekly ? 0 : "*"} ${line.replaceAll("%", "\\%")}`);
  }
}

/** A link stays a link. Returns where the old file went. */
export function writeKeepingOld(path: string, content: string): string | undefined {
  let name = `${basename(path)}.old`;
  while (existsSync(join(dirname(path), name))) name += ".old";
  return writeOver(realPath(path), content, { aside: { folder: dirname(path), name } }, { durable: true });
}

/** systemd takes odd characters in an argument, but not in the program's own path, so nice starts such a one. */
function execLine(words: string[], mayFail: boolean): string {
  const all = /^[\w/.+ -]+$/.test(words[0]) ? words : ["nice", "-n", "0", ...words];
  const quoted = all.map((word, at) =>
    JSON.stringify(at === 0 && mayFail ? `-${word}` : word).replace(/[%$]/g, "$&$&"),
  );
  return `ExecStart=${quoted.join(" ")}\n`;
}

export function installTimers(jobs: Job[]): void {
  const folder = configHome("systemd", "user");
  const timeOf = ({ minute, isWeekly }: Job): string =>
    `${isWeekly ? "Sun " : ""}*-*-* ${[Math.floor(minute / 60), minute % 60].map((part) => String(part).padStart(2, "0")).join(":")}`;
  for (const job of jobs) {
    const about = `[Unit]\nDescription=${job.about}\n\n`;
    const lines = job.commands.map((words, at) => execLine(words, at < job.commands.length - 1)).join("");
    const variables = job.variables.map((one) => `Environment=${JSON.stringify(one).replaceAll("%", "%%")}\n`).join("");
    // Only record itself gets the signal to stop, so that it completes its files, and a player that someone took over lives on.
    const service = `${about}[Service]\nType=oneshot\n${variables}${lines}KillMode=process\n`;
    writeKeepingOld(join(folder, `${job.unit}.service`), service);
    const timer = `${about}[Timer]\nOnCalendar=${timeOf(job)}\nPersistent=true\n\n[Install]\nWantedBy=timers.target\n`;
    writeKeepingOld(join(folder, `${job.unit}.timer`), timer);
  }
  const timers = jobs.map(({ unit }) => `${unit}.timer`);
  const systemctl = (...args: string[]): boolean =>
    orNothing(() => Bun.spawnSync(["systemctl", "--user", ...args], { env: toolEnvironment() }).success) === true;
  if (!systemctl("daemon-reload") || !systemctl("enable", "--now", ...timers))
    throw new UserError(
      `Wrote the units in ${folder}, but systemd did not start them. In your session, run: systemctl --user enable --now ${timers.join(" ")}`,
    );
  for (const job of jobs) print(`The timer ${job.unit}.timer runs at ${timeOf(job).replace("*-*-* ", "")}.`);
}
