import type { ArgsDef, ParsedArgs } from "citty";
import { command, runExecutable } from "./lib/cli/command.ts";
import { durationFlag, integerFlag, patternFlag } from "./lib/cli/values.ts";
import { doctor } from "./lib/doctor/doctor.ts";
import { libraryLookUp } from "./lib/library/known.ts";
import { parseHours, secondsLeftIn } from "./lib/record/deadline.ts";
import { readQueue } from "./lib/record/queue.ts";
import { record, type Setup } from "./lib/record/record.ts";
import { DEFAULT_QUANTUM, DEFAULT_RATE } from "./lib/sound/sink.ts";
import { quietLookUp } from "./lib/spotify/catalogue.ts";
import { listPlaylist } from "./lib/spotify/playlists.ts";
import { checkCredentials } from "./lib/spotify/status.ts";
import { UsageError } from "./lib/system/errors.ts";
import { print } from "./lib/system/terminal.ts";

const DEFAULT_RETAKES = 2;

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
    queue: { type: "string", valueHint: "FILE", description: "Play each link of this file in turn, then stop" },
    retakes: {
      type: "string",
      valueHint: "N",
      description: `How often a spoiled track is taken again (default: ${DEFAULT_RETAKES} if record steers the player, else 0)`,
    },
    verify: { type: "boolean", description: "Take every track twice, and a third time if the takes differ" },
    between: {
      type: "string",
      valueHint: "HH:MM-HH:MM",
      description: "Start only within these hours, and stop at their end",
    },
    "stop-when-idle": { type: "string", valueHint: "T", description: "Stop when nothing has played for this long" },
    content: {
      type: "string",
      alias: "c",
      valueHint: "DIR",
      description: "Skip the tracks of this library (repeatable)",
    },
  },
  examples: [
    "record --play --duration 6h -d ~/night -c ~/Music",
    "record --queue tracks/_review/missing.txt",
    "timeout 35 record --player mpv",
    "record doctor",
  ],
  async run({ args, all }) {
    const { durationSec, ...base } = setup(args);
    if (args.queue && args.open) throw new UsageError("--queue and --open both say what to play. Give one of them.");
    const isSteering = args.play || args.open || args.queue || args.content || args.verify;
    const options = {
      ...base,
      play: args.play === true,
      openUri: args.open,
      queue: args.queue ? readQueue(args.queue) : undefined,
      retakes: args.retakes ? integerFlag("retakes", args.retakes, 0, 20) : isSteering ? DEFAULT_RETAKES : 0,
      verify: args.verify === true,
      idleSec: args["stop-when-idle"] ? durationFlag("stop-when-idle", args["stop-when-idle"]) : undefined,
      listPlaylist: (id: string) => listPlaylist(args.config, id),
    };
    const leftSec = args.between ? secondsLeftIn(parseHours(args.between), new Date()) : undefined;
    if (leftSec === 0) {
      print(`Nothing is recorded: it is not between ${args.between?.replace("-", " and ")}.`);
      return 0;
    }
    const inLibrary = args.content ? libraryLookUp(all("content"), quietLookUp(args.config)) : undefined;
    return record({
      ...options,
      inLibrary,
      durationSec: leftSec ? Math.min(leftSec, durationSec ?? leftSec) : durationSec,
    });
  },
});

const doctorCommand = command({
  name: "record doctor",
  description: "Check the set-up and the audio path, and say how to mend each fault",
  args: setupArgs,
  examples: ["record doctor", "record doctor --player mpv -d ~/night --duration 8h"],
  run: ({ args }) => doctor(setup(args), () => checkCredentials(args.config)),
});

await runExecutable(main, [doctorCommand]);
