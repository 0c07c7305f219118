// record init: writes the settings of a mirror, and schedules its nights.

import { existsSync, statSync } from "node:fs";
import { homedir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { checkedValue, type Flags } from "../../cli/flags.ts";
import { ask, canAsk } from "../../cli/prompt.ts";
import { INIT } from "../../cli/record-commands.ts";
import { inForce, parseSettings, SETTINGS_VERSION, usualSettingsPath } from "../../cli/settings.ts";
import { durationFlag } from "../../cli/values.ts";
import { parseTemplate } from "../../library/names.ts";
import { sourcesOf } from "../../mirror/lists/sources.ts";
import { expectRuns } from "../../mirror/stored/runs.ts";
import { localeLanguage } from "../../spotify/catalogue.ts";
import { causeOf, orNothing, UsageError, UserError } from "../../system/errors.ts";
import { shellQuote } from "../../system/format.ts";
import { log, print } from "../../system/terminal.ts";
import { parseHours } from "../deadline.ts";
import { commandOf, isFoundByCron } from "../launcher.ts";
import { layoutOf } from "./layout.ts";
import { installTimers, jobsOf, printCronLines, writeKeepingOld } from "./schedule.ts";

const USUAL = { content: "~/Music", between: "01:00-07:00", "when-idle": "10m" };
const ADVICE =
  "At night the machine must be awake, and you logged in. In the player, turn autoplay off, or its suggestions may join your lists.";

function checkedSources(answer: string): string[] {
  const sources = sourcesOf(checkedValue("want", INIT.args.want, answer, "."));
  const lost = sources.find((source) => source.startsWith("/") && !existsSync(source));
  if (lost)
    throw new UsageError(`The list ${lost} does not exist. Give liked, albums, playlists, a Spotify link, or a file.`);
  return sources;
}

function checkedLibrary(answer: string): string[] {
  const folder = checkedValue("content", INIT.args.content, answer, ".");
  if (!orNothing(() => statSync(existsSync(folder) ? folder : dirname(folder)).isDirectory()))
    throw new UsageError(`${folder} is no folder, and cannot become one. If it is on a share, mount that.`);
  return [folder];
}

/** A program that only this shell finds is kept under its full path. */
function checkedLaunch(answer: string): string[] {
  const words = commandOf(answer);
  return [isFoundByCron(words[0]) ? answer : words.map(shellQuote).join(" ")];
}

const asItIs = (check: (text: string) => unknown) => (text: string) => (check(text) ? [text] : []);

/** Each throws, or returns the values to keep. */
const CHECKS: Record<string, (answer: string) => string[]> = {
  want: checkedSources,
  content: checkedLibrary,
  between: asItIs(parseHours),
  template: asItIs(parseTemplate),
  launch: checkedLaunch,
  "when-idle": asItIs((text) => durationFlag("when-idle", text)),
};

/** Asks until the answer passes its check. Where `mayDecline`, "no" gives nothing, as does the lack of a terminal. */
async function askFor(key: string, question: string, usual = "", mayDecline = false): Promise<string[]> {
  if (mayDecline && !canAsk()) return [];
  for (;;) {
    const typed = await ask(`${question}${usual ? ` [${usual}]` : ""}: `);
    const answer = !typed || (mayDecline && /^y(es)?$/i.test(typed)) ? usual : typed;
    if (!answer || (mayDecline && /^no?$/i.test(answer))) return [];
    try {
      return CHECKS[key](answer);
    } catch (error) {
      if (!(error instanceof UserError) || !canAsk()) throw error;
      log.error(error.message);
    }
  }
}

/** What neither a flag nor the settings say is asked for, where there is a terminal. */
async function answers(given: Flags): Promise<Flags> {
  const chosen: Flags = {};
  for (const [key, check] of Object.entries(CHECKS))
    if (given[key]) chosen[key] = given[key].flatMap((one) => check(one));
  async function offer(key: string, ...question: [string, string?, boolean?]): Promise<void> {
    if (!given[key] && !given[`no-${key}`]) chosen[key] = await askFor(key, ...question);
  }
  await offer("want", "A list to mirror (liked, albums, playlists, a link or a file)");
  if (!chosen.want?.length) throw new UsageError("record init needs a list to mirror, such as --want liked.");
  for (let more = given.want ? [] : chosen.want; more.length > 0; chosen.want.push(...more))
    more = await askFor("want", "Another, or Enter to go on");
  chosen.content ??= await askFor("content", "Your music library", USUAL.content);
  chosen.between ??= await askFor("between", "The hours to record in", USUAL.between);
  const layout = given.template ? undefined : await layoutOf(chosen.content[0]);
  if (layout) await offer("template", "Name new tracks as your library's are, or no", layout, true);
  if (layout && !canAsk()) print(`To name new tracks as your library's are, add --template ${shellQuote(layout)}.`);
  const player = given.player?.at(-1) ?? INIT.args.player.default;
  const usualLaunch = orNothing(() => commandOf(player)) ? player.replace(/^mpv$/, "mpv --idle") : "no";
  await offer("launch", "The command that starts the player if it is not running, or no", usualLaunch, true);
  await offer(
    "when-idle",
    "If someone is listening, wait until it has not played for, or no",
    USUAL["when-idle"],
    true,
  );
  const dir = resolve(given.dir?.at(-1) ?? join(homedir(), "night"));
  return {
    ...Object.fromEntries(Object.entries(chosen).filter(([, values]) => values.length > 0)),
    dir: [dir],
    output: [resolve(given.output?.at(-1) ?? join(dir, "tracks"))],
    // cron has no locale.
    language: inForce.settings.language ?? [localeLanguage() ?? "en"],
    ...(given.player && { player: given.player }),
    ...(given.config && { config: [resolve(given.config[0])] }),
  };
}

/** Other settings stay. Their comments cannot, so the old file is kept beside the new one. Returns what to say. */
function writeSettings(path: string, chosen: Flags): string {
  const values = Object.entries(chosen).map(([key, all]) => [
    key,
    key === "want" || key === "content" ? all : all.at(-1),
  ]);
  const old = { version: SETTINGS_VERSION, ...(existsSync(path) && parseSettings(path)) };
  const settings = { ...old, ...Object.fromEntries(values) };
  if (Bun.deepEquals(settings, old)) return `${path} has these settings already.`;
  const lines = Object.entries(settings).map(([key, value]) => `${key} = ${JSON.stringify(value)}\n`);
  try {
    const aside = writeKeepingOld(path, lines.join(""));
    return `Wrote ${path}${aside ? `. The earlier settings are in ${aside}` : ""}.`;
  } catch (error) {
    throw new UserError(`Cannot write the settings ${path}: ${causeOf(error)}. Name another file with --settings.`);
  }
}

/** `doctor` is given the new settings. Resolves to the exit code. */
export async function init(given: Flags, doctor: (settings: Flags) => Promise<number>): Promise<number> {
  const chosen = await answers(given);
  const question =
    "After each night, cut its tracks, move them into the library and delete the spent recording? [Y/n] ";
  const slices = "slice" in given || (!given["no-slice"] && !/^no?$/i.test(await ask(question)));
  const path = resolve(given.settings?.at(-1) ?? usualSettingsPath());
  const jobs = jobsOf(parseHours(chosen.between[chosen.between.length - 1]), path, slices, chosen.launch?.[0]);
  print(writeSettings(path, chosen));
  for (const kind of slices ? (["record", "slice", "verify"] as const) : (["record"] as const))
    expectRuns(kind, { folder: chosen.dir[0], output: chosen.output[0] });
  if ((await doctor({ ...given, ...chosen })) !== 0)
    log.warn("Mend what failed before the first night. record doctor checks it again.");
  print(ADVICE);
  if (!slices)
    print("Run slice --promote --clean now and then. record --dry-run says how long the disk lasts without it.");
  (given.timer ? installTimers : printCronLines)(jobs);
  return 0;
}
