import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";

/** cron sets neither of the variables that lead to the user's sound server and bus. */
export function runtimeFolder(): string | undefined {
  const usual = `/run/user/${process.getuid?.()}`;
  return process.env.XDG_RUNTIME_DIR || (existsSync(usual) ? usual : undefined);
}

export function busAddress(): string | undefined {
  const folder = runtimeFolder();
  return process.env.DBUS_SESSION_BUS_ADDRESS || (folder && `unix:path=${join(folder, "bus")}`);
}

/** For pactl, parec and pacat, whose messages and numbers follow the locale. */
export function toolEnvironment(): NodeJS.ProcessEnv {
  const PATH = [process.env.PATH, "/usr/local/bin:/usr/bin:/bin"].filter(Boolean).join(":");
  return { ...process.env, PATH, XDG_RUNTIME_DIR: runtimeFolder(), LC_ALL: "C", LANGUAGE: "C" };
}

/** Rises by the seconds spent suspended: uptime counts them and the monotonic clock does not. */
export function sleptSec(): number {
  return Number.parseFloat(readFileSync("/proc/uptime", "latin1")) - performance.now() / 1000;
}

/** Read before any handler is set. `nohup` starts a program with SIGHUP, the lowest bit, ignored. */
const ignoresHangUp = /^SigIgn:.*[13579bdf]$/m.test(readFileSync("/proc/self/status", "latin1"));

/** Handles the signals that end a run. A hang-up that was ignored at the start stays ignored. */
export function onEndingSignal(handler: (name: string, number: number) => void): void {
  for (const [name, number] of Object.entries({ SIGHUP: 1, SIGINT: 2, SIGTERM: 15 }))
    if (name !== "SIGHUP" || !ignoresHangUp) process.on(name, () => handler(name, number));
}
