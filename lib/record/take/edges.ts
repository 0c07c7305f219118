// Where the track begins and ends in each lap. A lap ends where the opening of what follows it is found, or in silence.

import { nearest, type Stretch, silencesIn } from "../../recording/samples.ts";
import { type Evidence, frameAt, type Lap, positionAt, REACH_SEC, ROUGH_SEC } from "./laps.ts";
import type { Tape } from "./tape.ts";

/** A silence of this length parts two tracks. Quiet music has shorter ones. */
export const GAP_SEC = 0.1;
/** A fade rounds no more than this of an opening to zero. */
export const FADED_SEC = 0.01;
/** A fade that is not rounded has no more zeros than this. */
export const FADED_FRAMES = 2;
/** Spotify begins an opened track again after 0.3 s, and VLC drops 0.2 s after a seek. */
const FALSE_START_SEC = 1;
/** The position places the change of track about this well. */
export const HINT_SEC = 0.25;

/** A position goes back no later than this after its track has begun again. */
const LATE_SEC = 1.5;
/** By their positions, two tracks can seem to overlap by this much when they do not. */
export const OVERLAP_SEC = 0.7;

/** A lap, with what its samples show. Its `endFrame` is after the last sound that can be the track's. */
export interface Pass extends Stretch {
  lap: Lap;
  /** Its first sound, if it began at the track's opening. */
  opening?: number;
  /**
   * known: the track ends at `endFrame`. likely: what follows may begin a little sooner. open: it was not found.
   * blended: it was found, mixed with other sound. disputed: the last sound may be the track's opening.
   */
  ending: "known" | "likely" | "open" | "blended" | "disputed";
}

export const hasEnd = ({ ending }: Pass): boolean => ending === "known" || ending === "disputed";

/** Where a lap has an opening that was also heard from rest. */
interface Seam {
  frame: number;
  start: Pass;
  /** The music loops through it, so only the position chose this round. */
  isGuess: boolean;
  /** The two have the same samples, or one is a fade of the other. Or neither, with a pause before the lap's or without. */
  fit: (typeof FITS)[number];
}
const FITS = ["same", "faded", "parted", "blended"] as const;

const isParted = (tape: Tape, frame: number): boolean =>
  tape.silentBefore(frame, tape.frames(GAP_SEC)) === tape.frames(GAP_SEC);

/** The first sound of a lap that began from rest. If its link began it twice, that of the second start. */
function openingOf(tape: Tape, { start, startFrame, endFrame }: Lap): number | undefined {
  const first = startFrame + tape.silentAfter(startFrame, endFrame - startFrame);
  const until = Math.min(endFrame, first + tape.frames(FALSE_START_SEC));
  for (const probe of start === "link" ? tape.probesIn(first, until) : []) {
    const [again] = tape.find(probe, probe + tape.probeFrames, until);
    if (again === undefined) continue;
    // Music that loops goes on to have it a third time.
    const period = again - probe;
    const heard = Math.min(tape.probeFrames, endFrame - again - period);
    const loops = heard < tape.probeFrames || tape.sameAfter(probe, again + period, heard) === heard;
    const second = again - tape.sameBefore(probe, again, probe - first);
    const falseFrames = first + period - probe - tape.silentBefore(first + period, period);
    return loops || tape.sameAfter(probe, again, falseFrames) < falseFrames ? first : second;
  }
  return first < endFrame ? first : undefined;
}

/** A lap has missed the opening if two others begin alike, and one of those has its first sound well inside. */
function dropLateOpenings(tape: Tape, passes: Pass[]): Pass[] {
  const { probeFrames } = tape;
  const opened = passes.flatMap((pass) => (pass.opening === undefined ? [] : { pass, opening: pass.opening }));
  const beginAlike = (a: number, b: number): boolean => tape.sameAfter(a, b, probeFrames) === probeFrames;
  const shared = opened.filter((one) =>
    opened.some((other) => other !== one && beginAlike(one.opening, other.opening)),
  );
  for (const { pass, opening } of opened) {
    const position = positionAt(pass.lap, opening);
    const isInside = (other: (typeof shared)[number]): boolean => {
      const { lap } = other.pass;
      const [near, hint] = [frameAt(lap, position), tape.frames(HINT_SEC)];
      const least = other.opening + (lap.start === "link" ? tape.frames(FALSE_START_SEC) : hint);
      const found = tape.find(opening, Math.max(least, near - hint), Math.min(lap.endFrame, near + hint + probeFrames));
      return position > hint && near > least && found.length > 0;
    };
    if (shared.some((other) => !beginAlike(opening, other.opening) && isInside(other))) pass.opening = undefined;
  }
  return passes;
}

/** The passes of these laps, with the openings of those that began from rest. Their ends are still open. */
export const passesFromRest = (tape: Tape, laps: Lap[]): Pass[] =>
  dropLateOpenings(
    tape,
    laps.map((lap) => {
      const opening = lap.start === "link" || lap.start === "rewind" ? openingOf(tape, lap) : undefined;
      const endFrame = lap.end === "repeat" ? (lap.arrivalFrame ?? lap.endFrame) : lap.endFrame;
      return { lap, opening, startFrame: opening ?? lap.startFrame, endFrame, ending: "open" };
    }),
  );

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

