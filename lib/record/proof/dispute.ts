// Where only laps that were played alike share their samples, this says whether those are the track's.

import { MAX_DITHER } from "../../recording/samples.ts";
import { type Parting, partingOf } from "./copies.ts";
import { type Cursor, checkCount, endsAfter, leftOf, type Step, soundIn } from "./cursors.ts";
import { hasEnd } from "./edges.ts";
import { type End, type Heard, HINT_SEC, isFromRest, PAUSE_SEC, TRIES, triesOf, type Way } from "./laps.ts";
import { FADED_FRAMES, type Tape } from "./tape.ts";

/** No fault turns sound up by so much, but a fade from silence turns it down by more. */
const MAX_BOOST = 4;
const ONLY_WAY_TRIES = 3;

type Side = "start" | "end";
type Rival = Parting & { cursor: Cursor };

/** What two or more laps have from here on, and the laps that part from it at once. */
interface Version {
  step: Step;
  own: Cursor;
  members: Cursor[];
  rivals: Rival[];
}

/** The step stops where a lap parts from it later, or where a rival may join it again, so that all are asked anew there. */
function versionOf(tape: Tape, step: Step, sure: Cursor[]): Version {
  const [first] = step.cursors;
  const others = sure.map((cursor) => {
    const heard = Math.min(step.frames, leftOf(cursor));
    const shared = tape.sameAfter(first.frame, cursor.frame, heard);
    // A lap whose end was not found agrees for as long as it goes.
    const endsOtherwise =
      shared < step.frames ? !endsAfter(tape, first, shared) : step.isLast && !endsAfter(tape, cursor, shared);
    const parts = shared < heard || (hasEnd(cursor.pass) && endsOtherwise);
    return { cursor, shared, partsAfter: parts ? soundIn(tape, first, shared) : Number.POSITIVE_INFINITY };
  });
  const [parting, agreeing] = [true, false].map((isRival) =>
    others.filter(({ partsAfter }) => partsAfter < tape.probeFrames === isRival),
  );
  const members = agreeing
    .map(({ cursor }) => cursor)
    .filter(({ pass }) => step.frames >= tape.probeFrames || hasEnd(pass));
  const own =
    agreeing.find(({ cursor, shared }) => cursor.pass.ending === "known" && shared === step.frames)?.cursor ?? first;
  const rivals = parting.map(({ cursor, shared }) => ({ cursor, ...partingOf(tape, own, cursor, shared) }));
  const limit = Math.min(
    ...agreeing.map(({ partsAfter }) => partsAfter),
    ...rivals.map(({ frames }) => frames + tape.probeFrames),
  );
  if (limit > step.frames) return { step, own, members, rivals };
  const frames = limit + tape.silentAfter(first.frame + limit - 1, step.frames - limit);
  return { step: { ...step, frames, isLast: false }, own, members, rivals };
}

const fullerOf = ({ own, rivals }: Version): Rival[] => rivals.filter(({ spoiled }) => spoiled === own);

/** Whether two laps of the other version have more. In music that loops, only a lap that came to the end shows that for certain. */
function isBeaten(version: Version, { own, members }: Version): boolean {
  const fuller = fullerOf(version).map(({ cursor }) => cursor);
  const others = members.filter((cursor) => cursor !== own);
  const hasEnded = others.some(({ pass }) => pass.lap.arrivalFrame);
  return fuller.includes(own) && others.some((cursor) => !hasEnded || fuller.includes(cursor));
}

/** How many ways have this version, be it turned down. A link and a rewind count as one. */
function votesOf({ members, rivals }: Version, side: Side): number {
  const quieter = rivals.flatMap(({ cursor, spoiled, isInTime }) => (spoiled === cursor && isInTime ? cursor : []));
  const ways = [...members, ...quieter].map(({ pass: { lap } }) => (side === "end" ? lap.end : isFromRest(lap)));
  return members.length > 1 ? new Set(ways).size : 0;
}

/** Whether a lap that has more than the version is the true one beyond doubt, as stray sound cannot look like that. */
function isFuller(tape: Tape, version: Version, { cursor: { pass, frame }, isInTime }: Rival): boolean {
  const peakOf = (from: number): number => Math.max(...tape.read(from, tape.scrapFrames).map(Math.abs));
  if (frame === pass.opening) return isInTime && MAX_BOOST * peakOf(version.own.frame) < peakOf(frame);
  // The version ends, and this lap alone plays on without a break.
  const isSounding = (at: number): boolean => !tape.isSilent(at, 1, MAX_DITHER);
  const isAlone = version.step.frames === 0 && fullerOf(version).length === 1;
  return isAlone && isSounding(frame - 1) && isSounding(frame) && !tape.isBreak(frame);
}

