// Finds a track's opening, as it was heard from rest, in a lap that ran on into that track.

import { CLEAR_LEVEL, nearest, type Stretch } from "../../recording/samples.ts";
import { HINT_SEC, type Lap, positionAt, REACH_SEC, ROUGH_SEC, type Start } from "./laps.ts";
import type { Tape } from "./tape.ts";

/** A position goes back no later than this after its track has begun again. */
export const LATE_SEC = 1.5;

/** Laps from rest that begin with the same samples. The stretch is the longest of them, from its first sound. */
export interface Opening extends Stretch {
  /** How each began. */
  starts: Start[];
  /** About how much silence the track has before it. */
  headFrames: number;
}

export interface Seam {
  frame: number;
  opening: Opening;
  /** The lap has the opening's very samples, or the opening is a fade of the lap's. Or the lap has it turned down, or otherwise spoiled. */
  fit: "same" | "faded" | "quieter" | "blended";
  /** The music loops through it, so only the position chose this round. */
  isGuess: boolean;
}

/** Music that loops has its opening in each round. The true one is near the hint, and follows other sound than the rest do. */
function roundOf(
  tape: Tape,
  found: number[],
  hint: number,
  arrival: number,
): Pick<Seam, "frame" | "isGuess"> | undefined {
  const followsAlike = (a: number, b?: number): boolean =>
    b !== undefined && tape.sameBefore(a, b, tape.probeFrames) === tape.probeFrames;
  const fresh = found.filter((one, at) => !followsAlike(one, found[at - 1]) && !followsAlike(one, found[at + 1]));
  const isGuess = fresh.length === 0;
  const [aim, reach] = isGuess ? [arrival, HINT_SEC] : [hint, found.length > 1 ? 2 * HINT_SEC : REACH_SEC];
  const frame = nearest(isGuess ? found : fresh, aim);
  return frame !== undefined && Math.abs(frame - aim) <= tape.frames(reach) ? { frame, isGuess } : undefined;
}

/** The two were lined up `depth` frames into the opening, which puts its first sound at `frame`. The lap is searched from `from` on. */
function fitOf(tape: Tape, first: number, frame: number, depth: number, from: number): Pick<Seam, "frame" | "fit"> {
  if (tape.isSame(first, frame, depth)) return { frame, fit: "same" };
  if (tape.isLess(first, frame, depth)) return { frame, fit: "faded" };
  const count = tape.scrapFrames;
  const isClear = tape.silentAfter(first, count, CLEAR_LEVEL) < count;
  // Where the opening goes on, it is another round of a loop.
  const scraps = isClear ? tape.find(first, from, frame + depth, count).filter((one) => !tape.isSame(first, one)) : [];
  const scrap = nearest(scraps, frame);
  if (scrap !== undefined) return { frame: scrap, fit: "same" };
  return { frame, fit: tape.isLess(frame, first, depth) ? "quieter" : "blended" };
}

function seamOf(tape: Tape, lap: Lap, opening: Opening): Seam[] {
  const [{ startFrame, endFrame }, { arrivalFrame = 0 }] = [opening, lap];
  // A short track's own opening lies within reach of its end.
  const reach = Math.min(tape.frames(REACH_SEC), Math.max(tape.frames(HINT_SEC), positionAt(lap, arrivalFrame) >> 1));
  const hint = arrivalFrame + opening.headFrames;
  const earliest = Math.max(lap.startFrame, hint - tape.frames(lap.end === "repeat" ? LATE_SEC : ROUGH_SEC));
  for (const probe of tape.probesIn(startFrame, endFrame)) {
    const depth = probe - startFrame;
    const found = tape
      .find(probe, Math.max(lap.startFrame, hint - reach), Math.min(lap.endFrame, hint + depth + reach))
      .map((frame) => frame - depth);
    const round = roundOf(tape, found, hint, arrivalFrame);
    if (round && round.frame + depth >= earliest)
      return [{ ...round, opening, ...fitOf(tape, startFrame, round.frame, depth, earliest) }];
  }
  return [];
}

/**
 * The earliest comes first, since a start can lack its first moments. But a start can also begin with stray sound,
 * so one whose very samples the lap does not have counts only if it was heard twice.
 */
export function seamsOf(tape: Tape, lap: Lap, openings: Opening[]): Seam[] {
  const isDoubtful = ({ fit, opening }: Seam): boolean => fit !== "same" && opening.starts.length < 2;
  const latest = (lap.arrivalFrame ?? 0) + tape.frames(LATE_SEC);
  return openings
    .flatMap((opening) => seamOf(tape, lap, opening))
    .filter(({ frame }) => tape.silentBefore(frame, frame - latest) >= frame - latest)
    .sort(
      (a, b) =>
        Number(a.isGuess) - Number(b.isGuess) ||
        Number(isDoubtful(a)) - Number(isDoubtful(b)) ||
        a.frame - b.frame ||
        Number(b.fit === "same") - Number(a.fit === "same"),
    );
}
