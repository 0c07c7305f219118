// Chooses the hearing that can take a chain further.

import type { Stretch } from "../../recording/samples.ts";
import { median } from "../../system/statistics.ts";
import { type Chain, startChecks } from "./chain.ts";
import { freeFrames } from "./doubts.ts";
import type { Pass } from "./edges.ts";
import {
  covers,
  type End,
  type Evidence,
  frameAt,
  positionAt,
  REACH_SEC,
  type Request,
  ROUGH_SEC,
  type Start,
  startOf,
  TRIES,
  triesOf,
  type Way,
} from "./laps.ts";
import type { Tape } from "./tape.ts";

/** A hearing begins this long before the place that it is for, and goes on this long after it. */
const MARGIN_SEC = { before: 0.8, after: 0.6 };
/** No two hearings of a place begin or stop at the same sample, so that they do not share what that sets off. */
const STAGGER_SEC = 0.13;
/** Two doubts that lie nearer than this are heard in one go, since a hearing costs about as much. */
const MERGE_SEC = 2.5;
/** A player may spoil every seek. So after this many in a row, the place is heard from the track's beginning. */
const MAX_SEEKS = 2 * TRIES + 2;

/** The whole track and its repeat. The quick way hears only the opening of that. */
export function wholePlay(
  rate: number,
  { laps, closed, verify }: Pick<Evidence, "laps" | "closed" | "verify">,
): Request {
  const byRewind =
    closed.includes("link") || (laps.some(({ start }) => start === "link") && !closed.includes("rewind"));
  const request = startOf(byRewind ? "rewind" : "link", verify ? Number.POSITIVE_INFINITY : 0, MARGIN_SEC.after * rate);
  return { ...request, isRepeated: true, end: closed.includes("leave") ? "repeat" : "leave" };
}

/** How far beyond the chain's end it is until two laps agree again, or until one is free of doubt. */
function depthOf(tape: Tape, chain: Chain, passes: Pass[], evidence: Evidence, doubts?: Map<Pass, Stretch[]>): number {
  const reach = tape.frames(REACH_SEC);
  for (let depth = tape.frames(0.25); chain.position + depth < evidence.lengthFrames; depth *= 2)
    for (const { pass, frame } of chain.cursors.filter(({ isSure }) => isSure)) {
      const [probe] = tape.probesIn(frame + depth, pass.endFrame);
      if (probe === undefined) continue;
      const position = chain.position + probe - frame;
      const isShared = ({ lap, startFrame, endFrame }: Pass): boolean => {
        const near = frameAt(lap, position);
        const isWitness =
          lap !== pass.lap &&
          startChecks(tape, [lap, pass.lap], position).every((way) => evidence.closed.includes(way));
        return (
          isWitness && tape.find(probe, Math.max(startFrame, near - reach), Math.min(endFrame, near + reach)).length > 0
        );
      };
      if ((doubts && freeFrames(doubts.get(pass) ?? [], probe) > tape.frames(MERGE_SEC)) || passes.some(isShared))
        return probe - frame;
    }
  return Number.POSITIVE_INFINITY;
}

/** Undefined if the player has no way left to play that place. */
export function requestFor(
  tape: Tape,
  chain: Chain,
  passes: Pass[],
  evidence: Evidence,
  doubts?: Map<Pass, Stretch[]>,
): Request | undefined {
  const { laps, closed, lengthFrames } = evidence;
  const { position, anchor, wanted, cursors, links } = chain;
  const { frames } = tape;
  function leastTried<T extends Way>(side: "start" | "end", all: T[], at: number): T | undefined {
    const open = all.filter((way) => !closed.includes(way));
    const asked = open.filter((way) => wanted?.[side].includes(way));
    // A way that never gets that far must not be tried for ever.
    const countOf = (way: T): number =>
      triesOf(laps, side, way, at) + laps.filter((lap) => lap[side] === way).length / TRIES;
    return (asked.length > 0 ? asked : open).sort((a, b) => countOf(a) - countOf(b))[0];
  }
  const near = laps.filter((lap) => covers(lap, position, frames(ROUGH_SEC)));
  const stagger = frames(STAGGER_SEC) * near.length;
  // A hearing that could not be placed began too late, or inside a fault that its start set off.
  const placed = new Set(cursors.map(({ pass }) => pass.lap));
  const uselessCount = near.length - 1 - near.findLastIndex((lap) => placed.has(lap));
  const lead = Math.min(frames(MARGIN_SEC.before) * 2 ** uselessCount, frames(REACH_SEC)) + stagger;
  // In music that loops, a hearing can bear another lap out from anywhere. To lead on, it must begin where it can be placed.
  const sure = new Set(cursors.flatMap(({ pass, isSure }) => (isSure ? pass.lap : [])));
  const mustLead =
    sure.size === 0 ||
    [...placed].filter((lap) => !sure.has(lap) && lap.start === "seek" && lap.asked === lap.end).length > 1;
  const from = mustLead || links.length === 0 ? anchor : position;
  const isLost = from === undefined && position > frames(ROUGH_SEC) && links.length > 0;
  const depth =
    isLost || wanted?.end.length ? Number.POSITIVE_INFINITY : depthOf(tape, chain, passes, evidence, doubts);
  const until =
    position + depth + frames(MARGIN_SEC.after) * 2 ** Math.max(0, Math.floor(near.length / TRIES) - 1) + stagger / 4;
  const untilFrames = until < lengthFrames - frames(ROUGH_SEC) ? until : Number.POSITIVE_INFINITY;
  const end = leastTried<End>("end", ["repeat", "leave"], Math.min(until, lengthFrames)) ?? "leave";
  // What follows is heard for longer each time that it could not be found.
  const openCount = passes.filter(
    ({ lap, ending, wish }) =>
      !wish && lap.arrivalFrame && lap.end === end && lap.asked === end && (ending === "open" || ending === "blended"),
  ).length;
  const after = Math.min(frames(MARGIN_SEC.after) * 2 ** openCount, frames(REACH_SEC));
  const request = { isRepeated: false, untilFrames, end, afterFrames: after };

  const sinceRest = laps.slice(laps.findLastIndex(({ start }) => start === "link" || start === "rewind") + 1);
  const maySeek = !closed.includes("seek") && sinceRest.filter(({ start }) => start === "seek").length < MAX_SEEKS;
  if (maySeek && from !== undefined && from - lead > frames(MARGIN_SEC.before))
    return { ...request, start: "seek", fromFrames: from - lead };
  const isWhole = !Number.isFinite(depth) && laps.some(({ arrivalFrame }) => arrivalFrame !== undefined);
  const starts: Start[] = !isWhole ? ["rewind", "link", "repeat"] : ["repeat", "rewind", "link"];
  const start = leastTried("start", starts, isWhole ? lengthFrames - frames(ROUGH_SEC) : position);
  if (start !== "repeat") return start && { ...request, start, fromFrames: 0 };
  const arrivals = laps.flatMap((lap) => (lap.arrivalFrame ? positionAt(lap, lap.arrivalFrame) : []));
  const fromFrames = Math.min(median(arrivals) ?? lengthFrames, lengthFrames) - 2 * frames(MARGIN_SEC.before) - stagger;
  return maySeek && fromFrames > 0
    ? { ...request, start: "seek", fromFrames, isRepeated: true }
    : { ...request, start: closed.includes("rewind") ? "link" : "rewind", fromFrames: 0, isRepeated: true };
}
