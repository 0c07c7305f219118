// Finds the PipeWire client settings that would alter the samples of every stream.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { orNothing } from "../../system/errors.ts";
import { configHome } from "../../system/files.ts";

const CONFIGS = ["client.conf", "client-rt.conf", "pipewire-pulse.conf"];

/** By setting: which values do harm, and what they do. */
const HARMFUL: Record<string, [(value: string) => boolean, string]> = {
  "dither.noise": [(value) => Number(value) > 0, "adds noise"],
  "dither.method": [(value) => value !== "none", "dithers integer streams"],
  "resample.disable": [(value) => value === "true", "plays a stream of another rate at the wrong speed, not resampled"],
  "resample.quality": [(value) => Number(value) < 4, "resamples poorly wherever rates differ"],
  "node.rate": [() => true, "asks for one rate for every stream, which can force resampling"],
  "channelmix.normalize": [(value) => value === "true", "lowers the level when channels are mixed"],
  "channelmix.stereo-widen": [(value) => Number(value) > 0, "alters the stereo image when channels are mixed"],
  "channelmix.max-volume": [(value) => Number(value) < 1, "caps the volume below 100%"],
  "channelmix.min-volume": [(value) => Number(value) > 1, "raises the volume above 100%"],
};

/** Lowest priority first, as PipeWire applies them. */
function filesOf(config: string): string[] {
  const folders = ["/usr/share/pipewire", "/etc/pipewire", configHome("pipewire")];
  const dropIns = folders.flatMap((folder) => {
    const names = orNothing(() => readdirSync(join(folder, `${config}.d`))) ?? [];
    return names
      .filter((name) => name.endsWith(".conf"))
      .sort()
      .map((name) => join(folder, `${config}.d`, name));
  });
  return [...folders.map((folder) => join(folder, config)), ...dropIns];
}

/** A sentence for each harmful setting that is in force. */
export function harmfulClientSettings(): string[] {
  return CONFIGS.flatMap((config) => {
    const settings = new Map<string, { value: string; path: string }>();
    for (const path of filesOf(config)) {
      const text = orNothing(() => readFileSync(path, "utf8").replace(/#.*/g, "")) ?? "";
      for (const [, key, value] of text.matchAll(
        /"?((?:dither|resample|channelmix|node)\.[\w-]+)"?[\s=:]+"?([\w./-]+)/g,
      )) {
        settings.set(key, { value, path });
      }
    }
    return [...settings].flatMap(([key, { value, path }]) =>
      HARMFUL[key]?.[0](value) ? [`${key} = ${value} in ${path} ${HARMFUL[key][1]}. Remove that line.`] : [],
    );
  });
}
