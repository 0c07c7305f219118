// Divides the announcements into attempts to play a track, before any is judged.

import type { PlayerTrack } from "../../track/announced.ts";
import type { Announcement, Announcements } from "./announcements.ts";
import { MAX_DELAY_SEC } from "./announcements.ts";
import { findTimings, type Timing } from "./clock.ts";
import type { Grain } from "./grain.ts";

export interface Attempt {
  announcement: Announcement;
  timing?: Timing;
  track: PlayerTrack;
  anchorFrame: number;
  endFrame: number;
  /** Its announcement has another attempt before it, or after it. */
  isRepeat: boolean;
  isRepeated: boolean;
}

/** A cache of each announcement's timings, since record asks for them four times a second. */
const known = new WeakMap<Announcement, { state: string; timings: Timing[] }>();

function timingsOf(announcement: Announcement, previous: Timing | undefined, grain: Grain, rate: number): Timing[] {
  const state = [announcement.readings.length, announcement.seeks.length, grain.frames].join();
  const cached = known.get(announcement);
  if (cached?.state === state) return cached.timings;
  const timings = findTimings(announcement, previous, grain, rate);
  known.set(announcement, { state, timings });
  return timings;
}

/** Some players name each track with the length of the one before or after it. The plays' own spans show that. */
function withOwnLengths(attempts: Attempt[], rate: number): Attempt[] {
  const lengthUs = (index: number): number | undefined => attempts[index]?.track.lengthUs;
  const fits = (shift: number): number =>
    attempts.filter(({ anchorFrame }, index) => {
      if (attempts[index + 1]?.announcement.isFromRest) return false;
      const spanSec = (attempts[index + 1]?.anchorFrame - anchorFrame) / rate;
      const errorOf = (of: number): number => Math.abs(spanSec - (lengthUs(of) ?? Number.NaN) / 1e6);
      return errorOf(index + shift) < 1 && (shift === 0 || errorOf(index) > 1.5);
    }).length;
  const shift = [-1, 1].find((by) => fits(by) >= Math.max(3, 3 * fits(0), attempts.length / 2));
  return shift
    ? attempts.map((one, index) => ({ ...one, track: { ...one.track, lengthUs: lengthUs(index + shift) } }))
    : attempts;
}

/** A pause in a play's first moments, before its position was read, makes it seem to have begun that much later. */
function beforePause(timing: Timing, { pauses, isFromRest }: Announcement): Timing {
  const { startFrame, slackFrames } = timing;
  const pause = pauses.find(({ frame, endFrame = 0 }) => frame < startFrame && startFrame <= endFrame + slackFrames);
  return pause?.endFrame && !isFromRest ? { ...timing, startFrame: startFrame - pause.endFrame + pause.frame } : timing;
}

export function findAttempts(announcements: Announcements, grain: Grain, rate: number, totalFrames: number): Attempt[] {
  const attempts: Attempt[] = [];
  for (const announcement of announcements.all) {
    const last = attempts.at(-1);
    // What looked like a repeat, and had only just begun, was this track before its late announcement.
    const leftUs = (last?.track.lengthUs ?? 0) - ((last?.timing?.lastReading.positionFrames ?? 0) * 1e6) / rate;
    const timings = timingsOf(
      announcement,
      last?.isRepeat && leftUs > MAX_DELAY_SEC * 1e6 ? undefined : last?.timing,
      grain,
      rate,
    );
    const tries = timings.length === 0 ? [undefined] : timings.with(0, beforePause(timings[0], announcement));
    for (const [index, timing] of tries.entries()) {
      const anchorFrame = timing?.startFrame ?? announcement.frame;
      const endFrame = tries[index + 1]?.startFrame ?? Math.min(announcement.endFrame, totalFrames);
      const track = announcements.trackOf(announcement, Math.max(anchorFrame, announcement.frame), endFrame);
      attempts.push({
        announcement,
        timing,
        track,
        anchorFrame,
        endFrame,
        isRepeat: index > 0,
        isRepeated: index + 1 < tries.length,
      });
    }
  }
  // When a change is announced late, the next track's position first looks like a repeat of this one.
  const isEcho = ({ isRepeat, anchorFrame }: Attempt, next: Attempt | undefined): boolean =>
    isRepeat && next !== undefined && Math.abs(next.anchorFrame - anchorFrame) < rate + grain.frames;
  return withOwnLengths(
    attempts.filter((attempt, index) => !isEcho(attempt, attempts[index + 1])),
    rate,
  );
}
