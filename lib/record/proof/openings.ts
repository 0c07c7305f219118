// How a track begins when the player starts it from rest.

import type { Stretch } from "../../recording/samples.ts";
import { isFromRest, type Lap, positionAt, REACH_SEC, type Start } from "./laps.ts";
import { FADED_FRAMES, type Tape } from "./tape.ts";

/** Spotify begins an opened track again after 0.3 s. */
export const FALSE_START_SEC = 1;

/** Laps from rest that begin with the same samples. The stretch is the longest of them, from its first sound. */
export interface Opening extends Stretch {
  /** How each began. */
  starts: Start[];
  /** About how much silence the track has before it. */
  headFrames: number;
}

/** The first sound of a lap that began from rest. If its link began it twice, that of the second start. */
export function firstSoundOf(tape: Tape, lap: Lap): number | undefined {
  if (!isFromRest(lap)) return undefined;
  const { start, startFrame, endFrame } = lap;
  const first = tape.nextSound(startFrame, endFrame);
  // The player was not at rest after all.
  if (!tape.isSilent(first - tape.probeFrames, tape.probeFrames)) return undefined;
  const until = Math.min(endFrame, first + tape.frames(FALSE_START_SEC));
  for (const probe of start === "link" ? tape.probesIn(first, until) : []) {
    const [again] = tape.find(probe, probe + tape.scrapFrames, until, tape.scrapFrames);
    if (again === undefined) continue;
    // The second start begins where the first breaks off. Music that loops does not break off there.
    const broken = probe + tape.sameAfter(probe, again, until - first);
    const [second, expected] = [tape.nextSound(broken, until), first + again - probe];
    if (Math.abs(second - expected) <= FADED_FRAMES) return Math.min(second, expected);
  }
  return first < endFrame ? first : undefined;
}

export function openingsOf(tape: Tape, passes: { lap: Lap; opening?: number }[]): Opening[] {
  const openings: Opening[] = [];
  const lengthOf = ({ startFrame, endFrame }: Lap): number => endFrame - startFrame;
  for (const { lap, opening: startFrame } of passes.toSorted((a, b) => lengthOf(b.lap) - lengthOf(a.lap))) {
    if (startFrame === undefined) continue;
    const same = openings.find((one) => tape.isSame(one.startFrame, startFrame));
    if (same) same.starts.push(lap.start);
    else
      openings.push({
        startFrame,
        endFrame: lap.endFrame,
        starts: [lap.start],
        headFrames: Math.max(0, positionAt(lap, startFrame)),
      });
  }
  return openings;
}

/** A way to start that lacks this track's opening would lack a follower's too, and so put the end too late. `missed` are the openings that only repeats have. */
export function lateWays(tape: Tape, own: Opening[], missed: number[]): Start[] {
  if (missed.some((one, index) => missed.slice(0, index).some((other) => tape.isSame(one, other))))
    return ["link", "rewind"];
  const [byLink, byRewind] = [true, false].map((isLink) =>
    own.filter(({ starts }) => starts.includes("link") === isLink),
  );
  const isInside = (inner: Opening, { startFrame, endFrame }: Opening): boolean =>
    tape.find(inner.startFrame, startFrame + FADED_FRAMES, Math.min(endFrame, startFrame + tape.frames(REACH_SEC)))
      .length > 0;
  const isLate = byRewind.some((one) => one.starts.length > 1 && byLink.some((link) => isInside(one, link)));
  return isLate ? ["rewind"] : [];
}
