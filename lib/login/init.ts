import { existsSync } from "node:fs";
import { askSecret } from "../cli/prompt.ts";
import { readConfig, readStored, SECRET_VARIABLE, writeStored } from "../spotify/config.ts";
import { UserError } from "../system/errors.ts";
import { print } from "../system/terminal.ts";
import { redirectFor } from "./authorise.ts";

interface InitOptions {
  path: string;
  id: string;
  secret?: string;
  port?: number;
  force: boolean;
}

/** The port and the keys that we do not know. A login belongs to the app that it was made for. */
function keptFrom(path: string): Record<string, unknown> {
  try {
    const { refreshToken: _, loginServerPort, ...kept } = readStored(path);
    const port = Number(loginServerPort);
    return { ...kept, ...(Number.isInteger(port) && port >= 1 && port <= 65_535 && { loginServerPort: port }) };
  } catch {
    return {};
  }
}

export async function initConfig({ path, id, secret, port, force }: InitOptions): Promise<void> {
  if (existsSync(path) && !force) throw new UserError(`The config ${path} exists. Add -f to replace it.`);
  const chosen = (
    secret ??
    process.env[SECRET_VARIABLE] ??
    (await askSecret("Client secret (leave empty to log in with PKCE): "))
  ).trim();
  writeStored(path, () => ({
    ...keptFrom(path),
    spotifyClientId: id,
    spotifyClientSecret: chosen,
    ...(port && { loginServerPort: port }),
  }));
  print(`Wrote ${path}.`);
  print(
    `${chosen ? "That is enough for tracks. For your lists, add" : "Next, add"} ${redirectFor(readConfig(path).loginServerPort)} to the app's redirect URIs and run login.`,
  );
}
