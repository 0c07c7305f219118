// What has been heard of a track, and what can be asked for next. All times are frames.

import type { Reading } from "../../cut/plays/announcements.ts";
import type { Stretch } from "../../recording/samples.ts";
import type { Wav } from "../../recording/wav-header.ts";
import { sum } from "../../system/statistics.ts";

/** No length, position or seek is trusted more closely than this. */
export const ROUGH_SEC = 3.3;
/** A fault may last this long, or move the music this far from where the position says. */
export const REACH_SEC = 13;
/** The position places a change of track about this well. */
export const HINT_SEC = 0.25;
/** A silence of this length parts two tracks. Quiet music has shorter ones. */
export const PAUSE_SEC = 0.1;
/** A way is tried this often before it is believed that it gives nothing better. */
export const TRIES = 5;

/** The ways to start a lap. A player may spoil one way alike each time, as when it fades in after every rewind. */
export type Start = "link" | "rewind" | "repeat" | "seek";
/** The ways to end one: the track comes again, or the player leaves it for another or for silence. */
export type End = "repeat" | "leave";
export type Way = Start | End;

/** One time through a track, or through a part of it. Its stretch may also hold some of what came before and after. */
export interface Lap extends Stretch {
  start: Start;
  /** What the player was set to do at the track's end, and what it did if it came there. */
  asked: End;
  end: End;
  /** The player's position. There is at least one, which may be only what was asked for. */
  readings: Reading[];
  /** If the player came to the track's end: about when. */
  arrivalFrame?: number;
  /** The other track that it then went on to. */
  follower?: string;
}

export interface Heard {
  laps: Lap[];
  /** The ways that the player does not have, or may not be asked for. */
  closed: Way[];
}

export interface Evidence extends Heard {
  wav: Wav;
  /** What two hearings may differ by: nothing, or the player's dither. Undefined until the night has shown which. */
  tolerance?: number;
  lengthFrames: number;
  isLengthRounded: boolean;
  /** Without it, only the edges and the doubts must be heard twice. */
  verify: boolean;
  /** Where the capture or the sound server says that the samples may not be the player's. */
  incidents: Stretch[];
  /** The starts of each track that has followed this one. */
  followers: Record<string, Heard>;
}

/** One hearing: the player is started from rest, is listened to, and is put to rest again. */
export interface Request {
  /** It is of this track, and not of the one that is being taken. */
  follower?: string;
  start: Exclude<Start, "repeat">;
  fromFrames: number;
  /** The first lap plays to its end and repeats. The fields below are then of the second lap. */
  isRepeated: boolean;
  /** The position at which the hearing stops, once there has been some sound. */
  untilFrames: number;
  end: End;
  /** How much is heard of what follows, if the lap comes to the end. */
  afterFrames: number;
}

/** A start from rest, of about this length. */
export const startOf = (start: Request["start"], untilFrames: number, afterFrames = 0): Request => ({
  ...{ start, fromFrames: 0, isRepeated: false },
  ...{ untilFrames, end: "repeat", afterFrames },
});

export const isFromRest = ({ start }: Lap): boolean => start === "link" || start === "rewind";

/** A rewind comes first, as it costs the service nothing. */
export const restWays = ({ closed }: Heard) => (["rewind", "link"] as const).filter((way) => !closed.includes(way));

const nearestBy = (readings: Reading[], distanceOf: (reading: Reading) => number): Reading =>
  readings.reduce((best, one) => (Math.abs(distanceOf(one)) < Math.abs(distanceOf(best)) ? one : best));

/** About where in the track this frame of the recording lies. */
export function positionAt({ readings }: Lap, frame: number): number {
  const reading = nearestBy(readings, (one) => one.frame - frame);
  return Math.round(reading.positionFrames + frame - reading.frame);
}

/** About where in the recording the lap has this position. */
export function frameAt({ readings }: Lap, position: number): number {
  const reading = nearestBy(readings, (one) => one.positionFrames - position);
  return Math.round(reading.frame + position - reading.positionFrames);
}

export const covers = (lap: Lap, position: number, slackFrames = 0): boolean =>
  (lap.start !== "seek" || positionAt(lap, lap.startFrame) <= position + slackFrames) &&
  (lap.arrivalFrame !== undefined || positionAt(lap, lap.endFrame) >= position - slackFrames);

/** How many laps have been over this position in this way. One that did not end as it was asked to counts half. */
export const triesOf = (laps: Lap[], side: "start" | "end", way: Way, position: number): number =>
  sum(
    laps
      .filter((lap) => (side === "start" ? lap.start : lap.asked) === way && covers(lap, position))
      .map((lap) => (lap[side] === way ? 1 : 0.5)),
  );
