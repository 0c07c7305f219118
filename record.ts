import type { ArgsDef, ParsedArgs } from "citty";
import { command, runExecutable } from "./lib/cli/command.ts";
import { durationFlag, integerFlag, patternFlag } from "./lib/cli/values.ts";
import { doctor } from "./lib/doctor/doctor.ts";
import { record, type Setup } from "./lib/record/record.ts";
import { DEFAULT_QUANTUM, DEFAULT_RATE } from "./lib/sound/sink.ts";
import { checkCredentials } from "./lib/spotify/status.ts";

const setupArgs = {
  dir: { type: "string", alias: "d", valueHint: "DIR", default: ".", description: "Where to record" },
  player: { type: "string", valueHint: "NAME", default: "spotify", description: "The player's MPRIS name" },
  sink: { type: "string", valueHint: "NAME", default: "SpotifySink", description: "The sink to use, or to make" },
  rate: { type: "string", valueHint: "HZ", description: `Rate of the sink that is made (default: ${DEFAULT_RATE})` },
  quantum: { type: "string", valueHint: "FRAMES", description: `Its quantum (default: ${DEFAULT_QUANTUM})` },
  duration: { type: "string", valueHint: "T", description: "How long to record: 90s, 45m, 6h, 1h30m" },
} as const satisfies ArgsDef;

function setup(args: ParsedArgs<typeof setupArgs>): Setup & { durationSec?: number } {
  return {
    folder: args.dir,
    playerName: patternFlag("player", args.player, /^[\w.-]+$/, "an MPRIS name such as spotify or mpv"),
    sinkName: patternFlag(
      "sink",
      args.sink,
      /^\w[\w.-]{0,119}$/,
      "a name of letters, digits, dots, dashes and underscores",
    ),
    rate: args.rate ? integerFlag("rate", args.rate, 8000, 384_000) : undefined,
    quantum: args.quantum ? integerFlag("quantum", args.quantum, 32, 8192) : undefined,
    durationSec: args.duration ? durationFlag("duration", args.duration) : undefined,
  };
}

const main = command({
  name: "record",
  description: "Record a music player's output and its track changes, for slice to cut",
  args: {
    ...setupArgs,
    play: { type: "boolean", description: "Start the current track from its beginning" },
    open: { type: "string", valueHint: "URI", description: "Open this playlist or album in the player" },
    "stop-when-idle": { type: "string", valueHint: "T", description: "Stop when nothing has played for this long" },
    content: {
      type: "string",
      alias: "c",
      valueHint: "DIR",
      description: "Skip the tracks of this library (repeatable)",
    },
  },
  examples: ["record --play --duration 6h -d ~/night -c ~/Music", "timeout 35 record --player mpv", "record doctor"],
  run: ({ args, all }) =>
    record({
      ...setup(args),
      play: args.play === true,
      openUri: args.open,
      idleSec: args["stop-when-idle"] ? durationFlag("stop-when-idle", args["stop-when-idle"]) : undefined,
      // Loaded only when asked for: the tag readers would sit in memory all night.
      library: args.content
        ? async () => (await import("./lib/library/known.ts")).playerTrackLookUp(all("content"))
        : undefined,
    }),
});

const doctorCommand = command({
  name: "record doctor",
  description: "Check the set-up and the audio path, and say how to mend each fault",
  args: setupArgs,
  examples: ["record doctor", "record doctor --player mpv -d ~/night --duration 8h"],
  run: ({ args }) => doctor(setup(args), () => checkCredentials(args.config)),
});

await runExecutable(main, [doctorCommand]);
