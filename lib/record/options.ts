// record's flags, checked.

import type { Flags, Invocation } from "../cli/flags.ts";
import type { RECORD } from "../cli/record-commands.ts";
import { inForce } from "../cli/settings.ts";
import { durationFlag, integerFlag, patternFlag } from "../cli/values.ts";
import { placesOf } from "../mirror/places.ts";
import { UsageError } from "../system/errors.ts";
import { type Hours, parseHours, secondsLeftIn } from "./deadline.ts";
import { commandOf } from "./launcher.ts";
import type { NightPlan } from "./night/night.ts";
import { readQueue } from "./night/plan.ts";

/** A short hearing mends most faults, so few of these are ever used. */
const DEFAULT_RETAKES = 4;
const TRIAL_SEC = 1800;
const DAY_MINUTES = 24 * 60;

export interface RecordOptions extends NightPlan {
  sinkName: string;
  launch?: string[];
  whenIdleSec?: number;
  quantum?: number;
  durationSec?: number;
  idleSec?: number;
  between?: Hours & { text: string };
  isQuiet: boolean;
  notifies: "always" | "of faults" | "never";
}

/** How long the scheduled nights are. Hours in the settings say that, whatever one run is told, and a short trial does not. */
function nightSecOf({ between, duration }: Flags): number | undefined {
  const hours = between && parseHours(between[between.length - 1]);
  const durationSec = duration ? durationFlag("duration", duration[duration.length - 1]) : Number.POSITIVE_INFINITY;
  if (hours) return Math.min(durationSec, 60 * ((hours.to - hours.from + DAY_MINUTES) % DAY_MINUTES));
  return duration && durationSec >= TRIAL_SEC ? durationSec : undefined;
}

export function recordOptions({ args, given }: Invocation<typeof RECORD.args>): RecordOptions {
  const { want = [], open = [], queue = [] } = given;
  const [first, second] = ["want", "queue", "open", "play"].filter((name) => given[name]);
  if (second && (second !== "play" || first === "want"))
    throw new UsageError(`--${first} and --${second} both say what to play. Give one of them.`);
  const mode = want.length > 0 ? "want" : queue.length + open.length > 0 ? "queue" : "follow";
  const isSteering = first || given.content || args.verify;
  const durationSec = args.duration ? durationFlag("duration", args.duration) : undefined;
  const hours = args.between ? { ...parseHours(args.between), text: args.between } : undefined;
  // The hours in the settings are the schedule's, and do not bar links that are typed by day.
  const isTyped = (name: string): boolean => given[name] !== inForce.settings[name];
  const isByDay = hours && secondsLeftIn(hours, new Date()) === 0 && !isTyped("between");
  const between = isByDay && mode === "queue" && isTyped(first) ? undefined : hours;
  return {
    places: { ...placesOf(given), folder: args.dir ?? "." },
    mode,
    wanted: want,
    links: [...queue.flatMap(readQueue), ...open.map((link) => ({ link }))],
    play: args.play === true,
    retakes: args.retakes ? integerFlag("retakes", args.retakes, 0, 20) : isSteering ? DEFAULT_RETAKES : 0,
    verify: args.verify === true || (mode !== "follow" && !given["no-verify"]),
    playerName: patternFlag("player", args.player, /^[\w.-]+$/, "an MPRIS name such as spotify or mpv"),
    sinkName: patternFlag(
      "sink",
      args.sink,
      /^\w[\w.-]{0,119}$/,
      "a name of letters, digits, dots, dashes and underscores",
    ),
    rate: args.rate ? integerFlag("rate", args.rate, 8000, 384_000) : undefined,
    quantum: args.quantum ? integerFlag("quantum", args.quantum, 32, 8192) : undefined,
    durationSec,
    between,
    nightSec: nightSecOf(inForce.settings.between ? inForce.settings : given),
    idleSec: args["stop-when-idle"] ? durationFlag("stop-when-idle", args["stop-when-idle"]) : undefined,
    isDryRun: args["dry-run"] === true,
    isQuiet: args.quiet === true,
    // Nobody watches a quiet night of the mirror.
    notifies: args.notify ? "always" : args.quiet && want.length > 0 && !given["no-notify"] ? "of faults" : "never",
    launch: args.launch ? commandOf(args.launch) : undefined,
    whenIdleSec: args["when-idle"] ? durationFlag("when-idle", args["when-idle"]) : undefined,
    isShared: args["when-idle"] !== undefined,
  };
}
