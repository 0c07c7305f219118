// Where only laps that were played alike share their samples, this says whether those are the track's.

import { MAX_DITHER } from "../../recording/samples.ts";
import { type Parting, partingOf } from "./copies.ts";
import { type Cursor, checkCount, endsAfter, type Step, soundIn } from "./cursors.ts";
import { hasEnd } from "./edges.ts";
import { type Heard, HINT_SEC, isFromRest, TRIES, triesOf, type Way } from "./laps.ts";
import type { Tape } from "./tape.ts";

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
    const heard = Math.min(step.frames, Math.max(0, cursor.pass.endFrame - cursor.frame));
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

/** Whether the sound at `frame` begins as a fade from silence does, beside that at `other`. No fault turns sound up by so much. */
function isFaint(tape: Tape, frame: number, other: number): boolean {
  const peakOf = (from: number): number => Math.max(...tape.read(from, tape.scrapFrames).map(Math.abs));
  return tape.isLess(frame, other + 1, tape.scrapFrames) && 4 * peakOf(frame) < peakOf(other);
}

/** Stray sound begins with a break, or after a silence. */
const playsOn = (tape: Tape, frame: number): boolean =>
  tape.silentAfter(frame - 1, 1, MAX_DITHER) + tape.silentAfter(frame, 1, MAX_DITHER) === 0 && !tape.isBreak(frame);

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
  const isInVersion = (cursor: Cursor): boolean => versions.some(({ members }) => members.includes(cursor));
  const order = (a: Step, b: Step): number =>
    checkCount(a) - checkCount(b) || Number(b.isLast) - Number(a.isLast) || b.frames - a.frames;
  for (const step of steps.toSorted(order))
    if (!isInVersion(step.cursors[0])) versions.push(versionOf(tape, step, sure));

  const fullerOf = ({ own, rivals }: Version): Cursor[] =>
    rivals.flatMap(({ cursor, spoiled }) => (spoiled === own ? cursor : []));
  function votesOf({ members, rivals }: Version): number {
    const backers = [
      ...members,
      ...rivals.flatMap(({ cursor, spoiled, isInTime }) => (spoiled === cursor && isInTime ? cursor : [])),
    ];
    return new Set(backers.map(({ pass: { lap } }) => (side === "end" ? lap.end : isFromRest(lap)))).size;
  }
  // In music that loops, only a lap that came to the end shows for certain who has lost what.
  function isBeaten(version: Version): boolean {
    const fuller = fullerOf(version);
    return versions.some(({ own, members }) => {
      const others = members.filter((cursor) => cursor !== own);
      const hasEnded = others.some(({ pass }) => pass.lap.arrivalFrame);
      return fuller.includes(own) && others.some((cursor) => !hasEnded || fuller.includes(cursor));
    });
  }
  const rankOf = (version: Version): number => (version.members.length > 1 ? votesOf(version) : 0);
  const [best, second] = versions.filter((version) => !isBeaten(version)).sort((a, b) => rankOf(b) - rankOf(a));
  if (!best) return undefined;
  const leftOf = (of: Side): Way[] =>
    best.step.checks[of].filter((way) => !closed.includes(way) && triesOf(laps, of, way, position) < TRIES);
  const checks = { start: leftOf("start"), end: leftOf("end") };
  for (const { pass, frame } of fullerOf(best)) {
    const way = pass.lap[side];
    const count = new Set(cursors.flatMap((cursor) => (cursor.pass.lap[side] === way ? cursor.pass : []))).size;
    // Every start from rest may spoil the opening, so there a single lap can be the only true one.
    const stands =
      frame === pass.opening
        ? count < 2 * TRIES || isFaint(tape, best.own.frame, frame)
        : (count < TRIES && !closed.includes(way)) || (best.step.isLast && playsOn(tape, frame + best.step.frames));
    if (stands) checks[side].push(way);
  }
  const step = { ...best.step, checks };
  if (side === "end" && step.isLast) {
    // The end is weighed by itself, and where the player has only one way to come there, it is heard a third time.
    const frames = soundIn(tape, step.cursors[0], Math.max(0, step.frames - tape.frames(HINT_SEC)));
    const isOnlyWay = best.step.checks.end.some((way) => closed.includes(way));
    if (frames >= tape.probeFrames) return { ...step, frames, isLast: false };
    if (isOnlyWay && cursors.filter(({ pass }) => pass.lap.arrivalFrame).length < 3)
      checks.end.push(best.own.pass.lap.end);
  }
  return second && rankOf(second) === rankOf(best) ? undefined : step;
}
