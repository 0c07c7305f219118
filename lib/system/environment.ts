import { existsSync } from "node:fs";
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
