// Events to plays, for record as they happen and for slice afterwards: each time a track was played, and what the log alone says against it.

import type { Fault, RecordingEvent } from "../recording/events.ts";
import type { PlayerTrack } from "../track/announced.ts";
import { trackKeyOf } from "../track/identity.ts";
import { type Problem, problems } from "../track/problems.ts";
import { type Announcement, followAnnouncements, type Pause } from "./announcements.ts";
import { findTimings, type Timing } from "./clock.ts";

/** How early a natural change may be announced. */
const LEAD_SEC = 3.5;
/** What happens this near a track's nominal end is left for the audio to decide. */
const EDGE_SEC = 0.25;
/** A player at rest announces at once, so a start that lies further back was not played. */
const FROM_REST_SEC = 0.35;
/** At the end of its list a player says Stopped while this much is still in its buffer. */
const BUFFER_SEC = 0.6;
/** Under these faults the samples are not the track's. The others leave it whole, and bring a warning. */
const SPOILING: Fault[] = ["muted", "starved", "intruder"];

export interface Play {
  track: PlayerTrack;
  /** Roughly where it begins: by the player's position if `isFollowed`, else by its announcement. */
  anchorFrame: number;
  /** When the player stopped naming it. */
  endFrame: number;
  /** Its key: equal for the plays of one track. */
  key: string;
  /** record moved the player on from it. */
  isSkippedByRecord: boolean;
  /** Its position was logged, so a pause or a seek would have shown. */
  isFollowed: boolean;
  /** The player was halted so near its end that only the audio can tell whether it got there. */
  mayBeCutShort: boolean;
  problem?: Problem;
  warnings: string[];
}

interface Attempt {
  announcement: Announcement;
  timing?: Timing;
  anchorFrame: number;
  endFrame: number;
  isRestart: boolean;
}

interface FaultSpan {
  fault: Fault;
  message: string;
  frame: number;
  endFrame: number;
}

interface Log {
  rate: number;
  totalFrames: number;
  holes: Extract<RecordingEvent, { type: "hole" }>[];
  faults: FaultSpan[];
  pauses: Pause[];
}

/** The timings of announcements that are over, which need no second look. */
const settled = new WeakMap<Announcement, Timing[]>();

function findAttempts(announcements: Announcement[], { rate, totalFrames }: Log): Attempt[] {
  const attempts: Attempt[] = [];
  for (const announcement of announcements) {
    const timings = settled.get(announcement) ?? findTimings(announcement, attempts.at(-1)?.timing, rate);
    if (Number.isFinite(announcement.endFrame)) settled.set(announcement, timings);
    // A track that was paused and rewound at once leaves a first try too short for any position to be read.
    const isRewound = announcement.seeks.length > 0 && announcement.pauses[0]?.frame < timings[0]?.startFrame;
    const tries = timings.length === 0 || isRewound ? [undefined, ...timings] : timings;
    for (const [index, timing] of tries.entries()) {
      const endFrame = tries[index + 1]?.startFrame ?? Math.min(announcement.endFrame, totalFrames);
      attempts.push({
        announcement,
        timing,
        anchorFrame: timing?.startFrame ?? announcement.frame,
        endFrame,
        isRestart: index > 0,
      });
    }
  }
  // When a change is announced late, the next track's position first looks like a repeat of this one.
  return attempts.filter(
    (attempt, index) => !(attempt.isRestart && Math.abs(attempts[index + 1]?.anchorFrame - attempt.anchorFrame) < rate),
  );
}

function beganMidway(
  { announcement, timing, isRestart }: Attempt,
  previous: Attempt | undefined,
  rate: number,
): Problem | undefined {
  if (!timing || isRestart) return undefined;
  if (timing.startFrame < 0) return problems.beganBefore();
  const unheardSec = (announcement.frame - timing.startFrame) / rate;
  const hasRoom =
    !announcement.isFromRest &&
    (!previous?.timing || previous.timing.lastReading.frame < timing.startFrame + LEAD_SEC * rate);
  return unheardSec > FROM_REST_SEC && !hasRoom ? problems.beganMidway(unheardSec) : undefined;
}

