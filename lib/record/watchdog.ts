// Watches the level and the player's position for the faults that only they show.

import type { Player } from "../player/player.ts";
import type { EventLogger } from "./event-log.ts";

/** -80 dBFS: above dither, below any music. */
const SILENCE = 1e-4;
/** After a skip, Spotify may buffer for 2.5 s. */
const SILENT_SEC = 4;
/** A position that advances at under this share of real time, in so many samples running, is a starved player's. */
const SLOW = { share: 0.65, samples: 3 };
/** A rest in a track is not idleness, however short the limit. */
const MIN_SILENT_IDLE_SEC = 15;

export interface Watchdog {
  hear(frames: Buffer): void;
  /** Call once a second, and when the status changes. Logs the position. */
  tick(): Promise<void>;
  /** The peak since the last call. */
  takePeak(): number;
  isIdleFor(seconds: number): boolean;
  /** A pause of our own making is not idleness. */
  resetIdle(): void;
}

function peakOf(frames: Buffer): number {
  const view = new DataView(frames.buffer, frames.byteOffset, frames.length);
  let peak = 0;
  for (let offset = 0; offset < frames.length; offset += 4)
    peak = Math.max(peak, Math.abs(view.getFloat32(offset, true)) || 0);
  return peak;
}

export function startWatchdog(player: Player, logger: EventLogger, rate: number, now: () => number): Watchdog {
  // By the recording's clock: time in which nothing was captured says nothing about the player.
  const seconds = (): number => now() / rate;
  const lastSec = { sound: seconds(), playing: seconds(), notPlaying: seconds() };
  let meterPeak = 0;
  let previous: { frame: number; positionUs: number } | undefined;
  let slowSamples = 0;

  function checkPace(sample: { frame: number; positionUs: number }): void {
    const elapsedSec = previous ? (sample.frame - previous.frame) / rate : 0;
    const pace =
      previous && elapsedSec > 0.5 ? (sample.positionUs - previous.positionUs) / 1e6 / elapsedSec : undefined;
    previous = sample;
    if (pace === undefined || pace <= 0) return;
    slowSamples = pace < SLOW.share ? slowSamples + 1 : 0;
    const message =
      "The player is starved: it plays in bursts, as it cannot fill the sink's quantum. Use a smaller --quantum, such as 1024.";
    if (slowSamples >= SLOW.samples) logger.fault("starved", message, SLOW.samples);
    if (slowSamples === 0) logger.fault("starved", undefined);
  }

  return {
    hear(frames) {
      const peak = peakOf(frames);
      meterPeak = Math.max(meterPeak, peak);
      if (peak > SILENCE) lastSec.sound = seconds();
    },
    async tick() {
      const { status, track, owner } = player.state;
      lastSec[status === "Playing" ? "playing" : "notPlaying"] = seconds();
      const isSilent = seconds() - Math.max(lastSec.sound, lastSec.notPlaying) >= SILENT_SEC;
      const message = "The player says Playing, but the sink is silent. Is it playing on another device, or muted?";
      logger.fault("silent", isSilent ? message : undefined, isSilent ? SILENT_SEC : 0);
      if (owner && (!track?.title || !track.lengthUs)) await player.refresh();

      const positionUs = status === "Stopped" ? undefined : await player.positionUs();
      if (positionUs === undefined || (status !== "Playing" && positionUs === previous?.positionUs)) return;
      const sample = { frame: now(), positionUs };
      logger.note({ type: "position", ...sample });
      checkPace(sample);
    },
    takePeak() {
      const peak = meterPeak;
      meterPeak = 0;
      return peak;
    },
    resetIdle() {
      lastSec.playing = lastSec.sound = seconds();
    },
    isIdleFor: (limitSec) =>
      (player.state.status !== "Playing" && seconds() - lastSec.playing >= limitSec) ||
      seconds() - lastSec.sound >= Math.max(limitSec, MIN_SILENT_IDLE_SEC),
  };
}
