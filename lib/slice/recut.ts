import { resolve } from "node:path";
import { SRS_TEMPLATE } from "../library/names.ts";
import { recordingFiles } from "../recording/layout.ts";
import type { Card } from "../report/ledger.ts";
import { DEFAULT_SEARCH_WINDOW_SEC, type SliceOptions } from "./options.ts";
import { entryOf } from "./results.ts";
import type { Delivery } from "./track-writer.ts";

/** The words of a command that cuts this track again from any folder, all but `--margin` and `--force`. */
function recutWords({ take, problem }: Delivery, options: SliceOptions): string[] {
  const { format } = options;
  const { recording, timestamps, captureLog, events } = take.recording.source;
  const path = (file: string | undefined): string | undefined => file && resolve(file);
  const usual = recordingFiles(resolve(recording, ".."));
  const unusual = (file: string | undefined, expected: string): string | undefined =>
    path(file) === expected ? undefined : path(file);
  const flags = {
    "--only": take.ref.id ?? take.track.url ?? take.info.title,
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
    ...(format.name === "mp3"
      ? {
          "--format": "mp3",
          "--bitrate": "kbps" in format.bitrate ? format.bitrate.kbps : `V${format.bitrate.quality}`,
        }
      : {
          "--bits": format.bits === "auto" ? undefined : format.bits,
          "--compression": format.compression,
        }),
  };
  const switches = {
    "--offline": options.isOffline,
    "--replaygain": options.replayGain,
    "--keep-uncertain": problem !== undefined,
  };
  // A value that looks like a flag must be attached to its own.
  const words = Object.entries(flags).flatMap(([flag, value]) =>
    value === undefined ? [] : /^-\D/.test(String(value)) ? [`${flag}=${value}`] : [flag, String(value)],
  );
  return ["slice", ...words, ...Object.entries(switches).flatMap(([flag, isOn]) => (isOn ? [flag] : []))];
}

/** What the ledger keeps of a file. */
export function cardOf(delivery: Delivery, options: SliceOptions): Omit<Card, "version" | "name"> {
  const { recording, cut } = delivery.take;
  const entry = entryOf(delivery.take, delivery);
  return {
    entry,
    startUnixSec: recording.startUnixSec,
    waves: cut.waves,
    marginSec: options.marginSec,
    recut: recutWords(delivery, options),
  };
}
