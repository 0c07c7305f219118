// A cursor is where one lap has the place up to which the take is proved.

import { MAX_DITHER, nearest } from "../../recording/samples.ts";
import type { Pass } from "./edges.ts";
import { covers, frameAt, positionAt, REACH_SEC, type Way } from "./laps.ts";
import type { Tape } from "./tape.ts";

/** In music that loops, a lap has the place in each round. So many of those are tried. */
const MAX_ROUNDS = 3;
/** A fade rounds no more than this of an opening to zero. */
const FADED_SEC = 0.01;

export interface Cursor {
  pass: Pass;
  frame: number;
  /** It is this very place, and not another round of a loop. Any cursor can bear samples out, but only a sure one leads on. */
  isSure: boolean;
}

/** A stretch of the take. The first cursor is a sure one. */
export interface Link {
  cursors: Cursor[];
  frames: number;
}

/** The ways that could show two like laps to share a fault. */
export type Checks = Record<"start" | "end", Way[]>;

/** A link that may come next. */
export interface Step extends Link {
  isLast: boolean;
  checks: Checks;
}

export const checkCount = ({ checks }: Step): number => checks.start.length + checks.end.length;

export const movedBy = (cursor: Cursor, count: number): Cursor => ({ ...cursor, frame: cursor.frame + count });

/** How many frames its pass still has. */
export const leftOf = ({ pass, frame }: Cursor): number => Math.max(0, pass.endFrame - frame);

/** So many of the next frames lie before the last sound among them. Two laps that are silent alike prove nothing yet. */
export const soundIn = (tape: Tape, { frame }: Cursor, count: number): number =>
  count - tape.silentBefore(frame + count, count);

/** Whether the pass has no sound beyond the next `count` frames. */
export function endsAfter(tape: Tape, { pass, frame }: Cursor, count: number): boolean {
  const left = pass.endFrame - frame - count;
  return tape.quietAfter(frame + count, left) >= left;
}

/** About how much silence the track opens with, by these cursors at its first sound. */
export const headOf = (cursors: Cursor[]): number =>
  cursors.length > 0 ? Math.max(0, Math.min(...cursors.map(({ pass, frame }) => positionAt(pass.lap, frame)))) : 0;

/** Follows the laps along a growing take. */
export function trackCursors(tape: Tape, passes: Pass[]) {
  const { probeFrames } = tape;
  const [reach, faded] = [REACH_SEC, FADED_SEC].map(tape.frames);
  /** For each pass, where it has had the take's first frame. A fault that holds the music up adds another. */
  const origins = new Map(passes.map((pass) => [pass, pass.opening === undefined ? [] : [pass.opening]]));

  /** Where the recording has the samples that the take has just before `at`. */
  function probeBefore(links: Link[], at: number): number {
    let index = 0;
    for (; at > links[index].frames; index++) at -= links[index].frames;
    return links[index].cursors[0].frame + at - probeFrames;
  }

  const findIn = ({ startFrame, endFrame }: Pass, probe: number, near: number, within: number): number[] =>
    tape
      .find(probe, Math.max(startFrame, near - within - probeFrames), Math.min(endFrame, near + within))
      .map((frame) => frame + probeFrames);

  /** For each pass, the frames that follow the samples which the take has before `at`, nearest to the position first. */
  function search(links: Link[], at: number): number[][] {
    const [frame, position] = [probeBefore(links, at), headOf(links[0].cursors) + at];
    // The last few steps of a fade are alike by chance.
    if (tape.isSilent(frame, probeFrames, MAX_DITHER)) return passes.map(() => []);
    return passes.map((pass) => {
      const near = frameAt(pass.lap, position);
      const found = covers(pass.lap, position, reach) ? findIn(pass, frame, near, reach) : [];
      return found.sort((a, b) => Math.abs(a - near) - Math.abs(b - near));
    });
  }

  function sureOnes(pass: Pass, probe: number, at: number): number[] {
    // Faint steps among zeros are alike by chance, so all of them must be the same, back to clearer sound or the opening.
    const end = probe + probeFrames;
    const count = Math.min(at, tape.silentBefore(end, at, MAX_DITHER) + probeFrames);
    const isThere = (frame: number): boolean => frame <= pass.endFrame && tape.sameBefore(end, frame, count) === count;
    const found = (origins.get(pass) ?? []).flatMap((origin) => {
      const frame = origin + at;
      return isThere(frame) ? frame : (nearest(findIn(pass, probe, frame, faded).filter(isThere), frame) ?? []);
    });
    return [...new Set(found)];
  }

  /** The cursors at the take's end. `anchor` is the last position at which the take can be told from its surroundings. */
  return function cursorsAfter(links: Link[], total: number): { cursors: Cursor[]; anchor?: number } {
    const here = search(links, total);
    let anchor: number | undefined;
    for (let back = 0; anchor === undefined && total - back >= probeFrames; back = 2 * back || tape.frames(0.25)) {
      const found = back === 0 ? here : search(links, total - back);
      if (found.some(({ length }) => length > 1) || found.every(({ length }) => length === 0)) continue;
      anchor = headOf(links[0].cursors) + total - back;
      for (const [index, frames] of found.entries())
        origins.get(passes[index])?.push(...frames.map((frame) => frame - total + back));
    }
    const probe = probeBefore(links, total);
    const cursors = passes.flatMap((pass, index) => {
      origins.set(pass, [...new Set(origins.get(pass))]);
      const sure = sureOnes(pass, probe, total);
      const others = here[index].slice(0, MAX_ROUNDS).filter((frame) => !sure.includes(frame));
      return [...sure, ...others].map((frame) => ({ pass, frame, isSure: sure.includes(frame) }));
    });
    return { cursors, anchor };
  };
}
