import { DRY_RUN_FLAG, declare, PLACE_FLAGS, QUIET_FLAG, text, toggle, WANT_FLAG } from "./declaration.ts";

export const RECORD = declare({
  name: "record",
  description: "Record a music player's output and its track changes, for slice to cut",
  args: {
    want: WANT_FLAG,
    ...PLACE_FLAGS,
    player: text("NAME", "The player's MPRIS name", { default: "spotify", beats: ["launch"] }),
    launch: text("COMMAND", "Start the player with this if it is absent, and again if it dies or hangs"),
    "when-idle": text("T", "Leave the player alone until it has not played for this long"),
    duration: text("T", "How long to record: 90s, 45m, 6h, 1h30m"),
    between: text("HH:MM-HH:MM", "Start only within these hours, and stop at their end"),
    "stop-when-idle": text("T", "Stop when nothing has played for this long"),
    play: toggle("Start the current track from its beginning", { beats: ["want"] }),
    open: text("URI", "Record each track of this playlist or album (repeatable)", {
      isRepeatable: true,
      beats: ["want", "queue"],
    }),
    queue: text("FILE", "Play each link of this file in turn, then stop (repeatable)", {
      isRepeatable: true,
      beats: ["want", "open"],
    }),
    retakes: text(
      "N",
      "How often a spoiled track is taken again (default: 4 with --want, --queue, --open, --play, --verify or -c, else 0)",
    ),
    verify: toggle("Play every track twice (the default with --want, --queue and --open; --no-verify plays once)"),
    sink: text("NAME", "The sink to use, or to make", { default: "SpotifySink" }),
    rate: text("HZ", "Rate of the sink that is made (default: 44100)"),
    quantum: text("FRAMES", "Its quantum (default: 1024)"),
    "dry-run": DRY_RUN_FLAG,
    quiet: QUIET_FLAG,
    notify: toggle("Send a desktop notification of the result"),
  },
  groups: {
    usual: ["dir", "duration", "player", "play", "content"],
    "what to play": ["want", "open", "queue", "other-releases"],
    unattended: ["between", "when-idle", "launch", "stop-when-idle", "quiet", "notify"],
    sound: ["verify", "retakes", "sink", "rate", "quantum"],
    "as slice has them": ["output", "template", "language", "offline"],
  },
  examples: [
    "timeout 6h record",
    "record --want liked -d ~/night -c ~/Music --between 01:00-07:00",
    "record --play --duration 6h -d ~/night -c ~/Music",
    "record init",
  ],
});

export const DOCTOR = declare({
  name: "record doctor",
  description: "Check the set-up and the audio path, and say how to mend each fault",
  args: RECORD.args,
  groups: RECORD.groups,
  examples: ["record doctor", "record doctor --player mpv -d ~/night --duration 8h"],
});

export const INIT = declare({
  name: "record init",
  description: "Set up a mirror: write the settings, check the set-up, and schedule the nights",
  args: {
    want: WANT_FLAG,
    content: PLACE_FLAGS.content,
    between: RECORD.args.between,
    dir: text("DIR", "The folder of the recordings (default: ~/night)", { alias: "d" }),
    output: text("DIR", "The output folder (default: tracks, in that folder)", { alias: "o" }),
    player: RECORD.args.player,
    launch: RECORD.args.launch,
    "when-idle": RECORD.args["when-idle"],
    template: PLACE_FLAGS.template,
    slice: toggle("Follow each night with slice, and verify weekly (the default; --no-slice leaves that to you)"),
    timer: toggle("Install systemd user timers, instead of printing cron lines"),
  },
  examples: ["record init", "record init --want liked -c ~/Music --between 01:00-07:00 --timer"],
});
