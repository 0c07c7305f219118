// What it takes to give the player orders, and the two plainest ones.

import { type Clock, waitFor } from "./clock.ts";
import type { Player } from "./player.ts";

const ANSWER_MS = 1000;
/** An order is given so many times, unless the player shows it. */
const ORDER_TRIES = 4;
/** An order that was not shown in time may still be carried out within this time. */
const LATE_MS = 6000;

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
  /** When the player last failed to show an order in time. */
  unansweredMs: number;
  /** When the links and skips that were given so far would be through at an even pace. */
  pacedMs: number;
  /** What tonight has shown. */
  habits: {
    /** For each way to seek, how much more often it has worked than failed. */
    seekScores: number[];
    /** Whether any link has opened, and whether a track's link has opened that very track. */
    hasOpened: boolean;
    opensTracks: boolean;
    /** The player has played its own list, so it is past its launch. */
    hasPlayed?: boolean;
    /** How often in a row a track was reached only by steps. */
    steppedCount: number;
  };
}

/** Whether what the player does now may be an order of ours that it was late with, and so no person's doing. */
export const mayBeLate = ({ clock, unansweredMs }: Controls): boolean => clock.nowMs() - unansweredMs < LATE_MS;

/** Resolves to whether the player is there and no longer playing. */
export async function pause(controls: Controls): Promise<boolean> {
  const { player, clock } = controls;
  const isAtRest = (): boolean =>
    player.state.status === "Paused" || (player.state.status === "Stopped" && !controls.mayPlayUnsaid);
  // A player that says Stopped may well be so.
  const tries = player.state.status === "Stopped" ? 1 : ORDER_TRIES;
  for (let count = 0; count < tries && !isAtRest(); count++)
    if ((await player.call("Pause")) && !(await waitFor(clock, isAtRest, ANSWER_MS)))
      controls.unansweredMs = clock.nowMs();
  controls.mayPlayUnsaid = false;
  return player.state.owner !== undefined && isAtRest();
}

/** Resolves to whether the player now plays. */
export async function play(controls: Controls): Promise<boolean> {
  const { player, clock, until } = controls;
  const isPlaying = (): boolean => player.state.status === "Playing";
  for (let count = 0; count < ORDER_TRIES && !isPlaying(); count++)
    if ((await player.call("Play")) && !(await until(isPlaying, ANSWER_MS))) controls.unansweredMs = clock.nowMs();
  return isPlaying();
}
