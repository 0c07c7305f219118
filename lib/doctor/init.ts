// record init: writes the settings of a mirror, and schedules its nights.

import { existsSync, mkdirSync } from "node:fs";
import { homedir } from "node:os";
import { basename, dirname, join, resolve } from "node:path";
import { checkedValue, type Flags } from "../cli/flags.ts";
import { ask } from "../cli/prompt.ts";
import { INIT } from "../cli/record-commands.ts";
import { parseSettings, SETTINGS_VERSION, usualSettingsPath } from "../cli/settings.ts";
import { sourcesOf } from "../mirror/sources.ts";
import { type Hours, parseHours } from "../record/deadline.ts";
import { writeOver } from "../system/discard.ts";
import { toolEnvironment } from "../system/environment.ts";
import { causeOf, orNothing, UsageError, UserError } from "../system/errors.ts";
import { configHome, realPath } from "../system/files.ts";
import { shellQuote } from "../system/format.ts";
import { log, print } from "../system/terminal.ts";

const UNIT = "record-mirror";
const USUAL_HOURS = "01:00-07:00";

/** What neither a flag nor the settings say is asked for, where there is a terminal. */
async function answers(given: Flags): Promise<Flags> {
  const want = [...(given.want ?? [])];
  while (!given.want) {
    const answer = await ask(
      want.length === 0 ? "A list to mirror (liked, albums, a link or a file): " : "Another, or Enter to go on: ",
    );
    if (!answer) break;
    want.push(checkedValue("want", INIT.args.want, answer));
  }
  if (want.length === 0) throw new UsageError("record init needs a list to mirror, such as --want liked.");
  const library = async (): Promise<string> =>
    checkedValue("content", INIT.args.content, (await ask("Your music library [~/Music]: ")) || "~/Music");
  const content = given.content ?? [await library()];
  const between = given.between ?? [(await ask(`The hours to record in [${USUAL_HOURS}]: `)) || USUAL_HOURS];
  const dir = resolve(given.dir?.at(-1) ?? join(homedir(), "night"));
  const sources = want.flatMap(sourcesOf);
  const lost = sources.find((source) => source.startsWith("/") && !existsSync(source));
  if (lost) throw new UsageError(`The list ${lost} does not exist. Give liked, albums, a Spotify link, or a file.`);
  return {
    ...{ want: sources, content: content.map((folder) => resolve(folder)), between, dir: [dir] },
    output: [resolve(given.output?.at(-1) ?? join(dir, "tracks"))],
    ...(given.player && { player: given.player }),
    ...(given.config && { config: [resolve(given.config[0])] }),
  };
}

/** Other settings stay. Their comments cannot, so the old file is kept beside the new one. */
function writeSettings(path: string, chosen: Flags): void {
  const values = Object.entries(chosen).map(([key, all]) => [
    key,
    key === "want" || key === "content" ? all : all?.at(-1),
  ]);
  const settings = {
    version: SETTINGS_VERSION,
    ...(existsSync(path) && parseSettings(path)),
    ...Object.fromEntries(values),
  };
  const lines = Object.entries(settings).map(([key, value]) => `${key} = ${JSON.stringify(value)}\n`);
  try {
    const aside = writeKeepingOld(path, lines.join(""));
    print(`Wrote ${path}${aside ? `. The earlier settings are in ${aside}` : ""}.`);
  } catch (error) {
    throw new UserError(`Cannot write the settings ${path}: ${causeOf(error)}. Name another file with --settings.`);
  }
}

/** A link stays a link. Returns where the old file went. */
function writeKeepingOld(path: string, content: string): string | undefined {
  let name = `${basename(path)}.old`;
  while (existsSync(join(dirname(path), name))) name += ".old";
  return writeOver(realPath(path), content, { aside: { folder: dirname(path), name } }, { durable: true });
}

function installTimer(words: string[], { from }: Hours): void {
  const folder = configHome("systemd", "user");
  const command = words.map((word) => JSON.stringify(word).replace(/[%$]/g, "$&$&")).join(" ");
  const time = [Math.floor(from / 60), from % 60].map((part) => String(part).padStart(2, "0")).join(":");
  const about = "[Unit]\nDescription=Record what the music mirror lacks\n\n";
  mkdirSync(folder, { recursive: true });
  // Only record itself gets the signal to stop, so that it can end the capture and complete its files.
  writeKeepingOld(join(folder, `${UNIT}.service`), `${about}[Service]\nExecStart=${command}\nKillMode=mixed\n`);
  writeKeepingOld(
    join(folder, `${UNIT}.timer`),
    `${about}[Timer]\nOnCalendar=*-*-* ${time}\n\n[Install]\nWantedBy=timers.target\n`,
  );
  const systemctl = (...args: string[]): boolean =>
    orNothing(() => Bun.spawnSync(["systemctl", "--user", ...args], { env: toolEnvironment() }).success) === true;
  if (!systemctl("daemon-reload") || !systemctl("enable", "--now", `${UNIT}.timer`))
    throw new UserError(
      `Wrote ${UNIT}.timer in ${folder}, but systemd did not start it. In your session, run: systemctl --user enable --now ${UNIT}.timer`,
    );
  print(`The timer ${UNIT}.timer starts record at ${time} each night.`);
}

/** `doctor` is given the new settings. Resolves to the exit code. */
export async function init(given: Flags, doctor: (settings: Flags) => Promise<number>): Promise<number> {
  const chosen = await answers(given);
  const hours = parseHours(chosen.between?.at(-1) ?? "");
  const path = resolve(given.settings?.at(-1) ?? usualSettingsPath());
  writeSettings(path, chosen);
  if ((await doctor({ ...given, ...chosen })) !== 0)
    log.warn("Mend what failed before the first night. record doctor checks it again.");
  // cron does not know XDG_CONFIG_HOME.
  const isUsual = path === join(homedir(), ".config/record-slice/settings.toml");
  const words = [process.execPath, "--quiet", ...(isUsual ? [] : ["--settings", path])];
  if (given.timer) installTimer(words, hours);
  else
    print(
      `Add this line with crontab -e:\n${hours.from % 60} ${Math.floor(hours.from / 60)} * * * ${words.map(shellQuote).join(" ").replaceAll("%", "\\%")}`,
    );
  return 0;
}
