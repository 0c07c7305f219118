// The words of a command that cuts a recording again as this run did, from any folder.

import { resolve } from "node:path";
import type { Format } from "../encode/encoder.ts";
import { SRS_TEMPLATE } from "../library/names.ts";
import { recordingFiles } from "../recording/layout.ts";
import type { RecordingSource } from "../recording/reader.ts";
import type { Card } from "../report/ledger.ts";
import { DEFAULT_SEARCH_WINDOW_SEC, type SliceOptions } from "./options.ts";
import { entryOf } from "./results.ts";
import type { Delivery } from "./track-writer.ts";

function formatFlags(format: Format): Record<string, string | number | undefined> {
  if (format.name === "flac")
    return { "--bits": format.bits === "auto" ? undefined : format.bits, "--compression": format.compression };
  if (format.name === "opus") return { "--format": "opus", "--bitrate": format.kbps };
  return {
    "--format": "mp3",
    "--bitrate": "kbps" in format.bitrate ? format.bitrate.kbps : `V${format.bitrate.quality}`,
  };
}

/** All but `--only`, `--margin` and `--force`. */
export function recutFlags(
  { recording, timestamps, captureLog, events }: RecordingSource,
  options: SliceOptions,
): string[] {
  const path = (file: string | undefined): string | undefined => file && resolve(file);
  const usual = recordingFiles(resolve(recording, ".."));
  const unusual = (file: string | undefined, expected: string): string | undefined =>
    path(file) === expected ? undefined : path(file);
  const flags = {
    "-r": path(recording),
    "-t": events ? undefined : unusual(timestamps, usual.timestamps),
    "-l": events ? undefined : unusual(captureLog, usual.captureLog),
    "--events": unusual(events, usual.events),
    "-o": path(options.output),
    "--config": path(options.config),
    "--language": options.language,
    "--template": options.template === SRS_TEMPLATE ? undefined : options.template,
    "--search-window": options.searchWindowSec === DEFAULT_SEARCH_WINDOW_SEC ? undefined : options.searchWindowSec,
    "--gain": options.gainDb || undefined,
    ...formatFlags(options.format),
  };
  const switches = {
    "--offline": options.isOffline,
    "--replaygain": options.replayGain,
    "--playlist": options.playlist,
    "--cue": options.cue,
    "--cover-file": options.coverFile,
  };
  return [
    ...Object.entries(flags).flatMap(([flag, value]) => (value === undefined ? [] : flagWords(flag, String(value)))),
    ...options.libraries.flatMap((library) => ["-c", resolve(library)]),
    ...Object.entries(switches).flatMap(([flag, isOn]) => (isOn ? [flag] : [])),
  ];
}

/** A value that looks like a flag must be attached to its own. */
export const flagWords = (flag: string, value: string): string[] =>
  /^-\D/.test(value) ? [`${flag}=${value}`] : [flag, value];

/** What the ledger keeps of a file. */
export function cardOf(
  delivery: Delivery,
  waves: Card["waves"],
  options: SliceOptions,
): Omit<Card, "version" | "name"> {
  const { recording, ref, track, info } = delivery.take;
  const only = flagWords("--only", ref.id ?? track.url ?? info.title);
  const recut = [
    "slice",
    ...only,
    ...recutFlags(recording.source, options),
    ...(delivery.problem ? ["--keep-uncertain"] : []),
  ];
  return {
    entry: entryOf(delivery.take, delivery),
    startUnixSec: recording.startUnixSec,
    waves,
    marginSec: options.marginSec,
    recut,
  };
}
