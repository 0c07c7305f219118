// Finds a track's opening, as it was heard from rest, in a lap that ran on into that track.

import { CLEAR_LEVEL, MAX_DITHER, nearest, silencesIn } from "../../recording/samples.ts";
import { type Heard, HINT_SEC, type Lap, PAUSE_SEC, positionAt, REACH_SEC, ROUGH_SEC } from "./laps.ts";
import type { Opening } from "./openings.ts";
import { ABOVE_DITHER, FADED_FRAMES, type Tape } from "./tape.ts";

/** A position goes back no later than this after its track has begun again. */
export const LATE_SEC = 1.5;

export interface Seam {
  frame: number;
  opening: Opening;
  /** The lap has the opening's very samples, or the opening is a fade of the lap's. Or the lap has it turned down, or otherwise spoiled. */
  fit: "same" | "faded" | "quieter" | "blended";
  /** The music loops through it, so only the position chose this round. */
  isGuess: boolean;
}

/**
 * Music that loops has its opening in each round. The true one is near the hint, and follows other sound than the rest do.
 * Other music has it twice only if it begins twice.
 */
function roundOf(
  tape: Tape,
  found: number[],
  hint: number,
  arrival: number,
): Pick<Seam, "frame" | "isGuess"> | undefined {
  const followsAlike = (a: number, b?: number): boolean =>
    b !== undefined && tape.silentBefore(a, 1) === 0 && tape.sameBefore(a, b, tape.probeFrames) === tape.probeFrames;
  const fresh = found.filter((one, at) => !followsAlike(one, found[at - 1]) && !followsAlike(one, found[at + 1]));
  const isGuess = fresh.length === 0;
  const [aim, reach] = isGuess ? [arrival, HINT_SEC] : [hint, fresh.length < found.length ? 2 * HINT_SEC : REACH_SEC];
  const near = (isGuess ? found : fresh).filter((frame) => Math.abs(frame - aim) <= tape.frames(reach));
  const frame =
    fresh.length < found.length
      ? nearest(near, aim)
      : (near.find((one) => one >= hint - tape.frames(2 * HINT_SEC)) ?? near.at(-1));
  return frame === undefined ? undefined : { frame, isGuess };
}

/** The two were lined up `depth` frames into the opening, which puts its first sound at `frame`. */
function fitOf(tape: Tape, first: number, frame: number, depth: number): Seam["fit"] {
  if (tape.isSame(first, frame, depth)) return "same";
  return tape.isLess(first, frame, depth) ? "faded" : tape.isLess(frame, first, depth) ? "quieter" : "blended";
}

function seamOf(tape: Tape, lap: Lap, opening: Opening): Seam[] {
  const [{ startFrame, endFrame }, { arrivalFrame = 0 }] = [opening, lap];
  // A short track's own opening lies within reach of its end.
  const reach = Math.min(tape.frames(REACH_SEC), Math.max(tape.frames(HINT_SEC), positionAt(lap, arrivalFrame) >> 1));
  const hint = arrivalFrame + opening.headFrames;
  const earliest = Math.max(lap.startFrame, hint - tape.frames(lap.end === "repeat" ? LATE_SEC : ROUGH_SEC));
  const from = Math.max(lap.startFrame, hint - reach);
  const seams: Seam[] = [];
  let loops = false;
  for (const probe of tape.probesIn(startFrame, endFrame)) {
    const depth = probe - startFrame;
    const found = tape.find(probe, from, Math.min(lap.endFrame, hint + depth + reach)).map((frame) => frame - depth);
    const round = roundOf(tape, found, hint, arrivalFrame);
    loops ||= found.length > 1;
    if (!round || round.frame + depth < earliest) continue;
    const fit = fitOf(tape, startFrame, round.frame, depth);
    if (fit === "blended" || round.frame >= earliest) seams.push({ ...round, opening, fit });
    break;
  }
  const isClear = !tape.isSilent(startFrame, tape.scrapFrames, CLEAR_LEVEL);
  if (loops || !isClear || seams.some(({ fit }) => fit === "same" || fit === "faded")) return seams;
  // A fault may cut the opening off after its first few samples.
  const until = Math.min(lap.endFrame, hint + tape.frames(LATE_SEC));
  const [frame] = tape.find(startFrame, earliest, until, tape.scrapFrames);
  return frame === undefined ? seams : [{ frame, opening, fit: "same", isGuess: false }];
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
    .filter(({ frame }) => tape.isSilent(latest, frame - latest))
    .sort(
      (a, b) =>
        Number(a.isGuess) - Number(b.isGuess) ||
        Number(a.fit === "blended") - Number(b.fit === "blended") ||
        Number(isDoubtful(a)) - Number(isDoubtful(b)) ||
        a.frame - b.frame ||
        Number(b.fit === "same") - Number(a.fit === "same"),
    );
}

