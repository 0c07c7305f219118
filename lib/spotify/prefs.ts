// Reads the official Spotify client's own settings, for those that alter the sound. They are undocumented.

import { readdirSync, readFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { orNothing } from "../system/errors.ts";
import { configHome } from "../system/files.ts";
import type { Flaw } from "../track/impairments.ts";

/** The client does not write a setting that is at its default, so each test says what a missing one means. */
const HARMFUL: [key: string, isHarmful: (value: string | undefined) => boolean, remedy: string][] = [
  ["audio.normalize_v2", (value) => value !== "false", 'turn off normalisation ("Normalize volume")'],
  ["audio.automix", (value) => value !== "false", "turn off Automix"],
  ["audio.crossfade_v2", (value) => value === "true", "turn off crossfade"],
  ["audio.equalizer_v2", (value) => value === "true", "turn off the equaliser"],
  ["audio.downmixer_v2", (value) => value === "true", "turn off mono audio"],
  ["audio.allow_downgrade", (value) => value !== "false", 'turn off "Auto adjust quality"'],
  [
    "audio.play_bitrate_enumeration",
    (value) => !(Number(value) >= 4),
    "set the streaming quality, which is automatic or low, to Very high or Lossless",
  ],
];

/** The settings file of the account that was used last. The prefs file above these folders holds the login, and is never opened. */
function prefsPath(): string | undefined {
  const homes = [".var/app/com.spotify.Client/config/spotify", "snap/spotify/current/.config/spotify"];
  const paths = [configHome("spotify"), ...homes.map((home) => join(homedir(), home))].flatMap((home) =>
    (orNothing(() => readdirSync(join(home, "Users"))) ?? [])
      .filter((name) => name.endsWith("-user"))
      .map((name) => join(home, "Users", name, "prefs")),
  );
  return paths
    .filter((path) => Bun.file(path).size > 0)
    .sort((a, b) => Bun.file(b).lastModified - Bun.file(a).lastModified)[0];
}

/** Of those, the ones that are known to alter every sample. Automatic quality may or may not. */
const ALTERING: [Flaw, key: string, isAltering: (value: string | undefined) => boolean][] = [
  ["normalised", "audio.normalize_v2", (value) => value !== "false"],
  ["equalised", "audio.equalizer_v2", (value) => value === "true"],
  ["mono", "audio.downmixer_v2", (value) => value === "true"],
  ["low-quality", "audio.play_bitrate_enumeration", (value) => ["1", "2", "3"].includes(value ?? "")],
];

/** Returns the function that reads one setting. Undefined if none are found. */
function readPrefs(): ((key: string) => string | undefined) | undefined {
  const text = orNothing(() => readFileSync(prefsPath() ?? "", "utf8"));
  if (text === undefined) return undefined;
  const lines = text.split("\n").map((line) => line.split("=").map((part) => part.trim()));
  const read = (key: string): string | undefined => lines.findLast(([name]) => name === key)?.[1];
  // Some versions keep the quality under a second key.
  return (key) => read(key.replace("bitrate", "bitrate_non_metered")) ?? read(key);
}

export function clientFlaws(): Flaw[] {
  const read = readPrefs();
  return read ? ALTERING.filter(([, key, isAltering]) => isAltering(read(key))).map(([flaw]) => flaw) : [];
}

/** Undefined if no settings are found. Else what to change, which is "" if they are right. */
export function spotifyAdvice(): string | undefined {
  const read = readPrefs();
  if (!read) return undefined;
  const remedies = HARMFUL.filter(([key, isHarmful]) => isHarmful(read(key)));
  return remedies.length > 0
    ? `Spotify's settings alter the sound. In the client, ${remedies.map(([, , remedy]) => remedy).join("; ")}.`
    : "";
}