/** A pause or an early end, as far as the log shows one. */
function interruption(
  { announcement, timing, anchorFrame, endFrame }: Attempt,
  nominalEnd: number,
  { rate, totalFrames }: Log,
): Problem | undefined {
  const elapsedSec = (frame: number): number => (frame - anchorFrame) / rate;
  // A whole-second length may be up to a second too long.
  const lastSure = nominalEnd - (EDGE_SEC + ((announcement.track.lengthUs ?? 1) % 1e6 === 0 ? 1 : 0)) * rate;
  const pause = announcement.pauses.find(
    (span) => span.frame < Math.min(endFrame, lastSure) && (span.endFrame ?? endFrame) >= anchorFrame + EDGE_SEC * rate,
  );
  if (pause?.endFrame) {
    const isStartedAgain = endFrame < Math.min(announcement.endFrame, totalFrames) && pause.endFrame > endFrame - rate;
    return isStartedAgain ? problems.startedAgain() : problems.paused(elapsedSec(pause.frame));
  }
  // A seek forward also ends a play early.
  if (!pause && timing?.jump) return undefined;
  const leftAt = pause?.frame ?? (timing && endFrame < nominalEnd - LEAD_SEC * rate ? endFrame : undefined);
  if (leftAt === undefined) return undefined;
  return leftAt > totalFrames - LEAD_SEC * rate
    ? problems.cutOff()
    : problems.skipped(elapsedSec(leftAt), elapsedSec(nominalEnd));
}

function toPlay(attempt: Attempt, previous: Attempt | undefined, log: Log): Play {
  const { announcement, timing, anchorFrame, endFrame } = attempt;
  const { rate } = log;
  const { lengthUs } = announcement.track;
  const nominalEnd = lengthUs ? anchorFrame + (lengthUs * rate) / 1e6 : endFrame;
  const [from, to] = [
    anchorFrame + EDGE_SEC * rate,
    Math.min(nominalEnd, endFrame + LEAD_SEC * rate) - EDGE_SEC * rate,
  ];
  const overlaps = (span: { frame: number; endFrame: number }): boolean => span.frame < to && span.endFrame >= from;
  const hole = log.holes.find(overlaps);
  const faults = log.faults.filter(overlaps);
  const spoiler = faults.find(({ fault }) => SPOILING.includes(fault));
  const midway = beganMidway(attempt, previous, rate);
  const skipReason =
    endFrame === Math.min(announcement.endFrame, log.totalFrames) ? announcement.skipReason : undefined;
  const problem =
    (skipReason ? problems.skippedByRecord(skipReason) : undefined) ??
    (hole && problems.hole(hole.cause)) ??
    midway ??
    interruption(attempt, nominalEnd, log) ??
    (spoiler && problems.fault(spoiler.message)) ??
    (timing?.jump && problems.sought(timing.jump.positionFrames / rate)) ??
    (timing?.slip && problems.slipped(timing.slip.frames / rate, timing.slip.at.positionFrames / rate));
  const stoppedEarly =
    timing !== undefined && announcement.isHalted === true && endFrame < nominalEnd - BUFFER_SEC * rate;
  return {
    track: announcement.track,
    key: trackKeyOf(announcement.track),
    isSkippedByRecord: skipReason !== undefined,
    anchorFrame: midway ? announcement.frame : anchorFrame,
    endFrame,
    isFollowed: timing !== undefined,
    mayBeCutShort: stoppedEarly || log.pauses.some(({ frame }) => Math.abs(frame - nominalEnd) < LEAD_SEC * rate),
    problem,
    warnings: [...new Set(faults.filter(({ fault }) => !SPOILING.includes(fault)).map(({ message }) => message))],
  };
}

export interface PlayTracker {
  push(event: RecordingEvent): void;
  /** The plays as they would be if the recording ended at this frame. */
  plays(totalFrames: number): Play[];
}

export function trackPlays(rate: number): PlayTracker {
  const announcements: Announcement[] = [];
  const follow = followAnnouncements(announcements, rate);
  const holes: Log["holes"] = [];
  const faults: FaultSpan[] = [];
  return {
    push(event) {
      follow(event);
      if (event.type === "hole") holes.push(event);
      if (event.type !== "fault") return;
      const open = faults.findLast(({ fault }) => fault === event.fault);
      if (open) open.endFrame = Math.min(open.endFrame, event.frame);
      if (event.active) faults.push({ ...event, endFrame: Number.POSITIVE_INFINITY });
    },
    plays(totalFrames) {
      const log = { rate, totalFrames, holes, faults, pauses: announcements.flatMap(({ pauses }) => pauses) };
      return findAttempts(announcements, log).map((attempt, index, all) => toPlay(attempt, all[index - 1], log));
    },
  };
}

export function findPlays(events: RecordingEvent[], rate: number, totalFrames: number): Play[] {
  const tracker = trackPlays(rate);
  for (const event of events) tracker.push(event);
  return tracker.plays(totalFrames);
}
