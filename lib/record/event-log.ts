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
import { isLocalFile } from "../track/ids.ts";
import { sniffImage } from "../track/image.ts";
import { MAX_STEPS_BACK } from "./retakes.ts";
import type { Snapshot } from "./states.ts";

/** A track's line waits this long for a player that sends its fields a signal apart. Lollypop's title comes a second late. */
const TITLE_WAIT_SEC = { usual: 0.8, unchanged: 2 };

const MAX_ART_BYTES = 2e6;

/** A player that streams keeps the cover in a temporary file, which is gone by the morning, or holds another. */
function withLastingArt(track: PlayerTrack): PlayerTrack {
  try {
    if (!track.artUrl?.startsWith("file:") || isLocalFile(track)) return track;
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
  readonly marks: Pick<Snapshot, "statusFrame" | "quitFrame" | "holeFrame" | "seekFrame">;
  note(event: RecordingEvent): void;
  playerChanged(change: PlayerChange): void;
  /** A message sets the fault, from `agoSec` back; none clears it. */
  fault(fault: Fault, message: string | undefined, agoSec?: number): void;
  faultAmong(kinds: Fault[]): Snapshot["fault"];
  /** A line for the user, with the time in the recording. */
  say(level: "info" | "warn", message: string, frame?: number): void;
  /** The last few. */
  plays(): Play[];
  /** Call a few times a second. */
  tick(): void;
  /** Writes the line of the last track, if that is still waiting. */
  flush(): void;
}

export function openEventLogger(writer: RecordingWriter, player: Player, rate: number, now: () => number): EventLogger {
  const faults = new Map<Fault, { message: string; frame: number }>();
  const tracker = trackPlays(rate);
  const marks: EventLogger["marks"] = { statusFrame: 0 };
  let trackCount = 0;
  let logged: PlayerTrack | undefined;
  let named: PlayerTrack | undefined;
  let waiting: { frame: number; dueFrame: number } | undefined;

  const say: EventLogger["say"] = (level, message, frame = now()) =>
    log[level](`${formatClock(frame / rate)}  ${message}`);

  function note(event: RecordingEvent): void {
    writer.event(event);
    tracker.push(event);
    if (event.type === "status") marks.statusFrame = event.frame;
    if (event.type === "quit") marks.quitFrame = event.frame;
    if (event.type === "seek") marks.seekFrame = event.frame;
    if (event.type === "hole") marks.holeFrame = event.endFrame;
  }

  function flush(): void {
    if (!waiting || !named) return;
    writer.timestamp(waiting.frame, named);
    say("info", describeTrack(named), waiting.frame);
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
      const waitSec = TITLE_WAIT_SEC[named?.title === track.title ? "unchanged" : "usual"];
      waiting = { frame: play?.frame ?? now(), dueFrame: now() + waitSec * rate };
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
      } else if (change.type === "vanished") note({ type: "quit", frame: now() });
      nameIfNew();
    },
    fault(fault, message, agoSec = 0) {
      if (faults.get(fault)?.message === message) return;
      const frame = Math.max(0, now() - Math.round(message === undefined || faults.has(fault) ? 0 : agoSec * rate));
      note({ type: "fault", frame, fault, active: message !== undefined, message: message ?? "" });
      if (message === undefined) return void faults.delete(fault);
      faults.set(fault, { message, frame });
      // A recording may begin with a silent track, so that is a warning only if it stays so.
      say(fault === "silent" ? "info" : "warn", message, frame);
    },
    faultAmong: (kinds) => kinds.map((kind) => faults.get(kind)).find(Boolean),
    say,
    tick() {
      if (waiting && now() >= waiting.dueFrame) flush();
      tracker.keepLast(2 * MAX_STEPS_BACK);
    },
    plays: () => tracker.plays(now()),
    flush,
  };
}
