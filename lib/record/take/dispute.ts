// Where only laps that were played alike share their samples, this says whether those are the track's.

import { type Parting, partingOf } from "./copies.ts";
import { type Cursor, checkCount, endsAfter, type Step, soundIn } from "./cursors.ts";
import { type Heard, HINT_SEC, isFromRest, TRIES, triesOf, type Way } from "./laps.ts";
import type { Opening } from "./seams.ts";
import { FADED_FRAMES, type Tape } from "./tape.ts";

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
    // A lap whose end is not known agrees for as long as it goes.
    const endsOtherwise =
      shared < step.frames ? !endsAfter(tape, first, shared) : step.isLast && !endsAfter(tape, cursor, shared);
    const parts = shared < heard || (cursor.pass.ending === "known" && endsOtherwise);
    return { cursor, shared, partsAfter: parts ? soundIn(tape, first, shared) : Number.POSITIVE_INFINITY };
  });
  const [parting, agreeing] = [true, false].map((isRival) =>
    others.filter(({ partsAfter }) => partsAfter < tape.probeFrames === isRival),
  );
  const members = agreeing.map(({ cursor }) => cursor);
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

/** Whether the sound breaks here, as it does between a track's end and its opening. */
function isBreak(tape: Tape, frame: number): boolean {
  const { channels } = tape.wav;
  const samples = tape.read(frame - tape.probeFrames, tape.probeFrames + 1);
  const bends = samples
    .slice(2 * channels)
    .map((sample, at) => Math.abs(sample - 2 * samples[at + channels] + samples[at]));
  return Math.max(...bends.slice(-channels)) > 2 * Math.max(...bends.slice(0, -channels));
}

/** What only repeats have after the track's end is its opening, if every start from rest lacks that. The sound then breaks before it. */
function missedOpening(tape: Tape, { own, members, rivals }: Version): Opening | undefined {
  const { pass, frame } = own;
  const left = rivals.filter(({ cursor }) => cursor.pass.lap.end === "leave");
  const [before, after] = [frame, pass.endFrame].map((from) => tape.silentAfter(from, pass.lap.endFrame - from));
  const isForeign =
    members.every((member) => member.pass.lap.end === "repeat") &&
    pass.ending === "known" &&
    left.length > 0 &&
    left.every(
      ({ cursor, spoiled, frames }) => endsAfter(tape, cursor, 0) || (!spoiled && frame + frames >= pass.endFrame),
    );
  const breaksHere = after < tape.probeFrames && (pass.endFrame - frame <= FADED_FRAMES || isBreak(tape, frame));
  return isForeign && pass.endFrame > frame && (breaksHere || before > after + tape.probeFrames)
    ? { startFrame: frame + before, endFrame: pass.lap.endFrame, starts: ["repeat", "repeat"], headFrames: 0 }
    : undefined;
}

/**
 * Returns the version that is no spoiled copy of another and that the most ways bear out, with the ways that are still to be tried.
 * A lap that has more than it, but is like no other, had stray sound: that is believed once its way has been tried twice over.
 */
export function settle(
  tape: Tape,
  steps: Step[],
  cursors: Cursor[],
  { laps, closed }: Heard,
  position: number,
): (Step & { missed?: Opening }) | undefined {
  const sure = cursors.filter(({ isSure }) => isSure);
  const side: Side = steps.some(({ checks }) => checks.end.length > 0) ? "end" : "start";
  const untried = (of: Side, ways: Way[], count = TRIES): Way[] =>
    ways.filter((way) => triesOf(laps, of, way, position) < count);
  const versions: Version[] = [];
  const isInVersion = (cursor: Cursor): boolean => versions.some(({ members }) => members.includes(cursor));
  const order = (a: Step, b: Step): number =>
    checkCount(a) - checkCount(b) || Number(b.isLast) - Number(a.isLast) || b.frames - a.frames;
  for (const step of steps.toSorted(order))
    if (!isInVersion(step.cursors[0])) versions.push(versionOf(tape, step, sure));

  const fullerOf = ({ own, rivals }: Version): Cursor[] =>
    rivals.flatMap(({ cursor, spoiled }) => (spoiled === own ? cursor : []));
  function votesOf({ members, rivals }: Version): number {
    const backers = [...members, ...rivals.flatMap(({ cursor, spoiled }) => (spoiled === cursor ? cursor : []))];
    return new Set(backers.map(({ pass: { lap } }) => (side === "end" ? lap.end : isFromRest(lap)))).size;
  }
  const isBeaten = (version: Version): boolean =>
    versions.some(({ members }) => fullerOf(version).filter((cursor) => members.includes(cursor)).length > 1);
  const rankOf = (version: Version): number => (version.members.length > 1 ? votesOf(version) : 0);
  const [best, second] = versions.filter((version) => !isBeaten(version)).sort((a, b) => rankOf(b) - rankOf(a));
  if (!best) return undefined;
  const leftOf = (of: Side): Way[] => untried(of, best.step.checks[of]).filter((way) => !closed.includes(way));
  const checks = { start: leftOf("start"), end: leftOf("end") };
  const fuller = fullerOf(best).map(({ pass }) => pass.lap[side]);
  checks[side].push(...untried(side, fuller, 2 * TRIES).filter((way) => side === "start" || !closed.includes(way)));
  const step = { ...best.step, checks };
  // Where the player has only one way to end, the last moments are heard a third time.
  const { end } = best.own.pass.lap;
  if (step.isLast && best.step.checks.end.some((way) => closed.includes(way))) {
    const frames = soundIn(tape, step.cursors[0], Math.max(0, step.frames - tape.frames(HINT_SEC)));
    if (frames >= tape.probeFrames) return { ...step, frames, isLast: false };
    if (cursors.filter(({ pass }) => pass.lap.arrivalFrame).length < 3) checks.end.push(end);
  }
  const missed =
    side === "start" || checkCount(step) > 0 ? [] : versions.flatMap((version) => missedOpening(tape, version) ?? []);
  if (missed.length > 0) return { ...step, missed: missed[0] };
  return second && rankOf(second) === rankOf(best) ? undefined : step;
}
