// Groups the events by the track that the player named at the time.

import type { RecordingEvent, Status } from "../recording/events.ts";
import type { PlayerTrack } from "../track/announced.ts";
import { isSameTrack } from "../track/identity.ts";

export interface Reading {
  frame: number;
  positionFrames: number;
}

export interface Pause {
  frame: number;
  /** Undefined if the track never went on. */
  endFrame?: number;
}

/** The time for which the player named one track, from when it first played. It may hold several plays. */
export interface Announcement {
  track: PlayerTrack;
  frame: number;
  endFrame: number;
  /** It began with the player at rest, not as a change from a track that was playing. */
  isFromRest: boolean;
  /** It ended with the player stopping or quitting. */
  isHalted?: boolean;
  /** Positions while playing. One that stands still is left out: the player is buffering. */
  readings: Reading[];
  seeks: Reading[];
  pauses: Pause[];
  skipReason?: string;
}

/** Returns the function that takes the next event, and adds to `announcements`. */
export function followAnnouncements(announcements: Announcement[], rate: number): (event: RecordingEvent) => void {
  let track: PlayerTrack | undefined;
  let status: Status = "Stopped";
  let open: Announcement | undefined;

  /** The player has named no track since it stopped, and one that is launched says Playing before it names its own. */
  let isStale = false;

  function close(frame: number): void {
    if (open && isStale && open.readings.length === 0) announcements.pop();
    if (open) open.endFrame = frame;
    open = undefined;
  }

  return (event) => {
    const { frame } = event;
    if (event.type === "metadata") {
      if (!track || !isSameTrack(track, event.track)) {
        close(frame);
        track = {};
      }
      Object.assign(track, event.track);
      isStale = false;
    } else if (event.type === "status") {
      const pause = open?.pauses.at(-1);
      if (open && event.status === "Stopped") open.isHalted = true;
      if (event.status === "Stopped") close(frame);
      else if (event.status === "Paused") open?.pauses.push({ frame });
      else if (pause) pause.endFrame ??= frame;
      status = event.status;
      isStale ||= status === "Stopped";
    } else if (event.type === "position" || event.type === "seek") {
      const reading = { frame, positionFrames: (event.positionUs * rate) / 1e6 };
      const isMoving =
        status === "Playing" &&
        event.positionUs > 0 &&
        reading.positionFrames !== open?.readings.at(-1)?.positionFrames;
      if (event.type === "seek") open?.seeks.push(reading);
      else if (isMoving) open?.readings.push(reading);
    } else if (event.type === "skip" && open) {
      open.skipReason = event.reason;
    }
    if (!open && track && status === "Playing") {
      const isFromRest = event.type === "status";
      open = { track, frame, endFrame: Number.POSITIVE_INFINITY, isFromRest, readings: [], seeks: [], pauses: [] };
      announcements.push(open);
    }
  };
}
