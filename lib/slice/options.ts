import { integerFlag } from "../cli/values.ts";
import type { Bitrate, Format } from "../encode/encoder.ts";
import type { RecordingFiles } from "../recording/layout.ts";
import { UsageError } from "../system/errors.ts";

export const DEFAULT_SEARCH_WINDOW_SEC = 10;
const CONSTANT_KBPS = [64, 80, 96, 112, 128, 160, 192, 224, 256, 320];

export interface ApiOptions {
  config?: string;
  isOffline: boolean;
  language?: string;
}

export interface SliceOptions extends ApiOptions {
  folder: string;
  files: Partial<RecordingFiles>;
  output: string;
  libraries: string[];
  searchWindowSec: number;
  marginSec: number;
  format: Format;
  gainDb: number;
  template: string;
  only: string[];
  force: boolean;
  keepUncertain: boolean;
  replayGain: boolean;
  isDryRun: boolean;
  json: boolean;
  jobs: number;
}

function parseBitrate(text: string): Bitrate {
  if (/^v\d$/i.test(text)) return { quality: Number(text[1]) };
  const kbps = Number(text.replace(/(k(bps)?|000)$/i, ""));
  if (CONSTANT_KBPS.includes(kbps)) return { kbps };
  throw new UsageError(`--bitrate must be V0 to V9, or one of ${CONSTANT_KBPS.join(", ")}, not "${text}".`);
}

export function parseFormat(flags: { format?: string; bitrate?: string; bits?: string; compression?: string }): Format {
  const { bits = "auto", bitrate, compression } = flags;
  if (flags.format === "mp3") {
    if (bits !== "auto" || compression)
      throw new UsageError(`--${compression ? "compression" : "bits"} is for FLAC, not for --format mp3.`);
    return { name: "mp3", bitrate: parseBitrate(bitrate ?? "V0") };
  }
  if (bitrate) throw new UsageError("--bitrate needs --format mp3.");
  const level = compression ? integerFlag("compression", compression, 0, 8) : undefined;
  return { name: "flac", bits: bits === "auto" ? bits : bits === "16" ? 16 : 24, compression: level };
}
