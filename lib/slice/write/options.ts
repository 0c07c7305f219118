import { availableParallelism } from "node:os";
import { resolve } from "node:path";
import { type Flags, invocationOf } from "../../cli/flags.ts";
import { SLICE } from "../../cli/slice-commands.ts";
import { integerFlag, numberFlag } from "../../cli/values.ts";
import { placesOf } from "../../mirror/places.ts";
import { UsageError } from "../../system/errors.ts";
import type { Bitrate, Format } from "../encode/encoder.ts";

const CONSTANT_KBPS = [64, 80, 96, 112, 128, 160, 192, 224, 256, 320];
/** Each job takes about 60 MB, and with more than this the disk sets the pace. */
export const DEFAULT_JOBS = Math.min(8, availableParallelism());
/** The flags that shape a file. The ledger keeps them, so that a decision can write the file again as it was. */
const SHAPING =
  /^(format|bitrate|bits|compression|gain|replaygain|template|cover-file|keep-uncertain|playlist|cue|search-window)$/;

/** What the Opus codec takes for two channels. 160 kbit/s is held to be transparent. */
const OPUS_KBPS = { min: 6, max: 510, usual: 160 };

export type Position = { frames: number } | { seconds: number };

/** `83.25`, `1:23.25`, `1:02:03`, or `3671325f` in frames. */
function parsePosition(flag: string, text: string): Position {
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

function parseFormat(flags: { format?: string; bitrate?: string; bits?: string; compression?: string }): Format {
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

export function sliceOptions(given: Flags) {
  const { args } = invocationOf(SLICE.args, given);
  const only = given.only ?? [];
  const isCutByHand = args.start !== undefined || args.end !== undefined;
  if (isCutByHand && (only.length !== 1 || Number(args.margin) !== 0))
    throw new UsageError("--start and --end need one --only, and take no --margin.");
  if (args.promote && !given.content) throw new UsageError("--promote needs a library (-c).");
  return {
    ...placesOf(given),
    files: {
      recording: args.recording,
      timestamps: args.timestamps,
      captureLog: args["ffmpeg-log"],
      events: args.events,
    },
    searchWindowSec: numberFlag("search-window", args["search-window"], 0.1, 120),
    marginSec: numberFlag("margin", args.margin, -60, 60),
    format: parseFormat(args),
    gainDb: numberFlag("gain", args.gain.replace(/\s*dB$/i, ""), -60, 60),
    only,
    start: args.start ? parsePosition("start", args.start) : undefined,
    end: args.end ? parsePosition("end", args.end) : undefined,
    force: args.force === true,
    keepUncertain: args["keep-uncertain"] === true,
    replayGain: args.replaygain === true,
    retag: args.retag === true,
    playlist: args.playlist === true,
    cue: args.cue === true,
    coverFile: args["cover-file"] === true,
    promote: args.promote === true,
    clean: args.clean === true,
    isDryRun: args["dry-run"] === true,
    isQuiet: args.quiet === true && !args["dry-run"],
    json: args.json === true,
    jobs: args.jobs ? integerFlag("jobs", args.jobs, 1, 64) : DEFAULT_JOBS,
    shaping: Object.fromEntries(Object.entries(given).filter(([name]) => SHAPING.test(name))),
  };
}

export type SliceOptions = ReturnType<typeof sliceOptions>;

/** Flags that name paths, as the ledger keeps them: absolute, and only those that are given. */
export const pathFlags = (paths: Record<string, string | string[] | undefined>): Flags =>
  Object.fromEntries(
    Object.entries(paths).flatMap(([name, value]) =>
      value?.length ? [[name, [value].flat().map((one) => resolve(one))]] : [],
    ),
  );
