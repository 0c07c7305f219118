// Everything that happens during a recording goes through here, to the event log and to the user.

import type { Player, PlayerChange } from "../player/player.ts";
import type { Fault, RecordingEvent } from "../recording/events.ts";
import type { RecordingWriter } from "../recording/writer.ts";
import { formatClock } from "../system/format.ts";
import { log } from "../system/terminal.ts";
import { describeTrack, type PlayerTrack } from "../track/announced.ts";

/** A track's line waits this long for a player that sends its tags late. */
const TITLE_WAIT_MS = 800;

export interface EventLogger {
  /** Tracks that began to play. */
  readonly trackCount: number;
  note(event: RecordingEvent): void;
  playerChanged(change: PlayerChange): void;
  /** A message sets the fault, from `agoSec` back; none clears it. */
  fault(fault: Fault, message: string | undefined, agoSec?: number): void;
  /** Is told of every event. */
  observe(observer: (event: RecordingEvent) => void): void;
}

export function openEventLogger(writer: RecordingWriter, player: Player, rate: number, now: () => number): EventLogger {
  const faults = new Map<Fault, string>();
  const observers: ((event: RecordingEvent) => void)[] = [];
  let trackCount = 0;
  let current: { track: PlayerTrack; hasPlayed: boolean } | undefined;

  function note(event: RecordingEvent): void {
    writer.event(event);
    for (const observer of observers) observer(event);
  }

  function announceIfPlaying(): void {
    const entry = current;
    if (!entry || entry.hasPlayed || player.state.status !== "Playing") return;
    entry.hasPlayed = true;
    trackCount++;
    const frame = now();
    writer.timestamp(frame, entry.track);
    setTimeout(() => log.info(`${formatClock(frame / rate)}  ${describeTrack(entry.track)}`), TITLE_WAIT_MS);
  }

  return {
    get trackCount() {
      return trackCount;
    },
    note,
    playerChanged(change) {
      if (change.type === "metadata") {
        const { track, isNew } = change;
        // A cover can be megabytes of data: URL, so it is logged once a track.
        const hasLoggedArt = !isNew && current?.track.artUrl === track.artUrl;
        const { artUrl: _, ...withoutArt } = track;
        note({ type: "metadata", frame: now(), track: hasLoggedArt ? withoutArt : track });
        if (isNew || !current) current = { track, hasPlayed: false };
        else current.track = track;
      } else if (change.type === "status" || change.type === "seek" || change.type === "volume") {
        note({ ...change, frame: now() });
      }
      announceIfPlaying();
    },
    fault(fault, message, agoSec = 0) {
      if (faults.get(fault) === message) return;
      const frame = Math.max(0, now() - Math.round(agoSec * rate));
      note({ type: "fault", frame, fault, active: message !== undefined, message: message ?? "" });
      if (message === undefined) {
        faults.delete(fault);
        return;
      }
      faults.set(fault, message);
      log.warn(`${formatClock(frame / rate)}  ${message}`);
    },
    observe: (observer) => void observers.push(observer),
  };
}
