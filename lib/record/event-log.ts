// Everything that happens during a recording goes through here: to the event log, to the plays and to the user.

import { readFileSync, statSync } from "node:fs";
import { fileURLToPath } from "node:url";
import type { Player, PlayerChange } from "../player/player.ts";
import { type Play, trackPlays } from "../plays/plays.ts";
import type { Fault, RecordingEvent } from "../recording/events.ts";
import type { RecordingWriter } from "../recording/writer.ts";
import { formatClock } from "../system/format.ts";
import { log } from "../system/terminal.ts";
import { describeTrack, type PlayerTrack } from "../track/announced.ts";
import { isSameTrack } from "../track/identity.ts";
import { linkOfTrack } from "../track/ids.ts";
import { sniffImage } from "../track/image.ts";
import type { Situation } from "./steering.ts";

/** A track's line waits this long for a player that sends its fields a signal apart. */
const TITLE_WAIT_MS = 800;

const MAX_ART_BYTES = 2e6;

/** A player that streams keeps the cover in a temporary file, which is gone by the morning, or holds another. */
function withLastingArt(track: PlayerTrack): PlayerTrack {
  try {
    if (
      !track.artUrl?.startsWith("file:") ||
      (linkOfTrack(track)?.startsWith("file:") && !/\.html?$/.test(track.url ?? ""))
    )
      return track;
    const path = fileURLToPath(track.artUrl);
    const image =
      statSync(path).isFile() && statSync(path).size < MAX_ART_BYTES ? sniffImage(readFileSync(path)) : undefined;
    return image
      ? { ...track, artUrl: `data:${image.mime};base64,${Buffer.from(image.bytes).toString("base64")}` }
      : track;
  } catch {
    return track;
  }
}

export interface EventLogger {
  /** Tracks that began to play. */
  readonly trackCount: number;
  readonly marks: Pick<Situation, "statusFrame" | "holeFrame">;
  note(event: RecordingEvent): void;
  playerChanged(change: PlayerChange): void;
  /** A message sets the fault, from `agoSec` back; none clears it. */
  fault(fault: Fault, message: string | undefined, agoSec?: number): void;
  hasFault(kinds: Fault[]): boolean;
  plays(): Play[];
  /** Writes the line of the last track, if that is still waiting. */
  flush(): void;
}

export function openEventLogger(writer: RecordingWriter, player: Player, rate: number, now: () => number): EventLogger {
  const faults = new Map<Fault, string>();
  const tracker = trackPlays(rate);
  const marks: EventLogger["marks"] = { statusFrame: 0 };
  let trackCount = 0;
  let logged: PlayerTrack | undefined;
  let named: PlayerTrack | undefined;
  let waiting: { frame: number; timer: Timer } | undefined;

  function note(event: RecordingEvent): void {
    writer.event(event);
    tracker.push(event);
    if (event.type === "status") marks.statusFrame = event.frame;
    if (event.type === "hole") marks.holeFrame = event.endFrame;
  }

  function flush(): void {
    if (!waiting || !named) return;
    clearTimeout(waiting.timer);
    writer.timestamp(waiting.frame, named);
    log.info(`${formatClock(waiting.frame / rate)}  ${describeTrack(named)}`);
    waiting = undefined;
  }

  function nameIfNew(): void {
    const { status, track } = player.state;
    if (waiting && named && track && isSameTrack(named, track)) named = track;
    if (status !== "Playing" || !track) return;
    const play = tracker.plays(now()).at(-1);
    if (!named || (!isSameTrack(named, track) && play?.frame !== waiting?.frame)) {
      flush();
      trackCount++;
      waiting = { frame: play?.frame ?? now(), timer: setTimeout(flush, TITLE_WAIT_MS) };
    }
    named = track;
  }

  return {
    get trackCount() {
      return trackCount;
    },
    marks,
    note,
    playerChanged(change) {
      if (change.type === "metadata") {
        const { artUrl, ...withoutArt } = change.track;
        // A cover can be megabytes of data: URL, so it is logged once a track.
        const hasLoggedArt = logged !== undefined && logged.artUrl === artUrl && isSameTrack(logged, change.track);
        note({ type: "metadata", frame: now(), track: hasLoggedArt ? withoutArt : withLastingArt(change.track) });
        logged = change.track;
      } else if (change.type === "status" || change.type === "seek" || change.type === "volume") {
        note({ ...change, frame: now() });
      }
      nameIfNew();
    },
    fault(fault, message, agoSec = 0) {
      if (faults.get(fault) === message) return;
      const frame = Math.max(0, now() - Math.round(message === undefined || faults.has(fault) ? 0 : agoSec * rate));
      note({ type: "fault", frame, fault, active: message !== undefined, message: message ?? "" });
      if (message === undefined) return void faults.delete(fault);
      faults.set(fault, message);
      // A recording may begin with a silent track, so that is a warning only if it stays so.
      log[fault === "silent" ? "info" : "warn"](`${formatClock(frame / rate)}  ${message}`);
    },
    hasFault: (kinds) => kinds.some((kind) => faults.has(kind)),
    plays: () => tracker.plays(now()),
    flush,
  };
}
