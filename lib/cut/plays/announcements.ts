// Groups the events by the track that the player named at the time.

import type { RecordingEvent, Status } from "../../recording/events.ts";
import type { PlayerTrack } from "../../track/announced.ts";
import { differences, isSameTrack } from "../../track/identity.ts";

/** How early a natural change may be announced. */
export const MAX_DELAY_SEC = 3.5;
/** The fields of one change all arrive within this time. */
const CHANGE_SEC = 1.5;

/** A seek that is signalled this soon after a restart is the restart's. */
const LATE_SEEK_SEC = 0.4;
/** A position that began this near a track's first announcement has run ever since. */
const RAN_ON_SEC = 0.3;
/** A player that leaves the bus is logged as Stopped just before that. */
const QUIT_SEC = 0.01;

export interface Reading {
  frame: number;
  positionFrames: number;
  /** The position was seen to take this value at this moment, so the clock's step does not blur it. */
  isTick?: boolean;
}

export interface Pause {
  frame: number;
  /** Undefined if the track never went on. */
  endFrame?: number;
}

/** What the player has said of a track by a frame. */
interface Version {
  frame: number;
  track: PlayerTrack;
}

/** The time for which the player named one track, from when it first played. It may hold several plays. */
export interface Announcement {
  versions: Version[];
  frame: number;
  /** Infinite while it lasts. */
  endFrame: number;
  /** It began with the player at rest, not as a change from a track that was playing. */
  isFromRest: boolean;
  /** Where record started the track from its beginning, if that began it. The player may sound before it says Playing. */
  restartFrame?: number;
  /** The player put off that seek until it played again. One that does so may drop what it is late with. */
  isSeekLate?: boolean;
  /** It ended with the player stopping or quitting, or with record starting a track again. */
  end?: "halt" | "restart";
  /** The player left the bus while it played this. */
  hasQuit: boolean;
  /** Positions while playing. One that stands still is left out. */
  readings: Reading[];
  seeks: Reading[];
  pauses: Pause[];
  /** False for one that only srs's timestamps know. */
  isLogged: boolean;
  /** Where the capture first broke off: later positions no longer tell where it began. */
  outageFrame?: number;
  skipReason?: string;
  /** record broke it off, to take this track or an earlier one again. */
  isAbandoned?: boolean;
}

export interface Announcements {
  all: Announcement[];
  push(event: RecordingEvent): void;
  /** The track of a play that lies between these frames. */
  trackOf(announcement: Announcement, frame: number, endFrame: number): PlayerTrack;
}

