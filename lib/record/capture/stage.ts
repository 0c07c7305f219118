// All that leading the player needs: its controls, the sound that comes back, and what the night has shown so far.

import type { Describe } from "../../cut/describe.ts";
import { recordingFiles } from "../../recording/layout.ts";
import { openWav, type Wav } from "../../recording/wav-header.ts";
import { orNothing } from "../../system/errors.ts";
import { type Clock, waitFor } from "../player/clock.ts";
import { type Controls, pause } from "../player/controls.ts";
import type { Player, Setting, SettingName } from "../player/player.ts";
import type { Routing } from "../sound/routing.ts";
import type { Ear } from "./ear.ts";
import type { EventLogger } from "./event-log.ts";
import { type Found, restoreSettings } from "./found.ts";
import type { Shutdown } from "./shutdown.ts";
import type { RecordingWriter } from "./writer.ts";

/** A moved stream is linked by then, also where the session manager waits a second after pausing the player. */
const PLACE_MS = 3000;
/** The player is at rest after this much silence, and what it had queued has sounded within `drainMs`. */
const REST = { silentSec: 0.08, drainMs: 2500 };
const POLL_MS = 50;

/** Ends the work on a track. */
export class Interruption extends Error {
  constructor(
    /** over: the night has ended. quit: the player has left the bus. person: someone has the player. volume: it can be set now. */
    readonly kind: "over" | "quit" | "person" | "crossfade" | "volume",
    message = "",
  ) {
    super(message);
  }
}

export interface Parts {
  clock: Clock;
  player: Player;
  logger: EventLogger;
  routing: Routing;
  shutdown: Shutdown;
  writer: RecordingWriter;
  ear: Ear;
  found: Pick<Found, "settings" | "save">;
  describe: Describe;
  rate: number;
  /** The frame that is sounding now. The ear gets it a moment later. */
  now(): number;
  isCapturing(): boolean;
  /** Whether a local file is there. */
  exists(path: string): boolean;
  /** Infinite for a night without a limit. */
  secondsLeft(): number;
}

export interface Stage extends Parts, Controls {
  habits: Controls["habits"] & {
    /** The player has ignored these, and each try costs a long wait. */
    ignoredLinks: Set<string>;
  };
  /** The player that is being led. `until` throws when it has gone, even if another has taken its place. */
  owner?: string;
  /** The volume is to be set once the player's stream runs in our sink. Until then it may be that of a speaker elsewhere. */
  awaitsVolume?: boolean;
  /** record is giving the player orders, so its rests are no idleness. */
  isBusy: boolean;
  /** What record is waiting out. If the night ends meanwhile, it has failed if it got nothing, or if this `isFailure`. */
  trouble?: { reason: string; isFailure?: boolean };
  /** Other tracks that can be loaded: the last one that sounded, the next, and the present one. */
  links: string[];
  frames(seconds: number): number;
  /** The recording, once the disk has it up to this frame. */
  tape(frame: number): Promise<Wav>;
  /** Changes a setting that the player has, until `restore`. */
  set(name: SettingName, to: Setting): Promise<void>;
  restore(): Promise<void>;
}

export function openStage(parts: Parts): Stage {
  const { clock, player, routing, shutdown, writer, ear, found, rate, now } = parts;

  function check(): false {
    if (shutdown.signal.aborted) throw new Interruption("over");
    if (stage.owner && stage.owner !== player.state.owner) throw new Interruption("quit");
    if (stage.awaitsVolume && routing.state.isInPlace && routing.state.isRunning) throw new Interruption("volume");
    return false;
  }

  const stage: Stage = {
    ...parts,
    habits: {
      seekScores: [],
      hasOpened: false,
      opensTracks: false,
      steppedCount: 0,
      ignoredLinks: new Set(),
    },
    mayPlayUnsaid: false,
    isBusy: false,
    unansweredMs: Number.NEGATIVE_INFINITY,
    pacedMs: Number.NEGATIVE_INFINITY,
    links: [],
    frames: (seconds) => Math.round(seconds * rate),
    until: (condition, timeoutMs) => waitFor(clock, () => check() || condition(), timeoutMs),
    async rest() {
      stage.isBusy = true;
      await pause(stage);
      const isQuiet = (): boolean =>
        ear.heardFrame > parts.logger.marks.statusFrame && ear.heardFrame - ear.soundFrame > REST.silentSec * rate;
      await stage.until(isQuiet, REST.drainMs);
    },
    async beforeStart() {
      if (!routing.state.isInPlace) await routing.sync();
      await stage.until(() => routing.state.isInPlace, PLACE_MS);
      ear.mark(now());
    },
    hasSounded: () => ear.onsetFrame !== undefined,
    async tape(frame) {
      for (; ; await clock.sleep(POLL_MS)) {
        if (ear.heardFrame >= frame) await writer.flush();
        // A slow disk may not have the header yet.
        const wav = orNothing(() => openWav(recordingFiles(writer.folder).recording));
        if (wav && wav.frames >= frame) return wav;
        if (shutdown.signal.aborted) throw new Interruption("over");
      }
    },
    async set(name, to) {
      const { volume, shuffle, loopStatus, status } = player.state;
      const from = { Volume: volume, Shuffle: shuffle, LoopStatus: loopStatus }[name];
      if (from === undefined || from === to) return;
      // A stopped player may say 0 for want of a volume, and that must not be put back.
      if (found.settings[name] === undefined && !(from === 0 && status === "Stopped")) {
        found.settings[name] = from;
        found.save();
      }
      await player.set(name, to);
    },
    restore: () => restoreSettings(found, player),
  };
  return stage;
}
