// Events to plays, an event at a time: for record as they happen, and for slice afterwards.

import type { EventOf, RecordingEvent } from "../../recording/events.ts";
import type { PlayerTrack } from "../../track/announced.ts";
import { trackKeyOf } from "../../track/identity.ts";
import { followAnnouncements } from "./announcements.ts";
import { type Attempt, findAttempts } from "./attempts.ts";
import type { Timing } from "./clock.ts";
import { measureGrain } from "./grain.ts";
import type { Incidents } from "./irregular.ts";
import { type LogEvidence, logEvidence } from "./log-evidence.ts";

/** While a recording grows, its grain is measured again when it has this many times the readings. */
const REGRAIN_FACTOR = 1.2;

/** One time that a track was played. */
export interface Play extends LogEvidence {
  track: PlayerTrack;
  /** Equal for the plays of one track. */
  key: string;
  /** Roughly where it begins: by the player's position if `isFollowed`, else by its announcement. */
  anchorFrame: number;
  /** The position allows any anchor this near. */
  slackFrames: number;
  steadiness?: Timing["steadiness"];
  /** The last position that was read. */
  playedMs: number;
  /** When the player began and ceased to name it. The first also names the play in the event log. */
  frame: number;
  endFrame: number;
  /** Its position was logged, so a pause or a seek would have shown. */
  isFollowed: boolean;
  /** The play comes from an event log. srs's timestamps, unlike that, leave out pauses and known tracks. */
  isLogged: boolean;
  /** No other track was sounding when it was announced. */
  isFromRest: boolean;
  isSkippedByRecord: boolean;
  /** record broke it off, to start this track or another. */
  isAbandoned: boolean;
  /** Why record took its track again. */
  retakeReason?: string;
}

export interface PlayTracker {
  push(event: RecordingEvent): void;
  /** The plays as they would be if the recording ended at this frame. */
  plays(totalFrames: number): Play[];
  /** Forgets all but the last few announcements, so that a long night costs no more than a short one. */
  keepLast(count: number): void;
  /** What has befallen the recording, whichever track was playing. */
  incidents: Pick<Incidents, "outages" | "xruns" | "strays" | "silences" | "faults">;
}

const endOfPlay = (frame: number): RecordingEvent[] => [
  { type: "status", frame, status: "Paused" },
  { type: "restart", frame },
];

export function trackPlays(rate: number): PlayTracker {
  const announcements = followAnnouncements(rate);
  const lists: PlayTracker["incidents"] = {
    outages: [],
    xruns: [],
    strays: [],
    silences: [],
    faults: [],
  };
  const retakes: EventOf<"retake">[] = [];
  let [readingCount, isLed] = [0, false];
  let measured = { readingCount: -1, grain: measureGrain([], rate) };

  function toPlay(attempt: Attempt, evidence: LogEvidence): Play {
    const { announcement, timing, track, endFrame, isRepeat } = attempt;
    const frame = isRepeat ? attempt.anchorFrame : announcement.frame;
    const retakeReason = retakes.find(
      ({ playFrame }) =>
        playFrame >= frame - (isRepeat ? rate : 0) && playFrame < endFrame - (attempt.isRepeated ? rate : 0),
    )?.reason;
    const isMidway = evidence.impairments.some(({ cause, weight }) => cause === "began-midway" && weight === "spoiled");
    return {
      ...evidence,
      track,
      key: trackKeyOf(track),
      anchorFrame: isMidway ? announcement.frame : attempt.anchorFrame,
      slackFrames: timing?.slackFrames ?? 0,
      frame,
      endFrame,
      isFollowed: timing !== undefined,
      steadiness: timing?.steadiness,
      playedMs: (1000 * (timing?.lastReading.positionFrames ?? 0)) / rate,
      isLogged: announcement.isLogged,
      isFromRest: !isRepeat && (announcement.isFromRest || announcement.restartFrame !== undefined),
      isSkippedByRecord: !attempt.isRepeated && announcement.skipReason !== undefined,
      isAbandoned: retakeReason !== undefined || announcement.isAbandoned === true || announcement.end === "restart",
      retakeReason,
    };
  }

  return {
    incidents: lists,
    push(event) {
      // While record leads, the player's signals are those of hearings. record ends whatever was playing before.
      if (event.type === "lead") for (const one of endOfPlay(event.frame)) announcements.push(one);
      if (event.type === "lead" || event.type === "follow" || "isTimestamp" in event) isLed = event.type === "lead";
      if (!isLed) announcements.push(event);
      if (event.type === "position" && !isLed) readingCount++;
      if (event.type === "hole") lists.outages.push(event);
      if (event.type === "xrun") lists.xruns.push(event);
      if (event.type === "stray") lists.strays.push(event);
      if (event.type === "silence") lists.silences.push(event);
      if (event.type === "retake") retakes.push(event);
      if (event.type !== "fault") return;
      const open = lists.faults.findLast(({ fault }) => fault === event.fault);
      if (open) open.endFrame = Math.min(open.endFrame, event.frame);
      if (event.active) lists.faults.push({ ...event, endFrame: Number.POSITIVE_INFINITY });
    },
    plays(totalFrames) {
      if (readingCount > REGRAIN_FACTOR * measured.readingCount)
        measured = { readingCount, grain: measureGrain(announcements.all, rate) };
      const attempts = findAttempts(announcements, measured.grain, rate, totalFrames);
      const incidents = { ...lists, rate, totalFrames, pauses: announcements.all.flatMap(({ pauses }) => pauses) };
      return attempts.map((attempt, index, all) =>
        toPlay(attempt, logEvidence(attempt, all[index - 1], all[index + 1], incidents)),
      );
    },
    keepLast(count) {
      const [forgotten] = announcements.all.splice(0, Math.max(0, announcements.all.length - count)).slice(-1);
      for (const list of forgotten ? Object.values(lists) : [])
        while (list[0]?.endFrame < forgotten.frame) list.shift();
    },
  };
}

/** --play has rewound the player by this time. */
const REWOUND_SEC = 4;

export function findPlays(events: RecordingEvent[], rate: number, totalFrames: number): Play[] {
  const tracker = trackPlays(rate);
  for (const event of events) tracker.push(event);
  const plays = tracker.plays(totalFrames);
  // What the player was at until --play rewound it is no try at a track.
  const restartFrame = events.find(({ type }) => type === "restart")?.frame ?? Number.POSITIVE_INFINITY;
  return plays.filter(
    ({ endFrame, retakeReason }) => retakeReason || !(endFrame <= restartFrame && restartFrame < REWOUND_SEC * rate),
  );
}