export function followAnnouncements(rate: number): Announcements {
  const all: Announcement[] = [];
  let versions: Version[] = [];
  let before: PlayerTrack = {};
  let status: Status = "Stopped";
  let open: Announcement | undefined;
  let restart: { frame: number; isOpened: boolean; awaitsSeek: boolean; isSeekLate?: boolean } | undefined;
  let hasSought = false;
  let isLogged = true;
  /** The player has named no track since it stopped, and one that is launched says Playing before it names its own. */
  let isStale = false;
  /** Ids and addresses that stayed the same while the title changed. They identify nothing. */
  const meaningless = new Set<string | undefined>();

  function close(frame: number, end?: Announcement["end"]): void {
    if (open && isStale && open.readings.length === 0) all.pop();
    if (open) Object.assign(open, { endFrame: frame, end });
    open = undefined;
  }

  function noteMetadata(frame: number, track: PlayerTrack): void {
    const known = versions.at(-1)?.track;
    const changed = known ? differences(known, track) : [];
    // A field that was still the last track's, and follows the others by a signal.
    const isLate =
      known !== undefined &&
      frame - versions[0].frame < CHANGE_SEC * rate &&
      changed.every((field) => before[field] !== undefined && !differences(before, known).includes(field));
    isStale = false;
    if (known && changed.length > 0 && !isLate) {
      if (differences(before, known).includes("title")) noteShared(before, known);
      close(frame);
      [before, versions] = [prevailingTrack(versions, versions[0].frame, frame), []];
    }
    // A late field corrects what was said before it, so that a play has one name from its first moment on.
    for (const version of isLate && changed.length > 0 ? versions : []) version.track = { ...version.track, ...track };
    versions.push({ frame, track: { ...versions.at(-1)?.track, ...track } });
  }

  function noteShared(a: PlayerTrack, b: PlayerTrack): void {
    for (const field of ["trackId", "url"] as const) if (a[field] === b[field]) meaningless.add(a[field]);
  }

  /** What was said last before the next change began to arrive; later signals only fill in blanks. */
  function prevailingTrack(said: Version[], frame: number, endFrame: number): PlayerTrack {
    const steadyFrame = endFrame - Math.min(MAX_DELAY_SEC * rate, (endFrame - frame) / 2);
    const steady = said.findLast((version) => version.frame <= steadyFrame) ?? said[0];
    const filled = said.findLast(({ track }) => isSameTrack(steady.track, track)) ?? steady;
    const isBare = steady.track.title === undefined || steady.track.title !== filled.track.title;
    return isBare ? filled.track : { ...filled.track, ...steady.track };
  }

  /** The last track's Stopped may arrive after the next one's Playing. The first position shows that it played on. */
  function dropFalseStop(current: Announcement, startFrame: number): void {
    const halted = all.at(-2);
    if (halted?.end !== "halt" || halted.versions !== current.versions || current.restartFrame !== undefined) return;
    if (halted.readings.length > 0 || Math.abs(startFrame - halted.frame) > RAN_ON_SEC * rate) return;
    Object.assign(current, { frame: halted.frame, isFromRest: halted.isFromRest, restartFrame: halted.restartFrame });
    all.splice(-2, 1);
  }

  function push(event: RecordingEvent): void {
    const { frame } = event;
    if (event.type === "metadata") {
      noteMetadata(frame, event.track);
      isLogged = !event.isTimestamp;
      if (open) open.isLogged &&= isLogged;
    } else if (event.type === "status") {
      const pause = open?.pauses.at(-1);
      if (event.status === "Stopped") close(frame, "halt");
      else if (event.status === "Paused") open?.pauses.push({ frame });
      else if (pause) pause.endFrame ??= frame;
      [status, hasSought] = [event.status, false];
      isStale ||= status === "Stopped";
    } else if (event.type === "position") {
      const positionFrames = (event.positionUs * rate) / 1e6;
      const isMoving =
        status === "Playing" && positionFrames > 0 && positionFrames !== open?.readings.at(-1)?.positionFrames;
      if (isMoving && open?.readings.length === 0) dropFalseStop(open, frame - positionFrames);
      if (isMoving) open?.readings.push({ frame, positionFrames, isTick: event.isTick });
    } else if (event.type === "seek") {
      open?.seeks.push({ frame, positionFrames: (event.positionUs * rate) / 1e6 });
      hasSought = true;
      if (restart?.awaitsSeek && frame - restart.frame < LATE_SEEK_SEC * rate) (open ?? restart).isSeekLate = true;
    } else if (event.type === "quit") {
      for (const last of all.slice(-1)) last.hasQuit ||= frame - last.endFrame < QUIT_SEC * rate;
    } else if (event.type === "skip" && open) {
      open.skipReason = event.reason;
    } else if (event.type === "hole" && open) {
      open.outageFrame ??= frame;
    } else if (event.type === "retake" && open) {
      open.isAbandoned = true;
    } else if (event.type === "restart") {
      close(frame, "restart");
      restart = { frame, isOpened: false, awaitsSeek: status === "Playing" || (status === "Paused" && !hasSought) };
      isStale = false;
    }
    if (open || versions.length === 0 || status !== "Playing") return;
    open = {
      hasQuit: false,
      versions,
      frame,
      endFrame: Number.POSITIVE_INFINITY,
      isFromRest: event.type === "status" || restart?.isOpened === false,
      isLogged,
      readings: [],
      seeks: [],
      pauses: [],
    };
    all.push(open);
    if (!restart || restart.isOpened) return;
    Object.assign(open, { restartFrame: restart.frame, isSeekLate: restart.isSeekLate });
    restart.isOpened = true;
  }

  return {
    all,
    push,
    trackOf(announcement, frame, endFrame) {
      const { trackId, url, ...rest } = prevailingTrack(announcement.versions, frame, endFrame);
      const latest = versions.at(-1)?.track ?? {};
      const isShared = (field: "trackId" | "url", value: string | undefined): boolean =>
        meaningless.has(value) ||
        (value === before[field] && value === latest[field] && differences(before, latest).includes("title"));
      return { ...rest, ...(!isShared("trackId", trackId) && { trackId }), ...(!isShared("url", url) && { url }) };
    },
  };
}
