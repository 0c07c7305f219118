// Where two laps part, this tells which of them is a spoiled copy of the other.

import { CLEAR_LEVEL, MAX_DITHER, nearest } from "../../recording/samples.ts";
import { type Cursor, leftOf, movedBy } from "./cursors.ts";
import { hasEnd } from "./edges.ts";
import { HINT_SEC, positionAt, REACH_SEC } from "./laps.ts";
import { FALSE_START_SEC } from "./openings.ts";
import { FADED_FRAMES, type Tape } from "./tape.ts";

/** A shift as slight as this is hardly a whole round of a loop and a little more. */
const SLIGHT_SEC = 0.05;

/** How many frames each of two laps has before they go on alike again. */
type Rejoin = [number, number];

/** Where `a` has the first piece of `b` that it has at all. In music that loops, that is once in each round. */
function meetingsOf(tape: Tape, a: Cursor, b: Cursor): Rejoin[] {
  for (const probe of tape.probesIn(b.frame, b.pass.endFrame)) {
    const depth = probe - b.frame;
    const found = tape.find(probe, a.frame, a.frame + Math.min(leftOf(a), depth + tape.frames(REACH_SEC)));
    if (found.length === 0) continue;
    return found.map((frame) => {
      const same = tape.sameBefore(frame, probe, Math.min(frame - a.frame, depth));
      return [frame - same - a.frame, depth - same];
    });
  }
  return [];
}

/** Each way in which the two come together again, be it only at their ends. */
function rejoinsOf(tape: Tape, a: Cursor, b: Cursor): Rejoin[] {
  const all = [...meetingsOf(tape, a, b), ...meetingsOf(tape, b, a).map(([own, other]): Rejoin => [other, own])];
  if (all.length > 0 || [a, b].some(({ pass }) => pass.ending !== "known")) return all;
  const same = tape.sameBefore(a.frame + leftOf(a), b.frame + leftOf(b), Math.min(leftOf(a), leftOf(b)));
  return [[leftOf(a) - same, leftOf(b) - same]];
}

/** In music that loops, a gap looks like a stutter. The true rejoin is in time, or else leaves both laps equally far from their ends. */
function trueRejoin(tape: Tape, rejoins: Rejoin[], a: Cursor, b: Cursor): Rejoin | undefined {
  const shifts = rejoins.map(([own, other]) => own - other);
  if (new Set(shifts).size === 1) return rejoins[0];
  const near = (aim: number, frames: number): Rejoin | undefined =>
    rejoins.find((_, at) => shifts[at] === nearest(shifts, aim) && Math.abs(shifts[at] - aim) <= frames);
  const [own, other] = [a, b].map((cursor) => (hasEnd(cursor.pass) ? leftOf(cursor) : Number.NaN));
  const [hint, ahead] = [tape.frames(HINT_SEC), positionAt(b.pass.lap, b.frame) - positionAt(a.pass.lap, a.frame)];
  return (
    near(0, FADED_FRAMES) ??
    near(own - other, hint) ??
    (Math.abs(ahead) > hint ? near(ahead, hint) : near(0, tape.frames(SLIGHT_SEC)))
  );
}

/** Whether the sound at `less` is that at `full`, or a fade of it. A fade begins with zeros, which a first sound lacks. */
const isSameOrFaded = (tape: Tape, less: Cursor, full: number, count: number): boolean =>
  Array.from({ length: less.frame === less.pass.opening ? FADED_FRAMES + 1 : 1 }).some((_, zeros) =>
    tape.isLess(less.frame, full + zeros, count),
  );

/** Whether these frames hold nothing of the track's own: silence, the sound before them once more, a false start, or stray sound. */
function isPadding(tape: Tape, { pass, frame }: Cursor, count: number): boolean {
  const [end, soundFrames] = [frame + count, count - tape.silentAfter(frame, count)];
  // The last frame or two of a fade are like those before them by chance.
  if (soundFrames <= FADED_FRAMES && end >= pass.endFrame) return soundFrames === 0;
  const broken = end - tape.silentBefore(end, count);
  const most = Math.min(tape.probeFrames, Math.max(tape.scrapFrames, frame - pass.startFrame));
  const tail = Math.min(soundFrames, tape.silentBefore(end, count, MAX_DITHER) + most);
  if (tape.sameBefore(end, frame, tail) === tail) return true;
  const size = tape.scrapFrames;
  if (broken - frame < size || tape.isSilent(broken - size, size, MAX_DITHER)) return false;
  if (broken === end && end < pass.endFrame && tape.isBreak(end, Math.min(soundFrames, tape.probeFrames))) return true;
  const later = tape.find(broken - size, end, end + tape.frames(FALSE_START_SEC), size);
  return later.some((again) => !tape.isSame(broken, again + size));
}

/** Whether `copy` is `original` with a piece turned down, left out, held up or played twice. */
function isSpoiled(tape: Tape, copy: Cursor, original: Cursor, rejoin?: Rejoin): boolean {
  const [less, full] = rejoin ?? [leftOf(copy), leftOf(original)];
  if (rejoin && full === 0) return less > 0 && isPadding(tape, copy, less);
  if (rejoin && less === 0) return !isPadding(tape, original, full);
  const count = Math.min(tape.probeFrames, less, full);
  const isTurnedDown = (own: Cursor, other: Cursor, size = count): boolean =>
    isSameOrFaded(tape, own, other.frame, size) && !isSameOrFaded(tape, other, own.frame, size);
  if (isTurnedDown(copy, original)) return true;
  if (!rejoin || isTurnedDown(original, copy)) return false;
  // A start may lose or repeat its first moments, and then fade in or lose some more.
  const isPart =
    less < full &&
    count >= tape.scrapFrames &&
    tape.find(copy.frame, original.frame, original.frame + full, count).length > 0;
  const size = Math.max(Math.min(count, tape.scrapFrames), count >> 1);
  return isPart || isTurnedDown(movedBy(copy, less - size), movedBy(original, full - size), size);
}

export interface Parting {
  /** Undefined if neither explains the other. */
  spoiled?: Cursor;
  /** After so many frames of the first, the two may go on alike again. */
  frames: number;
  /** Neither has lost or gained time by then. */
  isInTime: boolean;
}

/** The two have `sharedFrames` in common from their cursors on. */
export function partingOf(tape: Tape, own: Cursor, other: Cursor, sharedFrames: number): Parting {
  const [a, b] = [own, other].map((cursor) => movedBy(cursor, sharedFrames));
  const rejoins = rejoinsOf(tape, a, b);
  // Clear sound that is turned down needs no other explanation, which music that loops would offer.
  const isQuieter = (less: Cursor, full: Cursor): boolean =>
    !tape.isSilent(less.frame, tape.probeFrames, CLEAR_LEVEL) &&
    Math.min(leftOf(a), leftOf(b)) >= tape.probeFrames &&
    tape.isLess(less.frame, full.frame, tape.probeFrames);
  const rejoin = isQuieter(a, b) || isQuieter(b, a) ? undefined : trueRejoin(tape, rejoins, a, b);
  const frames = sharedFrames + Math.min(...rejoins.map(([count]) => count));
  const isInTime = rejoins.some(([count, others]) => Math.abs(count - others) <= FADED_FRAMES);
  if (isSpoiled(tape, a, b, rejoin)) return { spoiled: own, frames, isInTime };
  return { spoiled: isSpoiled(tape, b, a, rejoin && [rejoin[1], rejoin[0]]) ? other : undefined, frames, isInTime };
}
