// srs's config file. srs refuses keys that it does not know, so we add none.

import { existsSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import * as v from "valibot";
import { writeOver } from "../system/discard.ts";
import { causeOf, UserError } from "../system/errors.ts";
import { readText, realPath, stampOfFile } from "../system/files.ts";
import { isSafeUrl } from "../system/http.ts";

const MAX_CONFIG_BYTES = 1e6;
const DEFAULT_PORT = 3000;
export const SECRET_VARIABLE = "SRS_SPOTIFY_CLIENT_SECRET";

const text = v.nullish(v.pipe(v.string("text in quotes"), v.trim()), "");
const PORT = "a port from 1 to 65535";
const ConfigSchema = v.object(
  {
    spotifyClientId: v.pipe(v.string("text in quotes"), v.trim(), v.nonEmpty("the app's client id")),
    spotifyClientSecret: text,
    refreshToken: text,
    loginServerPort: v.nullish(
      v.pipe(
        v.union([v.number(), v.string()], PORT),
        v.transform(Number),
        v.integer(PORT),
        v.minValue(1, PORT),
        v.maxValue(65_535, PORT),
      ),
      DEFAULT_PORT,
    ),
  },
  "present",
);

/** A secret or token that is not there is "". */
export type Config = v.InferOutput<typeof ConfigSchema> & { path: string };

export function configPath(given: string | undefined): string {
  return given ?? join(homedir(), ".srs", "config.json");
}

/** Every key of the file, ours or not. */
export function readStored(path: string): Record<string, unknown> {
  const content = readText(path, "config", MAX_CONFIG_BYTES);
  try {
    return v.parse(v.record(v.string(), v.unknown()), Bun.JSONC.parse(content));
  } catch {
    // The parser's own message would quote the file, secrets and all.
    throw new UserError(
      `The config ${path} is not a JSON object. Check its braces, commas and straight quotes, or make it anew with login init -f.`,
    );
  }
}

export function readConfig(path: string): Config {
  const result = v.safeParse(ConfigSchema, readStored(path));
  if (!result.success) {
    const [issue] = result.issues;
    throw new UserError(
      `In the config ${path}, ${v.getDotPath(issue)} must be ${issue.message}. Mend it, or make it anew with login init -f.`,
    );
  }
  return {
    ...result.output,
    spotifyClientSecret: result.output.spotifyClientSecret || (process.env[SECRET_VARIABLE]?.trim() ?? ""),
    path,
  };
}

/** Undefined when no config was named and none is in the usual place. */
export function findConfig(given: string | undefined): Config | undefined {
  return given !== undefined || existsSync(configPath(given)) ? readConfig(configPath(given)) : undefined;
}

/** `renew` reads the old keys and gives the new ones. */
export function writeStored(path: string, renew: () => Record<string, unknown>): void {
  const [stamp, stored] = [stampOfFile(path), renew()];
  try {
    writeOver(
      realPath(path),
      `${JSON.stringify(stored, null, 2)}\n`,
      { stamp },
      {
        secret: true,
        durable: true,
      },
    );
  } catch (error) {
    throw new UserError(
      `Cannot write the config ${path}: ${causeOf(error)}. Check its folder, or name another with --config.`,
    );
  }
}

export function storeRefreshToken(path: string, refreshToken: string): void {
  writeStored(path, () => ({ ...readStored(path), refreshToken }));
}

export function requireConfig(given: string | undefined): Config {
  if (existsSync(configPath(given))) return readConfig(configPath(given));
  throw new UserError(`There is no config at ${configPath(given)}. Run login init -i CLIENT_ID first.`);
}

const SERVICES = {
  api: ["SRS_SPOTIFY_API_URL", "https://api.spotify.com/v1"],
  accounts: ["SRS_SPOTIFY_ACCOUNTS_URL", "https://accounts.spotify.com"],
};

export function serviceUrl(service: keyof typeof SERVICES): string {
  const [variable, usual] = SERVICES[service];
  const url = process.env[variable] || usual;
  if (!isSafeUrl(url))
    throw new UserError(`${variable} must be an https address, or http on loopback. Correct it or unset it.`);
  return url.replace(/\/+$/, "");
}