function seamOf(tape: Tape, lap: Lap, start: Pass): Seam[] {
  const [{ opening }, { arrivalFrame = 0 }] = [start, lap];
  if (opening === undefined) return [];
  // A short track's own opening lies within reach of its end.
  const reach = Math.min(tape.frames(REACH_SEC), Math.max(tape.frames(HINT_SEC), positionAt(lap, arrivalFrame) >> 1));
  const hint = arrivalFrame + Math.max(0, positionAt(start.lap, opening));
  for (const probe of tape.probesIn(opening, start.endFrame)) {
    const depth = probe - opening;
    const field = [
      Math.max(lap.startFrame, hint + depth - reach),
      Math.min(lap.endFrame, hint + depth + reach),
    ] as const;
    const found = tape.find(probe, ...field).map((frame) => frame - depth);
    const round = roundOf(tape, found, hint, arrivalFrame);
    if (!round || round.frame + depth < arrivalFrame - tape.frames(lap.end === "repeat" ? LATE_SEC : ROUGH_SEC))
      continue;
    const [{ frame }, seam] = [round, { ...round, start }];
    if (tape.sameAfter(opening, frame, depth) === depth) return [{ ...seam, fit: "same" }];
    if (!tape.isLess(opening, frame, depth) && !tape.isLess(frame, opening, depth)) {
      // Its first moments were replaced or left out. A pause still shows where the track before it ended.
      const sameFrame = frame + depth - tape.sameBefore(probe, frame + depth, depth);
      const before = { wav: tape.wav, startFrame: frame - tape.frames(HINT_SEC + GAP_SEC), endFrame: sameFrame };
      const parted = silencesIn(before, tape.tolerance, tape.frames(GAP_SEC)).find(
        ({ endFrame }) => endFrame >= Math.min(frame, arrivalFrame - tape.frames(HINT_SEC)),
      )?.endFrame;
      return [{ ...seam, frame: parted ?? sameFrame, fit: parted ? "parted" : "blended" }];
    }
    // What a fade turned to zeros may stand alone after a silence.
    const isAlone = tape.silentBefore(frame - FADED_FRAMES, tape.frames(FADED_SEC)) === tape.frames(FADED_SEC);
    return [{ ...seam, frame: isAlone ? frame - FADED_FRAMES : frame, fit: "faded" }];
  }
  return [];
}

const rankOf = ({ fit }: Seam): number => Math.max(FITS.indexOf(fit), FITS.indexOf("faded"));

/** The earliest first, since a start can lack its first moments. A blended one counts only if there is no other. */
const seamsOf = (tape: Tape, lap: Lap, starts: Pass[]): Seam[] =>
  starts
    .flatMap((start) => seamOf(tape, lap, start))
    .sort((a, b) => Number(a.isGuess) - Number(b.isGuess) || rankOf(a) - rankOf(b) || a.frame - b.frame);

function endAt(tape: Tape, pass: Pass, frame: number, ending: Pass["ending"]): void {
  Object.assign(pass, { endFrame: frame - tape.silentBefore(frame, frame - pass.lap.startFrame), ending });
}

/** Where what follows cannot be found, as after an ad: a silence in which the player came to the end. */
function endInSilence(tape: Tape, pass: Pass, mustLast: boolean): void {
  const { arrivalFrame = 0, endFrame } = pass.lap;
  const [gap, hint] = [GAP_SEC, HINT_SEC].map(tape.frames);
  const around = {
    wav: tape.wav,
    startFrame: arrivalFrame - hint - gap,
    endFrame: mustLast ? endFrame : Math.min(endFrame, arrivalFrame + hint + gap),
  };
  const until = mustLast ? endFrame : arrivalFrame - hint;
  const silence = silencesIn(around, tape.tolerance, gap).findLast(
    (one) => one.startFrame <= arrivalFrame + hint && one.endFrame >= until,
  );
  if (silence) endAt(tape, pass, silence.startFrame, "known");
}

/** How far, up to `frame`, any lap that left the track has the sound that this repeating lap has, be it faded. */
function partingOf(tape: Tape, frame: number, left: Lap[]): number | undefined {
  const before = frame - tape.frames(FALSE_START_SEC);
  const probe = before - tape.silentBefore(before, tape.frames(REACH_SEC)) - tape.probeFrames;
  const count = frame - probe;
  function reachOf(other: number): number {
    const same = tape.sameAfter(probe, other, count);
    // A frame or two of any other sound may be smaller by chance.
    const isFaded = count - same > FADED_FRAMES && tape.isLess(other, probe, count);
    return isFaded ? count - tape.silentBefore(other + count, count) : same;
  }
  const reaches = left.flatMap(({ arrivalFrame = 0, startFrame, endFrame }) =>
    tape.find(probe, Math.max(startFrame, arrivalFrame - tape.frames(REACH_SEC)), endFrame).map(reachOf),
  );
  return reaches.length > 0 ? probe + Math.max(...reaches) : undefined;
}

