import { integerFlag } from "../cli/values.ts";
import type { Bitrate, Format } from "../encode/encoder.ts";
import type { RecordingFiles } from "../recording/layout.ts";
import type { ApiOptions } from "../spotify/catalogue.ts";
import { UsageError } from "../system/errors.ts";

export const DEFAULT_SEARCH_WINDOW_SEC = 10;
const CONSTANT_KBPS = [64, 80, 96, 112, 128, 160, 192, 224, 256, 320];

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
  retag: boolean;
  /** With `only`: the cut, in frames or seconds from the recording's start. */
  start?: Position;
  end?: Position;
  playlist: boolean;
  cue: boolean;
  coverFile: boolean;
  isDryRun: boolean;
  json: boolean;
  jobs: number;
}

/** What the Opus codec takes for two channels. 160 kbit/s is held to be transparent. */
const OPUS_KBPS = { min: 6, max: 510, usual: 160 };

export type Position = { frames: number } | { seconds: number };

/** `83.25`, `1:23.25`, `1:02:03`, or `3671325f` in frames. */
export function parsePosition(flag: string, text: string): Position {
  if (/^\d{1,15}f$/.test(text)) return { frames: Number.parseInt(text, 10) };
  if (/^(\d+:){0,2}\d+(\.\d+)?s?$/.test(text))
    return { seconds: text.split(":").reduce((seconds, part) => 60 * seconds + Number.parseFloat(part), 0) };
  throw new UsageError(
    `--${flag} must be a place in the recording, such as 83.25, 1:23.25 or, in frames, 3671325f, not "${text}".`,
  );
}

function parseBitrate(text: string): Bitrate {
  if (/^v\d$/i.test(text)) return { quality: Number(text[1]) };
  const kbps = Number(text.replace(/(k(bps)?|000)$/i, ""));
  if (CONSTANT_KBPS.includes(kbps)) return { kbps };
  throw new UsageError(`--bitrate must be V0 to V9, or one of ${CONSTANT_KBPS.join(", ")}, not "${text}".`);
}

export function parseFormat(flags: { format?: string; bitrate?: string; bits?: string; compression?: string }): Format {
  const { bits = "auto", bitrate, compression } = flags;
  if (flags.format !== "flac" && (bits !== "auto" || compression))
    throw new UsageError(`--${compression ? "compression" : "bits"} is for FLAC, not for --format ${flags.format}.`);
  if (flags.format === "mp3") return { name: "mp3", bitrate: parseBitrate(bitrate ?? "V0") };
  if (flags.format === "opus") {
    const kbps = bitrate?.replace(/(k(bps)?|(?<=\d)000)$/i, "");
    return { name: "opus", kbps: kbps ? integerFlag("bitrate", kbps, OPUS_KBPS.min, OPUS_KBPS.max) : OPUS_KBPS.usual };
  }
  if (bitrate) throw new UsageError("--bitrate needs --format mp3 or opus.");
  const level = compression ? integerFlag("compression", compression, 0, 8) : undefined;
  return { name: "flac", bits: bits === "auto" ? bits : bits === "16" ? 16 : 24, compression: level };
}