/**
 * Returns the version that is no spoiled copy of another and that the most ways bear out, with the ways that are still to be tried.
 * A lap that has more than it, but is like no other, had stray sound: that is believed once its way has been tried enough.
 */
export function settle(
  tape: Tape,
  steps: Step[],
  cursors: Cursor[],
  { laps, closed }: Heard,
  position: number,
): Step | undefined {
  const sure = cursors.filter(({ isSure }) => isSure);
  const side: Side = steps.some(({ checks }) => checks.end.length > 0) ? "end" : "start";
  const versions: Version[] = [];
  const order = (a: Step, b: Step): number =>
    checkCount(a) - checkCount(b) || Number(b.isLast) - Number(a.isLast) || b.frames - a.frames;
  for (const step of steps.toSorted(order))
    if (!versions.some(({ members }) => members.includes(step.cursors[0]))) versions.push(versionOf(tape, step, sure));
  const [best, second] = versions
    .filter((version) => !versions.some((other) => isBeaten(version, other)))
    .sort((a, b) => votesOf(b, side) - votesOf(a, side));
  if (!best) return undefined;

  const untried = (of: Side): Way[] =>
    best.step.checks[of].filter((way) => !closed.includes(way) && triesOf(laps, of, way, position) < TRIES);
  const step = { ...best.step, checks: { start: untried("start"), end: untried("end") } };
  const passes = [...new Set(cursors.map(({ pass }) => pass))];
  for (const rival of fullerOf(best)) {
    const { pass, frame } = rival.cursor;
    const way = pass.lap[side];
    const count = passes.filter(({ lap }) => lap[side] === way).length;
    // Every start from rest may spoil the opening, so there a single lap is often the only true one.
    const isTried = frame === pass.opening ? count >= 2 * TRIES : count >= TRIES || closed.includes(way);
    if (!isTried || isFuller(tape, best, rival)) step.checks[side].push(way);
  }
  if (second && votesOf(second, side) === votesOf(best, side)) return undefined;
  if (side === "start" || !step.isLast) return step;

  // The end is weighed by itself, and where the player has only one way to come there, it is heard a third time.
  const frames = soundIn(tape, step.cursors[0], Math.max(0, step.frames - tape.frames(HINT_SEC)));
  if (frames >= tape.probeFrames) return { ...step, frames, isLast: false };
  const isOnlyWay = best.step.checks.end.some((way) => closed.includes(way));
  if (isOnlyWay && passes.filter(({ lap }) => lap.arrivalFrame).length < ONLY_WAY_TRIES)
    step.checks.end.push(best.own.pass.lap.end);
  return step;
}

/** Where what follows is spoiled each time, the end is where every lap goes on with other sound: as a repeat, or after a pause. */
export function lastStep(tape: Tape, sure: Cursor[], { closed }: Heard): Step | undefined {
  const arrived = sure.filter(({ pass }) => pass.lap.arrivalFrame);
  const nextOf = ({ pass, frame }: Cursor): number => tape.nextSound(frame, pass.lap.endFrame);
  // Laps that come together again before their ends had faults inside the track.
  const areApart = (a: Cursor, b: Cursor): boolean =>
    !tape.isSame(nextOf(a), nextOf(b), FADED_FRAMES) &&
    (a.pass.ending !== "known" ||
      a.pass.endFrame <= a.frame ||
      tape.sameBefore(a.pass.endFrame, b.pass.endFrame, FADED_FRAMES) < FADED_FRAMES);
  const parting = arrived.filter((cursor) => {
    const { pass, frame } = cursor;
    const isThere = nextOf(cursor) > (pass.lap.arrivalFrame ?? 0) - tape.frames(2 * HINT_SEC);
    const mayEnd = pass.lap.end === "repeat" || nextOf(cursor) - frame >= tape.frames(PAUSE_SEC);
    return isThere && mayEnd && arrived.every((other) => other === cursor || areApart(cursor, other));
  });
  const isTried = (end: End): boolean =>
    closed.includes(end) || parting.filter(({ pass }) => pass.lap.end === end).length >= TRIES;
  return parting.length >= TRIES && isTried("repeat") && isTried("leave")
    ? { cursors: parting.slice(0, 2), frames: 0, isLast: true, checks: { start: [], end: [] } }
    : undefined;
}