/**
 * Every start from rest may lack a track's first moments, which a repeat then has before the `seam`. Returns where the
 * repeat begins: at the seam if a lap that left the track has the sound before it, and else at a pause or a break before that sound.
 * If the starts `areDoubted`, it is enough that the laps which left lack it.
 */
export function repeatFrom(
  tape: Tape,
  seam: number,
  { arrivalFrame = 0 }: Lap,
  { laps, closed }: Heard,
  areDoubted: boolean,
): number | undefined {
  const left = laps.filter((lap) => lap.end === "leave" && lap.arrivalFrame);
  const foundInLeft = (frame: number, count: number): number[] =>
    left.flatMap((lap) =>
      tape.find(frame, Math.max(lap.startFrame, (lap.arrivalFrame ?? 0) - tape.frames(REACH_SEC)), lap.endFrame, count),
    );
  const before = seam - tape.frames(LATE_SEC);
  const probe = before - tape.silentBefore(before, tape.frames(REACH_SEC)) - tape.probeFrames;
  const [count, others] = [seam - probe, foundInLeft(probe, tape.probeFrames)];
  const partings = others.map((other) => probe + tape.sameAfter(probe, other, count));
  const parting = Math.max(...partings);
  const around = { wav: tape.wav, startFrame: probe, endFrame: seam };
  const pause = silencesIn(around, tape.tolerance, tape.frames(PAUSE_SEC)).findLast(
    ({ endFrame }) => endFrame > arrivalFrame - tape.frames(HINT_SEC),
  );
  const from = Math.max(pause?.endFrame ?? probe, parting);
  const end = seam - tape.silentBefore(seam, seam - from, ABOVE_DITHER * tape.tolerance);
  const size = Math.min(end - from, tape.probeFrames);
  // The last of a fade has pauses of its own, and its steps are found anywhere.
  const isFaint = tape.isSilent(from, end - from, MAX_DITHER);
  if (size <= 0 || (isFaint && left.length === 0 && closed.includes("leave"))) return seam;
  if (from === parting && seam - from <= FADED_FRAMES) return from;
  // In music that loops, an earlier round has that sound too, and goes on as the repeat does.
  const isFound = foundInLeft(end - size, size).some((other) => !tape.isSame(seam, other + size + seam - end));
  if ((isFound && (!isFaint || size === tape.probeFrames)) || others.some((other) => tape.isLess(probe, other, count)))
    return seam;
  if (from === pause?.endFrame && !isFaint) return left.length > 0 || closed.includes("leave") ? from : undefined;
  const lackingCount = partings.filter((one) => tape.isSilent(one, parting - one)).length;
  // A player that stops may drop its last few frames. Starts seem to agree without faint sound only if a silence follows that.
  const isLacking = areDoubted && (isFaint ? lackingCount > 0 && seam - end >= tape.probeFrames : lackingCount > 1);
  return isLacking || (from === parting && !isFaint && tape.isBreak(from)) ? from : undefined;
}