/**
 * Sound just before a repeat's seam is the track's end, or else a part of the opening that every start from rest lacks.
 * Returns where the repeat begins, or undefined if nothing tells.
 */
function repeatFrame(tape: Tape, seams: Seam[], { laps, closed }: Evidence): number | undefined {
  const [{ frame, fit }] = seams;
  const [gap, faded, falseStart] = [GAP_SEC, FADED_SEC, FALSE_START_SEC].map(tape.frames);
  if (tape.silentBefore(frame, faded) === faded) return frame;
  const left = laps.filter(({ end, arrivalFrame }) => end === "leave" && arrivalFrame !== undefined);
  const parting = partingOf(tape, frame, left);
  const extraFrames = frame - tape.silentBefore(frame, faded) - (parting ?? Number.NaN);
  if (extraFrames <= 0) return frame;
  // A stream that starts from rest may have its first frame turned to zero. Under dither, a last sound is only vague.
  if (fit === "same" && extraFrames <= FADED_FRAMES) return tape.tolerance > 0 ? frame : parting;
  const pause = silencesIn({ wav: tape.wav, startFrame: frame - falseStart, endFrame: frame }, tape.tolerance, gap).at(
    -1,
  );
  if (
    pause &&
    (parting === undefined
      ? closed.includes("leave")
      : parting >= pause.endFrame - tape.silentBefore(pause.endFrame, pause.endFrame) - gap)
  )
    return pause.endFrame;
  if (left.length === 0 && !closed.includes("leave")) return frame;
  if (parting !== undefined && fit === "faded" && frame - parting <= faded) return parting;
  // Where a lap that leaves lacks that sound, one way of starting is not believed against it.
  const alike = seams
    .filter((seam) => seam.fit !== "blended" && seam.frame - frame <= faded)
    .map(({ start }) => start.lap.start);
  return fit === "same" && (left.length > 0 ? new Set(alike).size : alike.length) > 1 ? frame : undefined;
}

function placeRepeat(tape: Tape, pass: Pass, next: Pass, starts: Pass[], evidence: Evidence): void {
  const seams = seamsOf(tape, pass.lap, starts);
  const placed = seams[0]?.fit === "blended" ? seams[0].frame : seams[0] && repeatFrame(tape, seams, evidence);
  const frame = placed ?? seams[0]?.frame;
  if (frame === undefined) return;
  endAt(tape, pass, frame, seams[0].fit === "blended" ? "blended" : placed === undefined ? "disputed" : "known");
  if (pass.ending === "known" && pass.endFrame > (pass.lap.arrivalFrame ?? 0) + tape.frames(LATE_SEC))
    pass.ending = "disputed";
  const first = frame + tape.silentAfter(frame, next.endFrame - frame);
  Object.assign(next, {
    startFrame: frame,
    opening: first < next.endFrame && pass.ending !== "blended" ? first : undefined,
  });
}

/** `starts` are the follower's. If they `areWhole`, none of its sound can lie before theirs. */
export function placeFollower(tape: Tape, pass: Pass, starts: Pass[], areWhole: boolean): void {
  const [seam] = seamsOf(tape, pass.lap, starts);
  if (seam)
    endAt(
      tape,
      pass,
      seam.frame,
      seam.fit === "blended"
        ? "blended"
        : (areWhole && seam.fit === "same") || isParted(tape, seam.frame)
          ? "known"
          : "likely",
    );
  else endInSilence(tape, pass, false);
}

/** How long before its stated length the player came to the track's end. */
export const earlinessOf = (lap: Lap, { lengthFrames }: Evidence): number =>
  lap.arrivalFrame === undefined ? Number.NaN : lengthFrames - positionAt(lap, lap.arrivalFrame);

/** Up to here the lap cannot have come to the track's end. */
export const safeEndOf = (tape: Tape, { lap, endFrame }: Pass, { lengthFrames }: Evidence): number =>
  Math.min(endFrame, (lap.arrivalFrame ?? frameAt(lap, lengthFrames)) - tape.frames(ROUGH_SEC));

/** The passes of a track's laps. The end of one that ran on into another track stays open. */
export function passesOf(tape: Tape, evidence: Evidence): Pass[] {
  const passes = passesFromRest(tape, evidence.laps);
  const starts = passes.map((pass) => ({ ...pass }));
  for (const [index, pass] of passes.entries()) {
    const { arrivalFrame, end, follower, endFrame } = pass.lap;
    if (arrivalFrame === undefined) continue;
    if (end === "repeat") placeRepeat(tape, pass, passes[index + 1], starts, evidence);
    else if (follower) endInSilence(tape, pass, true);
    else endAt(tape, pass, endFrame, "known");
  }
  return dropLateOpenings(tape, passes);
}
