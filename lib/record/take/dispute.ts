// Where each way of playing a place has its own samples, time after time, this says which of them are the track's.

import { nearest } from "../../recording/samples.ts";
import { type Checks, type Cursor, checkCount, endsAfter, type Step, soundIn } from "./cursors.ts";
import { FADED_FRAMES, hasEnd, type Pass } from "./edges.ts";
import { REACH_SEC, TRIES, triesOf, type Way } from "./laps.ts";
import type { Tape } from "./tape.ts";

/** One way's word is taken for so long at a time, and then the others are asked again. */
const DISPUTE_SEC = 1;
/** A fade stays under this gain for this long. A fault that turns the sound up does not do it by so much. */
const FADE = { gain: 0.25, sec: 0.002 };

/** After how many frames of each the two have the same samples again, or both end. */
function rejoinOf(tape: Tape, a: Cursor, b: Cursor, sharedFrames = 0): [number, number] | undefined {
  const [fromA, fromB] = [a.frame + sharedFrames, b.frame + sharedFrames];
  const matches = [...tape.probesIn(fromB, b.pass.endFrame)].flatMap((probe) => {
    const near = fromA + probe - fromB;
    const found = nearest(tape.find(probe, fromA, Math.min(a.pass.endFrame, near + tape.frames(REACH_SEC))), near);
    return found === undefined ? [] : [{ probe, found, shift: Math.abs(found - near) }];
  });
  // In music that loops they also meet whole rounds apart.
  const [match] = matches.sort((one, other) => one.shift - other.shift);
  if (match) {
    const same = tape.sameBefore(match.found, match.probe, Math.min(match.found - fromA, match.probe - fromB));
    return [match.found - same - a.frame, match.probe - same - b.frame];
  }
  const [leftA, leftB] = [a, b].map(({ pass, frame }) => Math.max(sharedFrames, pass.endFrame - frame));
  if (!hasEnd(a.pass) || !hasEnd(b.pass)) return undefined;
  const same = tape.sameBefore(a.frame + leftA, b.frame + leftB, Math.min(leftA, leftB) - sharedFrames);
  return [leftA - same, leftB - same];
}

/** Whether the sound at `less` is that at `full`, or a fade of it. A fade begins with zeros, which its first sound lacks. */
const isSameOrFaded = (tape: Tape, less: number, full: number, count: number): boolean =>
  Array.from({ length: FADED_FRAMES + 1 }).some((_, zeros) => tape.isLess(less, full + zeros, count));

/** Whether these frames hold nothing new: only silence, the sound before them once more, or a false start of the sound after them. */
function isPadding(tape: Tape, frame: number, count: number): boolean {
  const soundFrames = count - tape.silentAfter(frame, count);
  const isFalseStart = count >= tape.probeFrames && isSameOrFaded(tape, frame, frame + count, count);
  return isFalseStart || tape.sameBefore(frame + count, frame, soundFrames) === soundFrames;
}

/** Whether `copy` begins as `original` does under a fade from silence. */
function fadesInto(tape: Tape, copy: Cursor, original: Cursor): boolean {
  const peakOf = ({ frame }: Cursor): number => Math.max(...tape.read(frame, tape.frames(FADE.sec)).map(Math.abs));
  return (
    copy.frame === copy.pass.opening &&
    peakOf(copy) < FADE.gain * peakOf(original) &&
    isSameOrFaded(tape, copy.frame, original.frame, tape.probeFrames)
  );
}

/** Whether `copy` is `original` with a piece turned down, left out, held up or played twice. */
function isSpoiledCopy(tape: Tape, copy: Cursor, original: Cursor): boolean {
  const most = Math.min(copy.pass.endFrame - copy.frame, original.pass.endFrame - original.frame);
  const shared = tape.sameAfter(copy.frame, original.frame, Math.min(most, tape.frames(REACH_SEC)));
  const [full, less] = (rejoinOf(tape, original, copy, shared) ?? [most, most]).map((frames) => frames - shared);
  const [fullFrame, lessFrame] = [original.frame + shared, copy.frame + shared];
  if (full === 0) return less > 0 && isPadding(tape, lessFrame, less);
  if (less === 0) return !isPadding(tape, fullFrame, full);
  // Where the two part says which is turned down, whatever else befalls it later.
  const count = Math.min(tape.probeFrames, less, full);
  const isTurnedDown = (frame: number): boolean =>
    tape.isLess(lessFrame, frame, count) && !tape.isLess(frame, lessFrame, count);
  return isTurnedDown(fullFrame) || (less < full && isTurnedDown(fullFrame + full - less));
}

