// --launch: starts the player, starts it again when it dies or hangs, and closes it at the end.

import { readdirSync, readFileSync, realpathSync, statSync } from "node:fs";
import { homedir } from "node:os";
import { basename, join } from "node:path";
import { busAddress, runtimeFolder } from "../system/environment.ts";
import { orNothing, UsageError, UserError } from "../system/errors.ts";
import { log } from "../system/terminal.ts";
import { realClock, waitFor } from "./player/clock.ts";
import type { Player } from "./player/player.ts";

const WAIT_MS = {
  /** For a player that was started to come to the bus. */
  start: 60e3,
  /** A player that answers nothing for this long hangs. */
  answer: 15e3,
  /** For a player that was told to end. */
  end: 3e3,
  /** Between two looks, and after a start that failed. */
  look: 1e3,
  again: 15e3,
};
const MAX_FIRST_STARTS = 2;
/** cron's PATH lacks these. */
const PROGRAM_FOLDERS = [
  "/usr/local/bin",
  "/usr/bin",
  "/snap/bin",
  join(homedir(), ".local/bin"),
  join(homedir(), "bin"),
];
const DISPLAY_VARIABLES = /^(DISPLAY|WAYLAND_DISPLAY|XAUTHORITY|XDG_SESSION_TYPE|XDG_CURRENT_DESKTOP)=/;

/** Whether a run from cron would find this very program by its name. */
export const isFoundByCron = (path: string): boolean =>
  orNothing(() => realpathSync(Bun.which(basename(path), { PATH: PROGRAM_FOLDERS.join(":") }) ?? "")) ===
  realpathSync(path);

/** Split as a shell would, but with nothing expanded other than a leading ~. The program gets its full path. */
export function commandOf(text: string): string[] {
  const WORD = /(?:"[^"]*"|'[^']*'|\\.|[^\s"'\\])+/g;
  if (text.replace(WORD, "").trim()) throw new UsageError(`--launch has a quote that is not closed: ${text}`);
  const [program = "", ...rest] = (text.match(WORD) ?? []).map((word) =>
    word.replace(
      /^~(?=\/)|"([^"]*)"|'([^']*)'|\\(.)/g,
      (_, double, single, escaped) => double ?? single ?? escaped ?? homedir(),
    ),
  );
  const found = Bun.which(program, { PATH: [process.env.PATH, ...PROGRAM_FOLDERS].join(":") });
  if (!found) throw new UsageError(`--launch names ${program}, which is no program here. Give its full path.`);
  return [found, ...rest];
}

/** cron knows no display. A program of the user's own session does, and else the display's socket shows it. */
function displayVariables(): Record<string, string | undefined> {
  if (process.env.DISPLAY || process.env.WAYLAND_DISPLAY) return {};
  const namesIn = (folder = ""): string[] => orNothing(() => readdirSync(folder)) ?? [];
  for (const pid of namesIn("/proc")
    .filter((name) => Number(name) > 0)
    .reverse()) {
    const isOwn = orNothing(() => statSync(`/proc/${pid}`).uid) === process.getuid?.();
    const all = (isOwn && orNothing(() => readFileSync(`/proc/${pid}/environ`, "utf8").split("\0"))) || [];
    const own = all.filter((line) => DISPLAY_VARIABLES.test(line));
    const runtime = all.find((line) => line.startsWith("XDG_RUNTIME_DIR="))?.slice(16) ?? "/";
    const isThisSession = orNothing(() => statSync(runtime).ino === statSync(runtimeFolder() ?? "").ino);
    if (isThisSession && own.some((line) => /^(DISPLAY=:|WAYLAND_DISPLAY=.)/.test(line)))
      return Object.fromEntries(own.map((line) => line.split(/=(.*)/s)));
  }
  return {
    WAYLAND_DISPLAY: namesIn(runtimeFolder()).find((name) => /^wayland-\d+$/.test(name)),
    DISPLAY: namesIn("/tmp/.X11-unix").sort().at(0)?.replace("X", ":"),
  };
}

export interface Launcher {
  /** Resolves once the player answers. Throws if it does not come. */
  start(): Promise<void>;
  /** Until the signal. */
  keep(signal: AbortSignal): Promise<void>;
  /** Ends the player, if it was started here. */
  close(): Promise<void>;
}

export function launcherOf(command: string[], name: string, player: Player, night: AbortSignal): Launcher {
  let child: Bun.Subprocess | undefined;

  /** A wrapper may have left the player behind, outside its own group of processes. */
  async function end(): Promise<void> {
    const ids = [child && -child.pid, player.state.pid].filter((id) => id !== undefined);
    const send = (signal: NodeJS.Signals | 0): boolean =>
      ids.filter((id) => orNothing(() => process.kill(id, signal))).length > 0;
    send("SIGTERM");
    if (!(await waitFor(realClock, () => !send(0), WAIT_MS.end))) send("SIGKILL");
    await waitFor(realClock, () => !player.state.owner, WAIT_MS.end);
    child = undefined;
  }

  /** Resolves to whether the player answers then. */
  async function revive(signal: AbortSignal): Promise<boolean> {
    const isDecided = async (): Promise<boolean> => signal.aborted || !player.state.owner || (await player.answers());
    if (!(await waitFor(realClock, isDecided, WAIT_MS.answer))) log.info(`The player ${name} hangs, and is ended.`);
    else if (signal.aborted || player.state.owner) return true;
    await end();
    log.info(`Starting the player ${name}.`);
    const session = { XDG_RUNTIME_DIR: runtimeFolder(), DBUS_SESSION_BUS_ADDRESS: busAddress() };
    const env = { ...process.env, ...session, ...displayVariables() };
    const started = Bun.spawn(command, { env, stdio: ["ignore", "ignore", "ignore"], detached: true });
    child = started;
    const hasFailed = (): boolean => Boolean(started.exitCode || started.signalCode);
    await waitFor(realClock, async () => signal.aborted || hasFailed() || (await player.answers()), WAIT_MS.start);
    return signal.aborted || player.answers();
  }

  return {
    async start() {
      for (let count = 0; count < MAX_FIRST_STARTS; count++) if (await revive(night)) return;
      const ending = child?.signalCode ?? child?.exitCode;
      throw new UserError(
        `${command.join(" ")} ${ending ? `ended with ${ending}` : `brought no player named ${name} to the bus`}. Try that command yourself, and check --launch and --player.`,
      );
    },
    async keep(signal) {
      for (let waitMs = WAIT_MS.look; !(await waitFor(realClock, () => signal.aborted, waitMs)); )
        waitMs = (await revive(signal)) ? WAIT_MS.look : WAIT_MS.again;
    },
    close: async () => child && end(),
  };
}
