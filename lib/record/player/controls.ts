// What it takes to give the player orders, and the two plainest ones.

import { type Clock, waitFor } from "./clock.ts";
import type { Player } from "./player.ts";

const ANSWER_MS = 1000;

export interface Controls {
  player: Player;
  clock: Clock;
  /** Whether the condition came true in time. It throws once the night is over or the player has gone. */
  until(condition: () => boolean | Promise<boolean>, timeoutMs: number): Promise<boolean>;
  /** Pauses the player, and waits until its sound has stopped. */
  rest(): Promise<void>;
  /** Called just before each order that may start a sound. */
  beforeStart(): Promise<void>;
  /** Since the last of those orders. */
  hasSounded(): boolean;
  /** The player has opened something since it was last paused. An idle mpv then plays, and still says Stopped. */
  mayPlayUnsaid: boolean;
  /** What tonight has shown. */
  habits: {
    /** Which of the ways to seek works. */
    seekWay: number;
    /** Whether any link has opened, and whether a track's link has opened that very track. */
    hasOpened: boolean;
    opensTracks: boolean;
    /** The player has played its own list, so it is past its launch. */
    hasPlayed?: boolean;
    /** How often in a row a track was reached only by steps. */
    steppedCount: number;
  };
}

/** Resolves to whether the player is there and no longer playing. */
export async function pause(controls: Pick<Controls, "player" | "clock" | "mayPlayUnsaid">): Promise<boolean> {
  const { player, clock } = controls;
  const isAtRest = (): boolean =>
    player.state.status === "Paused" || (player.state.status === "Stopped" && !controls.mayPlayUnsaid);
  for (let tries = 0; tries < 2 && !isAtRest(); tries++)
    if (await player.call("Pause")) await waitFor(clock, isAtRest, ANSWER_MS);
  controls.mayPlayUnsaid = false;
  return player.state.owner !== undefined && isAtRest();
}

/** Resolves to whether the player now plays. */
export async function play({ player, until }: Controls): Promise<boolean> {
  const isPlaying = (): boolean => player.state.status === "Playing";
  for (let tries = 0; tries < 2 && !isPlaying(); tries++)
    if (await player.call("Play")) await until(isPlaying, ANSWER_MS);
  return isPlaying();
}
