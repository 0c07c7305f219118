// Walks along a track from its first sound to its last, by stretches that two laps share.

import type { Stretch } from "../../recording/samples.ts";
import {
  type Checks,
  type Cursor,
  checkCount,
  endsAfter,
  headOf,
  type Link,
  type Step,
  soundIn,
  trackCursors,
} from "./cursors.ts";
import { settle } from "./dispute.ts";
import { freeFrames } from "./doubts.ts";
import { earlinessOf, FADED_FRAMES, GAP_SEC, HINT_SEC, hasEnd, OVERLAP_SEC, type Pass, safeEndOf } from "./edges.ts";
import { type End, type Evidence, type Lap, REACH_SEC, ROUGH_SEC, type Start, TRIES, type Way } from "./laps.ts";
import type { Tape } from "./tape.ts";

const STARTS: Start[] = ["link", "rewind", "repeat"];

export interface Chain {
  links: Link[];
  /** At the end of the last link. */
  cursors: Cursor[];
  isWhole: boolean;
  /** Where it has come to, and where a seek must begin to be placed. */
  position: number;
  anchor?: number;
  /** What is still to be tried there. */
  wanted?: Checks;
}

/** Two laps are one witness if they began alike. Near the opening, a link and a rewind are alike too: both are from rest.
 * `frame` counts from the first sound. */
export function startChecks(tape: Tape, [a, b]: Lap[], frame: number, { closed }: Evidence): Way[] {
  const isNearOpening = frame < tape.frames(REACH_SEC);
  const areFromRest = [a, b].every(({ start }) => start === "link" || start === "rewind");
  const isFirst = frame === 0;
  const ways: Start[] = a.start === b.start && a.start !== "seek" ? STARTS.filter((way) => way !== a.start) : [];
  // Spotify fades in after every rewind, and after a few of its links too.
  if (a.start !== b.start && areFromRest && isNearOpening) ways.push("repeat", ...(isFirst ? (["link"] as const) : []));
  return ways.filter((way) => !closed.includes(way));
}

