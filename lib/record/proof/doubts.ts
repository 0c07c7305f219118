// For the quick way: the stretches of a lap that must be heard twice.

import { impliedStart } from "../../cut/plays/grain.ts";
import { type Stretch, silencesIn } from "../../recording/samples.ts";
import { quantile } from "../../system/statistics.ts";
import { hasEnd, type Pass, safeEndOf } from "./edges.ts";
import type { Evidence, Lap } from "./laps.ts";
import type { Tape } from "./tape.ts";

/** Music has hardly any run of so many zeros, or of so many frames within dither. */
const SILENT_FRAMES = { zeros: 3, dither: 16 };
/** A player may fade out before a dropout, and fade in after it. */
const PAD_SEC = 0.1;
const EDGE_SEC = 0.4;
/** The position has jumped if it moves by this much more than a few times its usual jitter. */
const JUMP = { sec: 0.1, jitters: 2 };

function jumpsOf(tape: Tape, { readings }: Lap): Stretch[] {
  const moves = readings.slice(1).map((reading, at) => Math.abs(impliedStart(reading) - impliedStart(readings[at])));
  const limit = tape.frames(JUMP.sec) + JUMP.jitters * quantile(moves, 0.5);
  // A coarse position may show a jump one reading late.
  return moves.flatMap((move, at) =>
    move > limit ? [{ startFrame: readings[Math.max(0, at - 1)].frame, endFrame: readings[at + 1].frame }] : [],
  );
}

export function doubtsOf(tape: Tape, pass: Pass, evidence: Evidence): Stretch[] {
  const { lap, endFrame } = pass;
  const own = { wav: tape.wav, startFrame: pass.startFrame, endFrame };
  const lastFrame = hasEnd(pass) ? endFrame - tape.frames(EDGE_SEC) : safeEndOf(tape, pass, evidence);
  const doubts = [
    ...silencesIn(own, 0, SILENT_FRAMES.zeros),
    ...(tape.tolerance > 0 ? silencesIn(own, tape.tolerance, SILENT_FRAMES.dither) : []),
    ...jumpsOf(tape, lap),
    ...evidence.incidents.filter((one) => one.startFrame < endFrame && one.endFrame >= pass.startFrame),
    { startFrame: pass.startFrame, endFrame: (pass.opening ?? pass.startFrame) + tape.frames(EDGE_SEC) },
    { startFrame: lastFrame, endFrame: Number.POSITIVE_INFINITY },
  ];
  const pad = tape.frames(PAD_SEC);
  return doubts.map(({ startFrame, endFrame: until }) => ({ startFrame: startFrame - pad, endFrame: until + pad }));
}

/** How many frames from this one on are free of doubt. */
export const freeFrames = (doubts: Stretch[], frame: number): number =>
  doubts.reduce(
    (free, { startFrame, endFrame }) => (endFrame > frame ? Math.min(free, Math.max(0, startFrame - frame)) : free),
    Number.POSITIVE_INFINITY,
  );
