// Watches the level and the player's position for the faults that only they show.

import { amplitude, detectSilences, SHORT_SEC, SILENT_DB, stepFramesAt } from "../../cut/plays/silences.ts";
import type { Player } from "../player/player.ts";
import { MAX_STEP_MS, type Tick } from "../player/position.ts";
import type { EventLogger } from "./event-log.ts";

/** So much silence is a fault while the position runs, and so much while it stands: Spotify may take 25 s to start. */
const SILENT_SEC = { running: 4, standing: 30 };
/** A starved player's position advances at under this share of real time, for so long, and in no reading near full pace. */
const SLOW = { share: 0.65, sec: 3, readings: 3, eachShare: 0.85 };
/** A rest in a track is not idleness, however short the limit. */
const MIN_SILENT_IDLE_SEC = 15;
/** A recording may open with a silent track. If nothing has sounded after this long, the player counts as idle. */
const MAX_OPENING_SILENCE_SEC = 120;
const STARVED =
  "The player is starved: it plays in bursts, as it cannot fill the sink's quantum. Use a smaller --quantum, such as 1024.";
export const SILENT_SINK = "The player says Playing, but the sink is silent.";

export interface Watchdog {
  hear(frames: Buffer): void;
  notePosition(tick: Tick): void;
  /** Call once a second, and when the status changes. */
  tick(): void;
  hasSounded(): boolean;
  /** The position has run for some seconds, while the player had no stream here. */
  isElsewhere(): boolean;
  silentSec(): number;
  /** The peak since the last call. */
  takePeak(): number;
  isIdleFor(seconds: number): boolean;
  /** A pause of our own making is not idleness. */
  resetIdle(): void;
}

export function startWatchdog(
  player: Player,
  logger: EventLogger,
  rate: number,
  now: () => number,
  isStreaming: () => boolean,
): Watchdog {
  // By the recording's clock: time in which nothing was captured says nothing about the player.
  const seconds = (): number => now() / rate;
  const lastSec = { sound: 0, music: 0, playing: 0, notPlaying: 0, position: 0, standing: 0 };
  const stepSamples = 2 * stepFramesAt(rate);
  const detector = detectSilences(rate, ({ frame, endFrame, isHole }) => {
    if (isHole || endFrame - frame > SHORT_SEC * rate) logger.note({ type: "silence", frame, endFrame, isHole });
  });
  const step = { peak: 0, samples: 0 };
  let hasSounded = false;
  let elsewhereSec = 0;
  let meterPeak = 0;
  let previous: { sec: number; positionUs: number } | undefined;
  let slow = { sec: 0, positionUs: 0, readings: 0 };

  return {
    hear(frames) {
      const view = new DataView(frames.buffer, frames.byteOffset, frames.length);
      let { peak, samples } = step;
      let highest = 0;
      for (let offset = 0; offset < frames.length; offset += 4) {
        const size = Math.abs(view.getFloat32(offset, true));
        if (size > peak) peak = size;
        if (++samples < stepSamples) continue;
        detector.add(peak);
        highest = Math.max(highest, peak);
        peak = samples = 0;
      }
      Object.assign(step, { peak, samples });
      meterPeak = Math.max(meterPeak, highest);
      if (highest > amplitude(SILENT_DB)) [lastSec.sound, lastSec.music, hasSounded] = [seconds(), seconds(), true];
    },
    notePosition({ positionUs, isTick, stepUs }) {
      const sec = seconds();
      lastSec.position = sec;
      logger.note({ type: "position", frame: now(), positionUs, ...(isTick && { isTick }) });
      if (isStreaming() && (hasSounded || sec - lastSec.notPlaying < MAX_OPENING_SILENCE_SEC)) lastSec.music = sec;
      const paceSince = (then: { sec: number; positionUs: number }): number =>
        (positionUs - then.positionUs) / 1e6 / (sec - then.sec);
      const pace = previous && previous.sec > lastSec.notPlaying ? paceSince(previous) : 1;
      const isAway =
        previous && !isStreaming() && sec - lastSec.sound > 1 && pace > SLOW.share && previous.sec > lastSec.notPlaying;
      elsewhereSec = isAway && previous && stepUs <= 1000 * MAX_STEP_MS ? elsewhereSec + sec - previous.sec : 0;
      previous = { sec, positionUs };
      slow =
        pace > 0 && pace < SLOW.eachShare ? { ...slow, readings: slow.readings + 1 } : { ...previous, readings: 0 };
      if (slow.readings >= SLOW.readings && sec - slow.sec >= SLOW.sec && paceSince(slow) < SLOW.share)
        logger.fault("starved", STARVED, sec - slow.sec);
      if (slow.readings === 0) logger.fault("starved", undefined);
    },
    tick() {
      const { status, track, owner, volume } = player.state;
      lastSec[status === "Playing" ? "playing" : "notPlaying"] = seconds();
      if (seconds() - lastSec.position > SILENT_SEC.running / 2) lastSec.standing = seconds();
      const silentSec = seconds() - Math.max(lastSec.sound, lastSec.notPlaying);
      const isSilent =
        Math.min(silentSec, seconds() - lastSec.standing) >= SILENT_SEC.running || silentSec >= SILENT_SEC.standing;
      const cause = !isStreaming()
        ? "Is it playing on another device?"
        : volume === 0
          ? "Its volume is 0%. Set it to 100%."
          : undefined;
      logger.fault("unheard", isSilent && cause ? `${SILENT_SINK} ${cause}` : undefined, silentSec);
      logger.fault(
        "silent",
        isSilent && !cause && !hasSounded ? `${SILENT_SINK} Nothing has sounded yet.` : undefined,
        silentSec,
      );
      // Some changes come without a signal.
      const isDoubted = status === "Stopped" ? isStreaming() : !track?.title || !track.lengthUs;
      if (owner && isDoubted) void player.refresh();
    },
    isElsewhere: () => elsewhereSec >= SILENT_SEC.running,
    hasSounded: () => hasSounded,
    silentSec: () => seconds() - lastSec.sound,
    takePeak() {
      const peak = meterPeak;
      meterPeak = 0;
      return peak;
    },
    resetIdle() {
      lastSec.playing = lastSec.music = seconds();
    },
    isIdleFor: (limitSec) =>
      (player.state.status !== "Playing" && seconds() - lastSec.playing >= limitSec) ||
      seconds() - lastSec.music >= Math.max(limitSec, MIN_SILENT_IDLE_SEC),
  };
}
