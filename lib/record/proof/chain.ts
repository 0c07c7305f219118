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
import { lastStep, settle } from "./dispute.ts";
import { freeFrames } from "./doubts.ts";
import { hasEnd, type Pass, safeEndOf } from "./edges.ts";
import { type Evidence, isFromRest, type Lap, REACH_SEC, type Start, type Way } from "./laps.ts";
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
export function startChecks(tape: Tape, [a, b]: Lap[], frame: number): Way[] {
  const isNearOpening = frame < tape.frames(REACH_SEC);
  const areFromRest = [a, b].every(isFromRest);
  const isFirst = frame === 0;
  const ways: Start[] = a.start === b.start && a.start !== "seek" ? STARTS.filter((way) => way !== a.start) : [];
  // Spotify fades in after every rewind, and after a few of its links too.
  if (a.start !== b.start && areFromRest && isNearOpening) ways.push("repeat", ...(isFirst ? (["link"] as const) : []));
  return ways;
}

/** With `doubts`, a lap's own word is enough between them. */
export function chainOf(tape: Tape, passes: Pass[], evidence: Evidence, doubts?: Map<Pass, Stretch[]>): Chain {
  const { lengthFrames } = evidence;
  const { probeFrames, frames } = tape;
  const endZone = lengthFrames - Math.min(frames(REACH_SEC), lengthFrames / 2);
  const links: Link[] = [];
  let [total, position] = [0, 0];

  /** Two laps that go on to different tracks bear out each other's end. Any other end must be known. */
  const isEnd = (cursor: Cursor, count: number, goApart: boolean): boolean => {
    const { ending, slackFrames = 0 } = cursor.pass;
    return (
      (goApart ? hasEnd(cursor.pass) : ending === "known" && slackFrames === 0) &&
      endsAfter(tape, cursor, count + slackFrames)
    );
  };

  /** What two laps share from here on. Two that were to end alike are one witness near the end, so they stop before it. */
  function stepOf(a: Cursor, b: Cursor): Step[] {
    const goApart = a.pass.lap.end !== b.pass.lap.end && [a, b].every(({ pass }) => pass.lap.arrivalFrame);
    const isBounded = goApart || [a, b].some(({ pass }) => pass.ending === "known" || pass.ending === "blended");
    const limits = [a, b].map(
      ({ pass, frame }) => (isBounded ? pass.endFrame : safeEndOf(tape, pass, evidence)) - frame,
    );
    const shared = soundIn(tape, a, tape.sameAfter(a.frame, b.frame, Math.min(...limits)));
    const [{ end, asked }, other] = [a.pass.lap, b.pass.lap];
    const otherEnd: Way = (end === other.end ? end : asked) === "repeat" ? "leave" : "repeat";
    const endAlike = end === other.end || asked === other.asked;
    const early = endAlike ? soundIn(tape, a, Math.max(0, Math.min(shared, Math.floor(endZone - position)))) : 0;
    const count = early >= probeFrames ? early : shared;
    const isLast = early < probeFrames && [a, b].every((one) => isEnd(one, count, goApart));
    const checks = {
      start: startChecks(tape, [a.pass.lap, other], total),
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

  const cursorsAfter = trackCursors(tape, passes);
  let anchor: number | undefined;
  let cursors: Cursor[] = passes.flatMap((pass) =>
    pass.opening === undefined ? [] : { pass, frame: pass.opening, isSure: true },
  );
  position = headOf(cursors);
  for (let isWhole = false; ; ) {
    if (isWhole) return { links, cursors, isWhole, position, anchor };
    const sure = cursors.filter(({ isSure }) => isSure);
    const pairs = sure.flatMap((a, index) =>
      cursors
        .filter((b) => b.pass !== a.pass && b.frame !== a.frame && !sure.slice(0, index).includes(b))
        .flatMap((b) => stepOf(a, b)),
    );
    const [proved] = [...pairs.filter((one) => checkCount(one) === 0), ...sure.flatMap(stepAlone)].sort(
      (a, b) => Number(b.isLast) - Number(a.isLast) || b.frames - a.frames,
    );
    // Two laps can lack the same opening, as a repeat's is found by that of a start from rest. So there all laps are weighed.
    const step =
      (total > 0 && proved) ||
      (pairs.length > 0 ? settle(tape, pairs, cursors, evidence, position) : lastStep(tape, sure, evidence));
    // One way's end waits until that of each lap which ends otherwise is known.
    const mustWait =
      step?.isLast &&
      new Set(step.cursors.map(({ pass }) => pass.lap.end)).size === 1 &&
      sure.some(({ pass }) => pass.wish);
    if (!step || checkCount(step) > 0 || mustWait)
      return { links, cursors, isWhole, position, anchor, wanted: step?.checks };
    links.push({ cursors: step.cursors, frames: step.frames });
    [total, position, isWhole] = [total + step.frames, headOf(links[0].cursors) + total + step.frames, step.isLast];
    ({ cursors, anchor } = cursorsAfter(links, total));
  }
}
