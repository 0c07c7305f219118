import { availableParallelism } from "node:os";
import { type ArgsDef, type ParsedArgs, parseArgs } from "citty";
import { command, runExecutable } from "./lib/cli/command.ts";
import { integerFlag, numberFlag, patternFlag } from "./lib/cli/values.ts";
import { parseTemplate, SRS_TEMPLATE } from "./lib/library/names.ts";
import { promote } from "./lib/library/promote.ts";
import { clean } from "./lib/review/clean.ts";
import { review } from "./lib/review/server.ts";
import { check } from "./lib/slice/check.ts";
import { DEFAULT_SEARCH_WINDOW_SEC, parseFormat, parsePosition, type SliceOptions } from "./lib/slice/options.ts";
import { retag } from "./lib/slice/retag.ts";
import { slice } from "./lib/slice/slice.ts";
import type { ApiOptions } from "./lib/spotify/catalogue.ts";
import { UsageError } from "./lib/system/errors.ts";

/** Each job takes about 60 MB, and with more than this the disk sets the pace. */
const MAX_DEFAULT_JOBS = 8;

const output = {
  type: "string",
  alias: "o",
  valueHint: "DIR",
  default: "tracks",
  description: "The output folder",
} as const;
const dryRun = { type: "boolean", description: "Say what would be done, and do nothing" } as const;
const namingArgs = {
  template: {
    type: "string",
    valueHint: "T",
    description: "Output path from fields, such as '{albumArtist}/{album}/{disc}-{track:02} {title}'",
  },
  language: {
    type: "string",
    valueHint: "TAG",
    description: "Language of names from Spotify, such as ja (default: the locale's)",
  },
  offline: { type: "boolean", description: "Use no network" },
} as const satisfies ArgsDef;

function naming(args: {
  config?: string;
  template?: string;
  language?: string;
  offline?: boolean;
}): ApiOptions & { template: string } {
  return {
    config: args.config,
    template: parseTemplate(args.template ?? SRS_TEMPLATE),
    language:
      args.language &&
      patternFlag(
        "language",
        args.language,
        /^[A-Za-z]{2,3}(-[A-Za-z\d]{2,8})*$/,
        "a language tag such as ja or pt-BR",
      ),
    isOffline: args.offline === true,
  };
}

const sliceArgs = {
  output,
  content: {
    type: "string",
    alias: "c",
    valueHint: "DIR",
    description: "A library whose tracks are skipped (repeatable)",
  },
  dir: { type: "string", alias: "d", valueHint: "DIR", default: ".", description: "The folder of the recordings" },
  recording: { type: "string", alias: "r", valueHint: "FILE", description: "The audio (session_record.wav)" },
  timestamps: {
    type: "string",
    alias: "t",
    valueHint: "FILE",
    description: "The timestamps (session_timestamps.txt)",
  },
  "ffmpeg-log": {
    type: "string",
    alias: "l",
    valueHint: "FILE",
    description: "The capture log (session_ffmpeg.log)",
  },
  events: { type: "string", valueHint: "FILE", description: "The event log (session_events.jsonl)" },
  "search-window": {
    type: "string",
    valueHint: "SEC",
    default: `${DEFAULT_SEARCH_WINDOW_SEC}`,
    description: "Radius around each expected cut",
  },
  margin: {
    type: "string",
    valueHint: "SEC",
    default: "0",
    description: "Move both ends of each cut earlier; negative, later",
  },
  format: { type: "enum", options: ["flac", "mp3", "opus"], default: "flac", description: "The file format" },
  bitrate: {
    type: "string",
    valueHint: "RATE",
    description: "For MP3: V0 to V9, or kbit/s such as 320 (default: V0). For Opus: kbit/s (default: 160)",
  },
  bits: { type: "enum", options: ["auto", "16", "24"], default: "auto", description: "FLAC's bit depth" },
  compression: {
    type: "string",
    valueHint: "N",
    description: "FLAC's level, 0 to 8 (default: as fast as 5, nearly as small as 8)",
  },
  gain: { type: "string", valueHint: "DB", default: "0", description: "Change the level" },
  replaygain: { type: "boolean", description: "Tag track and album gain" },
  playlist: { type: "boolean", description: "Write an M3U8 playlist of each recording" },
  cue: { type: "boolean", description: "Write a cue sheet for each recording" },
  "cover-file": { type: "boolean", description: "Put each album's cover in its folder, too" },
  retag: { type: "boolean", description: "Bring the tags of the tracks that exist up to date" },
  ...namingArgs,
  only: { type: "string", valueHint: "ID_OR_TITLE", description: "Cut just this track (repeatable)" },
  start: {
    type: "string",
    valueHint: "POS",
    description: "With --only: where it begins in the recording, as 83.25, 1:23.25 or 3671325f",
  },
  end: { type: "string", valueHint: "POS", description: "With --only: where it ends" },
  force: { type: "boolean", description: "Cut tracks that exist, and replace them in the output folder" },
  "keep-uncertain": { type: "boolean", description: "Write doubtful cuts under _review in the output folder" },
  "dry-run": dryRun,
  json: { type: "boolean", description: "Print the result as JSON" },
  jobs: {
    type: "string",
    valueHint: "N",
    description: `Tracks encoded at once (default: the cores, at most ${MAX_DEFAULT_JOBS})`,
  },
} as const satisfies ArgsDef;

