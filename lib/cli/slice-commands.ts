import {
  DRY_RUN_FLAG,
  declare,
  type FlagDef,
  PLACE_FLAGS,
  QUIET_FLAG,
  text,
  toggle,
  WANT_FLAG,
} from "./declaration.ts";

const { output, content, template, language, offline } = PLACE_FLAGS;
const json = toggle("Print the result as JSON");
const format = {
  type: "enum",
  options: ["flac", "mp3", "opus"],
  default: "flac",
  description: "The file format",
  beats: ["bitrate", "bits", "compression"],
} as const satisfies FlagDef;
const remembered = {
  want: WANT_FLAG,
  ...PLACE_FLAGS,
  content: { ...content, description: "A library (repeatable; default: those of the last slice)" },
};

export const SLICE = declare({
  name: "slice",
  description: "Cut a recording into tagged tracks",
  args: {
    want: WANT_FLAG,
    ...PLACE_FLAGS,
    promote: toggle("Then move the tracks into the library, as slice promote does"),
    clean: toggle("Then delete the recordings that are no longer needed, as slice clean --yes does"),
    recording: text("FILE", "The audio (session_record.wav)", { alias: "r" }),
    timestamps: text("FILE", "The timestamps (session_timestamps.txt)", { alias: "t" }),
    "ffmpeg-log": text("FILE", "The capture log (session_ffmpeg.log)", { alias: "l" }),
    events: text("FILE", "The event log (session_events.jsonl)"),
    "search-window": text("SEC", "Radius around each expected cut", { default: "10" }),
    margin: text("SEC", "Move both ends of each cut earlier; negative, later", { default: "0" }),
    format,
    bitrate: text("RATE", "For MP3: V0 to V9, or kbit/s such as 320 (default: V0). For Opus: kbit/s (default: 160)"),
    bits: { type: "enum", options: ["auto", "16", "24"], default: "auto", description: "FLAC's bit depth" },
    compression: text("N", "FLAC's level, 0 to 8 (default: as fast as 5, nearly as small as 8)"),
    gain: text("DB", "Change the level", { default: "0" }),
    replaygain: toggle("Tag track and album gain"),
    playlist: toggle("Write an M3U8 playlist of each recording"),
    cue: toggle("Write a cue sheet for each recording"),
    "cover-file": toggle("Put each album's cover in its folder, too"),
    retag: toggle("Bring the tags of the tracks that exist up to date"),
    only: text("ID_OR_TITLE", "Cut just this track (repeatable)", { isRepeatable: true }),
    start: text("POS", "With --only: where it begins in the recording, as 83.25, 1:23.25 or 3671325f", {
      beats: ["margin"],
    }),
    end: text("POS", "With --only: where it ends", { beats: ["margin"] }),
    force: toggle("Cut tracks that exist, and replace them in the output folder"),
    "keep-uncertain": toggle("Write doubtful cuts under _review in the output folder"),
    "dry-run": DRY_RUN_FLAG,
    json,
    quiet: QUIET_FLAG,
    jobs: text("N", "Tracks encoded at once (default: the cores, at most 8)"),
  },
  groups: {
    usual: ["dir", "output", "content", "format", "promote", "clean"],
    audio: ["bitrate", "bits", "compression", "gain", "replaygain"],
    "names, tags and playlists": ["template", "language", "retag", "playlist", "cue", "cover-file"],
    "which tracks": ["only", "force", "keep-uncertain", "want", "other-releases"],
    "cuts by hand": ["start", "end", "margin", "search-window"],
    "one recording's files": ["recording", "timestamps", "ffmpeg-log", "events"],
  },
  examples: [
    "slice",
    "slice --promote --clean -d ~/night -c ~/Music",
    "slice -d ~/night --format opus --replaygain --playlist",
    "slice --only 'Blue in Green' --start 41:07.25 --end 46:44.8",
    "slice status",
  ],
});

export const STATUS = declare({
  name: "slice status",
  description: "Say which tracks you have, and what needs attention",
  args: { ...remembered, json, check: toggle("Exit with 1 if the mirror needs you") },
  examples: ["slice status", "slice status --want liked -d ~/night -c ~/Music --json"],
});

export const VERIFY = declare({
  name: "slice verify",
  description: "Decode the mirror's files, and have the damaged ones recorded again",
  args: { ...remembered, json, quiet: QUIET_FLAG },
  examples: ["slice verify", "slice verify -o tracks -c ~/Music --json"],
});

export const REVIEW = declare({
  name: "slice review",
  description: "See the mirror, and hear, move, accept and reject cuts in the browser",
  args: {
    ...remembered,
    content: { ...content, description: "The library to promote to (default: that of the last slice)" },
    port: text("N", "The port on 127.0.0.1 (default: any that is free)"),
    "no-browser": toggle("Only print the address"),
  },
  examples: ["slice review", "slice review -o tracks -c ~/Music --no-browser"],
});

export const PROMOTE = declare({
  name: "slice promote",
  description: "Move the tracks in the output folder into the library",
  args: {
    want: WANT_FLAG,
    ...PLACE_FLAGS,
    content: { ...content, required: true, description: "The library" },
    template: { ...template, description: "Name the tracks by this as they move" },
    "dry-run": DRY_RUN_FLAG,
  },
  examples: ["slice promote -o tracks -c ~/Music --dry-run"],
});

export const CLEAN = declare({
  name: "slice clean",
  description: "List the recordings, and delete those that are no longer needed",
  args: {
    ...remembered,
    format: {
      ...format,
      default: undefined,
      description: "The lossy format that is enough (default: that of the last slice)",
    },
    yes: toggle("Delete without asking", { alias: "y" }),
  },
  examples: ["slice clean -d ~/night -c ~/Music", "slice clean -d ~/night --yes"],
});

export const GIVE_UP = declare({
  name: "slice give-up",
  description: "Stop wanting these tracks",
  args: {
    link: text("LINK...", "A track's link, or a local file's path; they may also stand alone", {
      required: true,
      isRepeatable: true,
    }),
    undo: toggle("Want them again"),
    ...remembered,
  },
  variadic: "link",
  examples: [
    "slice give-up https://open.spotify.com/track/0cMCCfgXNvzpn9AgFJib76",
    "slice give-up --undo ~/Music/a.flac",
  ],
});

export const RETAG = declare({
  name: "slice retag",
  description: "Bring the tags and covers of our own files up to date",
  args: {
    output,
    content: {
      ...content,
      valueHint: "DIR...",
      description: "Folders to retag in its place; they may also stand alone",
      beats: ["output"],
    },
    language,
    offline,
    "dry-run": DRY_RUN_FLAG,
  },
  variadic: "content",
  examples: ["slice retag", "slice retag ~/Music --dry-run"],
});

export const CHECK = declare({
  name: "slice check",
  description: "Say whether a library has a track",
  args: {
    id: text("ID", "Its Spotify id, URI or link", { required: true }),
    folder: text("DIR...", "The folders to look in (default: those of -o and -c)", {
      alias: "f",
      isRepeatable: true,
      beats: ["output", "content"],
    }),
    output,
    content,
    template,
    language,
    offline,
  },
  variadic: "folder",
  examples: ["slice check --id 0cMCCfgXNvzpn9AgFJib76 -f ~/Music tracks"],
});
