// Everything that happens during a recording goes through here: to the event log, to the plays and to the user.

import { readFileSync, statSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { overlaps, SPOILING } from "../../cut/plays/irregular.ts";
import { type Play, trackPlays } from "../../cut/plays/plays.ts";
import type { EventOf, Fault, RecordingEvent } from "../../recording/events.ts";
import type { Stretch } from "../../recording/samples.ts";
import { formatClock } from "../../system/format.ts";
import { log } from "../../system/terminal.ts";
import { describeTrack, type PlayerTrack } from "../../track/announced.ts";
import { isSameTrack, trackKeyOf } from "../../track/identity.ts";
import { isLocalFile } from "../../track/ids.ts";
import { sniffImage } from "../../track/image.ts";
import { CLIENT_FLAWS, FLAWS, type Flaw, type Impairment } from "../../track/impairments.ts";
import type { Player, PlayerChange } from "../player/player.ts";
import type { RecordingWriter } from "./writer.ts";

/** A track's line waits this long for a player that sends its fields a signal apart. Lollypop's title comes a second late. */
const TITLE_WAIT_SEC = { usual: 0.8, unchanged: 2 };

const MAX_ART_BYTES = 2e6;
/** So many plays are kept for the live verdict. */
const KEPT_PLAYS = 20;

/** A player that streams keeps the cover in a temporary file, which is gone by the morning, or holds another. */
export function withLastingArt(track: PlayerTrack): PlayerTrack {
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
  readonly isLed: boolean;
  /** When the status last changed, and where the last outage of the capture is. */
  readonly marks: { statusFrame: number; outageFrame?: number };
  note(event: RecordingEvent): void;
  /** Returns the function that ends the listening. */
  listen(listener: (event: RecordingEvent) => void): () => void;
  /** From here on record leads the player, and only what it proves counts. */
  lead(): void;
  /** From here on inference finds the plays. `restartFrame` is where record started the track from its beginning. */
  follow(restartFrame?: number): void;
  /** record begins to take this track. Returns the frame. It ends with `take` or `abandon`. */
  begin(track: PlayerTrack): number;
  /** `sources` has, for each stretch of the take, where it was heard. A flaw counts only if it lay on all hearings of one. */
  take(take: Omit<EventOf<"take">, "type" | "frame" | "flaws">, sources: Stretch[][]): void;
  abandon(cause: Impairment["cause"], reason: string): void;
  /** record passes the current track over. */
  skip(reason: string, message?: string): void;
  /** Where the capture or the sound server says that the samples may not be the player's. */
  incidents(): Stretch[];
  playerChanged(change: PlayerChange): void;
  /** A message sets the fault, from `agoSec` back; none clears it. */
  fault(fault: Fault, message: string | undefined, agoSec?: number): void;
  faultAmong(kinds: Fault[]): { message: string; frame: number } | undefined;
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
  const listeners = new Set<(event: RecordingEvent) => void>();
  const begunKeys = new Set<string>();
  let [isLed, isBegun] = [false, false];
  let logged: PlayerTrack | undefined;
  let named: PlayerTrack | undefined;
  let waiting: { frame: number; dueFrame: number } | undefined;

  const say: EventLogger["say"] = (level, message, frame = now()) =>
    log[level](`${formatClock(frame / rate)}  ${message}`);

  function note(event: RecordingEvent): void {
    writer.event(event);
    tracker.push(event);
    if (event.type === "status") marks.statusFrame = event.frame;
    if (event.type === "hole") marks.outageFrame = event.endFrame;
    for (const listener of listeners) listener(event);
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
    if (status !== "Playing" || !track || isLed) return;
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
    get isLed() {
      return isLed;
    },
    marks,
    note,
    listen(listener) {
      listeners.add(listener);
      return () => void listeners.delete(listener);
    },
    lead() {
      flush();
      if (!isLed) note({ type: "lead", frame: now() });
      isLed = true;
    },
    follow(restartFrame) {
      const { track, status } = player.state;
      const frame = restartFrame ?? now();
      if (isLed) note({ type: "follow", frame });
      if (isLed && track) note({ type: "metadata", frame, track: withLastingArt(track) });
      if (restartFrame !== undefined) note({ type: "restart", frame });
      if (isLed) note({ type: "status", frame, status });
      isLed = false;
      nameIfNew();
    },
    begin(track) {
      const [frame, { artUrl: _, ...withoutArt }] = [now(), track];
      note({ type: "begin", frame, track: withoutArt });
      if (!named || !isSameTrack(named, track)) say("info", describeTrack(track));
      if (!begunKeys.has(trackKeyOf(track)) && !tracker.plays(frame).some(({ key }) => key === trackKeyOf(track)))
        trackCount++;
      begunKeys.add(trackKeyOf(track));
      [named, isBegun] = [track, true];
      return frame;
    },
    take(take, sources) {
      const spans = take.spans.map(({ startFrame, endFrame }) => ({ frame: startFrame, endFrame }));
      const present = tracker.incidents.faults.filter(
        (one) =>
          one.fault in FLAWS &&
          sources.some((heard) =>
            heard.every(({ startFrame, endFrame }) => overlaps(one, { frame: startFrame, endFrame })),
          ),
      );
      const flaws = [
        ...new Map(present.map(({ fault, message }) => [fault, { flaw: fault as Flaw, message }])).values(),
      ];
      note({ type: "take", frame: now(), ...take, flaws });
      const longest = spans.reduce((best, span) =>
        span.endFrame - span.frame > best.endFrame - best.frame ? span : best,
      );
      writer.timestamp(longest.frame, take.track);
      for (const frame of take.mendFrames)
        say("info", `Mended a dropout at ${formatClock(frame / rate)} of ${describeTrack(take.track)}.`);
      isBegun = false;
    },
    abandon(cause, reason) {
      if (isBegun) note({ type: "give-up", frame: now(), cause, reason });
      isBegun = false;
    },
    skip(reason, message) {
      note({ type: "skip", frame: now(), reason });
      if (message) say("info", message);
    },
    incidents() {
      const { outages, xruns, strays, faults: all } = tracker.incidents;
      return [
        ...outages,
        ...xruns,
        ...strays,
        ...all.filter(({ fault }) => fault === "volume" || SPOILING.includes(fault)),
      ].map(({ frame, endFrame }) => ({ startFrame: frame, endFrame }));
    },
    playerChanged(change) {
      if (change.type === "metadata") {
        const { artUrl, ...withoutArt } = change.track;
        // A cover can be megabytes of data: URL, so it is logged once a track.
        const hasLoggedArt =
          isLed || (logged !== undefined && logged.artUrl === artUrl && isSameTrack(logged, change.track));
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
      // A recording may begin with a silent track, so that is a warning only if it stays so. The client's settings are told of once, beforehand.
      if (!(fault in CLIENT_FLAWS)) say(fault === "silent" ? "info" : "warn", message, frame);
    },
    faultAmong: (kinds) => kinds.map((kind) => faults.get(kind)).find(Boolean),
    say,
    tick() {
      if (waiting && now() >= waiting.dueFrame) flush();
      tracker.keepLast(KEPT_PLAYS);
    },
    plays: () => tracker.plays(now()),
    flush,
  };
}