function sliceOptions(
  args: ParsedArgs<typeof sliceArgs> & { config?: string },
  all: (flag: "content" | "only") => string[],
): SliceOptions {
  const isCutByHand = args.start !== undefined || args.end !== undefined;
  if (isCutByHand && (all("only").length !== 1 || Number(args.margin) !== 0))
    throw new UsageError("--start and --end need one --only, and take no --margin.");
  return {
    ...naming(args),
    folder: args.dir,
    files: {
      recording: args.recording,
      timestamps: args.timestamps,
      captureLog: args["ffmpeg-log"],
      events: args.events,
    },
    output: args.output,
    libraries: all("content"),
    searchWindowSec: numberFlag("search-window", args["search-window"], 0.1, 120),
    marginSec: numberFlag("margin", args.margin, -60, 60),
    format: parseFormat(args),
    gainDb: numberFlag("gain", args.gain.replace(/\s*dB$/i, ""), -60, 60),
    only: all("only"),
    start: args.start ? parsePosition("start", args.start) : undefined,
    end: args.end ? parsePosition("end", args.end) : undefined,
    force: args.force === true || isCutByHand,
    keepUncertain: args["keep-uncertain"] === true,
    replayGain: args.replaygain === true,
    retag: args.retag === true,
    playlist: args.playlist === true,
    cue: args.cue === true,
    coverFile: args["cover-file"] === true,
    isDryRun: args["dry-run"] === true,
    json: args.json === true,
    jobs: args.jobs ? integerFlag("jobs", args.jobs, 1, 64) : Math.min(MAX_DEFAULT_JOBS, availableParallelism()),
  };
}

const main = command({
  name: "slice",
  description: "Cut a recording into tagged tracks",
  args: sliceArgs,
  examples: [
    "slice -o tracks -c ~/Music",
    "slice -d ~/night --format opus --replaygain --playlist",
    "slice --only 'Blue in Green' --start 41:07.25 --end 46:44.8",
    "slice review",
  ],
  run: ({ args, all }) => slice(sliceOptions(args, all)),
});

const reviewCommand = command({
  name: "slice review",
  description: "Hear, move, accept and reject cuts in the browser",
  args: {
    output,
    content: {
      type: "string",
      alias: "c",
      valueHint: "DIR",
      description: "The library to promote to (default: that of the last slice)",
    },
    port: { type: "string", valueHint: "N", description: "The port on 127.0.0.1 (default: any that is free)" },
    "no-browser": { type: "boolean", description: "Only print the address" },
  },
  examples: ["slice review", "slice review -o tracks -c ~/Music --no-browser"],
  run: ({ args, has }) =>
    review({
      output: args.output,
      library: args.content,
      port: args.port ? integerFlag("port", args.port, 0, 65_535) : 0,
      opensBrowser: !has("no-browser"),
    }),
});

const retagCommand = command({
  name: "slice retag",
  description: "Bring the tags and covers of our own files up to date",
  args: {
    output,
    content: {
      type: "string",
      alias: "c",
      valueHint: "DIR...",
      description: "Folders to retag in its place; they may also stand alone",
    },
    language: namingArgs.language,
    offline: namingArgs.offline,
    "dry-run": dryRun,
  },
  variadic: "content",
  examples: ["slice retag", "slice retag ~/Music --dry-run"],
  run: ({ args, all }) =>
    retag(all("content").length > 0 ? [...all("output"), ...all("content")] : [args.output], {
      ...naming(args),
      isDryRun: args["dry-run"] === true,
    }),
});

const cleanCommand = command({
  name: "slice clean",
  description: "List the recordings, and delete those that hold nothing more",
  args: {
    dir: sliceArgs.dir,
    output,
    content: {
      ...sliceArgs.content,
      description: "A library to look in (repeatable; default: those of the last slice)",
    },
    ...namingArgs,
    yes: { type: "boolean", alias: "y", description: "Delete without asking" },
  },
  examples: ["slice clean -d ~/night -c ~/Music", "slice clean -d ~/night --yes"],
  run: ({ args, all }) =>
    clean(
      sliceOptions({ ...parseArgs<typeof sliceArgs>([], sliceArgs), ...args }, (flag) =>
        flag === "content" ? all(flag) : [],
      ),
      args.yes === true,
    ),
});

const checkCommand = command({
  name: "slice check",
  description: "Say whether a library has a track",
  args: {
    id: { type: "string", valueHint: "ID", required: true, description: "Its Spotify id, URI or link" },
    folder: { type: "string", alias: "f", valueHint: "DIR...", required: true, description: "The folders to look in" },
    ...namingArgs,
  },
  variadic: "folder",
  examples: ["slice check --id 0cMCCfgXNvzpn9AgFJib76 -f ~/Music tracks"],
  async run({ args, all }) {
    const { template, ...api } = naming(args);
    await check(args.id, all("folder"), template, api);
    return 0;
  },
});

const promoteCommand = command({
  name: "slice promote",
  description: "Move the tracks in the output folder into the library",
  args: {
    output,
    content: { type: "string", alias: "c", valueHint: "DIR", required: true, description: "The library" },
    "dry-run": dryRun,
  },
  examples: ["slice promote -o tracks -c ~/Music --dry-run"],
  run({ args, all }) {
    if (all("content").length > 1) throw new UsageError("slice promote takes one library (-c).");
    return promote(args.output, args.content, args["dry-run"] === true);
  },
});

await runExecutable(main, [reviewCommand, promoteCommand, cleanCommand, retagCommand, checkCommand]);