/** With `doubts`, a lap's own word is enough between them. With `maxLinks`, the walk stops early. */
export function chainOf(
  tape: Tape,
  passes: Pass[],
  evidence: Evidence,
  doubts?: Map<Pass, Stretch[]>,
  maxLinks?: number,
): Chain {
  const { lengthFrames, closed } = evidence;
  const { probeFrames, frames } = tape;
  const endZone = lengthFrames - Math.min(frames(REACH_SEC), lengthFrames / 2);
  const links: Link[] = [];
  let [total, position] = [0, 0];

  /** A lap that repeats ends here. One that leaves bears that out by a silence, or by the opening of what follows it. */
  function bearsOut(left: Cursor, repeated: Cursor, count: number): boolean {
    if (left.pass.lap.end !== "leave" || repeated.pass.lap.end !== "repeat" || repeated.pass.ending !== "known")
      return false;
    return (
      endsAfter(tape, repeated, count) &&
      (tape.silentAfter(left.frame + count, frames(GAP_SEC)) === frames(GAP_SEC) ||
        (left.pass.ending === "likely" && endsAfter(tape, left, count + FADED_FRAMES)))
    );
  }

  const isEnd = (a: Cursor, b: Cursor, count: number): boolean =>
    [a, b].every(({ pass }) => earlinessOf(pass.lap, evidence) <= frames(ROUGH_SEC)) &&
    ([a, b].every((one) => one.pass.ending === "known" && endsAfter(tape, one, count)) ||
      bearsOut(a, b, count) ||
      bearsOut(b, a, count));

  /** What two laps share from here on. Two that were to end alike are one witness near the end, so they stop before it. */
  function stepOf(a: Cursor, b: Cursor): Step[] {
    const isBounded = hasEnd(a.pass) || hasEnd(b.pass) || [a, b].every(({ pass }) => pass.ending === "blended");
    const limits = [a, b].map(
      ({ pass, frame }) => (isBounded ? pass.endFrame : safeEndOf(tape, pass, evidence)) - frame,
    );
    const shared = soundIn(tape, a, tape.sameAfter(a.frame, b.frame, Math.min(...limits)));
    const [{ end, asked }, other] = [a.pass.lap, b.pass.lap];
    const otherEnd: Way = (end === other.end ? end : asked) === "repeat" ? "leave" : "repeat";
    const endAlike = (end === other.end || asked === other.asked) && !closed.includes(otherEnd);
    const early = endAlike ? soundIn(tape, a, Math.max(0, Math.min(shared, Math.floor(endZone - position)))) : 0;
    const count = early >= probeFrames ? early : shared;
    const isLast = count === shared && isEnd(a, b, count) && !(endAlike && early >= probeFrames);
    const checks = {
      start: startChecks(tape, [a.pass.lap, other], total, evidence),
      end: endAlike && early < probeFrames ? [otherEnd] : [],
    };
    return count >= probeFrames || (isLast && total > 0) ? [{ cursors: [a, b], frames: count, isLast, checks }] : [];
  }

  function stepAlone(cursor: Cursor): Step[] {
    const free = doubts && cursor.isSure ? freeFrames(doubts.get(cursor.pass) ?? [], cursor.frame) : 0;
    const count = soundIn(tape, cursor, Math.min(free, cursor.pass.endFrame - cursor.frame));
    return count >= probeFrames
      ? [{ cursors: [cursor], frames: count, isLast: false, checks: { start: [], end: [] } }]
      : [];
  }

  /** Where what follows is spoiled each time, the end is where all laps part, as long as the player came to it there. */
  function lastStep(sure: Cursor[]): Step | undefined {
    const parting = sure.filter(({ pass: { lap, ending }, frame }) => {
      const earlyFrames = (lap.arrivalFrame ?? Number.NaN) - frame;
      const isThere = Math.abs(earlyFrames - tape.silentAfter(frame, earlyFrames)) <= frames(HINT_SEC);
      return (
        isThere && (ending === "known" || (ending === "blended" && earlinessOf(lap, evidence) < frames(OVERLAP_SEC)))
      );
    });
    const isTried = (end: End): boolean => parting.filter(({ pass }) => pass.lap.end === end).length >= TRIES;
    const ends = sure.flatMap(({ pass: { lap } }) => (lap.arrivalFrame ? lap.end : []));
    return ends.length > 0 && ends.every(isTried)
      ? { cursors: parting.slice(0, 2), frames: 0, isLast: true, checks: { start: [], end: [] } }
      : undefined;
  }

  const cursorsAfter = trackCursors(tape, passes);
  let anchor: number | undefined;
  let cursors: Cursor[] = passes.flatMap((pass) =>
    pass.opening === undefined ? [] : { pass, frame: pass.opening, isSure: true },
  );
  position = headOf(cursors);
  for (let isWhole = false; ; ) {
    if (isWhole || links.length === maxLinks) return { links, cursors, isWhole, position, anchor };
    const sure = cursors.filter(({ isSure }) => isSure);
    const pairs = sure.flatMap((a, index) =>
      cursors.filter((b) => b.pass !== a.pass && !sure.slice(0, index).includes(b)).flatMap((b) => stepOf(a, b)),
    );
    const [proved] = [...pairs.filter((one) => checkCount(one) === 0), ...sure.flatMap(stepAlone)].sort(
      (a, b) => Number(b.isLast) - Number(a.isLast) || b.frames - a.frames,
    );
    // An opening is weighed against every other start, in case one has more of it.
    const step =
      (total > 0 && proved) || (pairs.length > 0 ? settle(tape, pairs, cursors, passes, position) : lastStep(sure));
    if (!step || checkCount(step) > 0) return { links, cursors, isWhole, position, anchor, wanted: step?.checks };
    links.push({ cursors: step.cursors, frames: step.frames });
    [total, position, isWhole] = [total + step.frames, headOf(links[0].cursors) + total + step.frames, step.isLast];
    ({ cursors, anchor } = cursorsAfter(links, total));
  }
}