/**
 * `steps` are those that two laps share from these cursors on, though they were played alike. Returns the one that the most
 * ways bear out, with the ways that are still to be tried, unless it is a spoiled copy of another or has an equal.
 */
export function settle(
  tape: Tape,
  steps: Step[],
  cursors: Cursor[],
  passes: Pass[],
  position: number,
): Step | undefined {
  const sure = cursors.filter(({ isSure }) => isSure);
  const side = steps.some(({ checks }) => checks.end.length > 0) ? "end" : "start";
  // A lap that could not be placed for certain is no try.
  const isPlaced = (pass: Pass): boolean =>
    pass.opening !== undefined || sure.some((one) => one.pass === pass) || !cursors.some((one) => one.pass === pass);
  const tried = passes.filter(isPlaced).map(({ lap }) => lap);
  const untried = (of: keyof Checks, ways: Way[]): Way[] =>
    ways.filter((way) => triesOf(tried, of, way, position) < TRIES);

  function weigh(whole: Step) {
    const [own] = whole.cursors;
    const rejoins = sure.flatMap(
      (other) => (whole.checks[side].includes(other.pass.lap[side]) && rejoinOf(tape, own, other)?.[0]) || [],
    );
    const count = Math.min(
      whole.frames,
      tape.silentAfter(own.frame, whole.frames) + tape.frames(DISPUTE_SEC),
      ...rejoins.map((frames) => frames + tape.probeFrames),
    );
    const isLast = whole.isLast && count === whole.frames;
    function isSame(other: Cursor): boolean {
      // A hearing that was merely stopped is the same for as long as it goes.
      const heard = hasEnd(other.pass) ? count : Math.min(count, other.pass.endFrame - other.frame);
      const isThere =
        other.frame + heard <= other.pass.endFrame && tape.sameAfter(own.frame, other.frame, heard) === heard;
      return isThere && (!isLast || endsAfter(tape, other, count));
    }
    const rivals = sure.filter((other) => !isSame(other));
    // A fuller lap that no other is like, although its way has been tried, had a scrap of other sound, unless this is a fade of it.
    const stands = (other: Cursor): boolean =>
      untried(side, [other.pass.lap[side]]).length > 0 ||
      fadesInto(tape, own, other) ||
      steps.some(
        (step) =>
          step.cursors.includes(other) && (step.isLast || step.frames > tape.sameAfter(own.frame, other.frame, count)),
      );
    const isBeaten = rivals.some((other) => stands(other) && isSpoiledCopy(tape, own, other));
    const backers = isBeaten
      ? []
      : sure.filter((other) => !rivals.includes(other) || (stands(other) && isSpoiledCopy(tape, other, own)));
    const checks = { start: untried("start", whole.checks.start), end: untried("end", whole.checks.end) };
    const step = { ...whole, frames: isLast ? count : soundIn(tape, own, count), isLast, checks };
    const isLike = (other: Step): boolean => {
      const shared = Math.min(count, other.frames);
      const endsAlike = isLast
        ? other.frames <= count && (!other.isLast || endsAfter(tape, own, other.frames))
        : !other.isLast || other.frames >= count;
      return endsAlike && tape.sameAfter(own.frame, other.cursors[0].frame, shared) === shared;
    };
    return { step, isLike, votes: new Set(backers.map(({ pass }) => pass.lap[side])).size };
  }

  // Of the steps that begin alike, the one with the least left to try stands for all.
  const versions: ReturnType<typeof weigh>[] = [];
  for (const step of steps.toSorted(
    (a, b) => checkCount(a) - checkCount(b) || Number(b.isLast) - Number(a.isLast) || b.frames - a.frames,
  ))
    if (
      !versions.some(
        ({
          isLike,
          step: {
            cursors: [own],
          },
        }) => own === step.cursors[0] || isLike(step),
      )
    )
      versions.push(weigh(step));
  const [best] = versions.sort((a, b) => b.votes - a.votes);
  const second = versions.find(({ step }) => !best.isLike(step));
  return best?.votes > (second?.votes ?? 0) && (best.step.frames > 0 || best.step.isLast) ? best.step : undefined;
}
