// What lasts for a whole night, however many recordings it has: the signals, the time left, the sleep inhibitor and the player.

import { formatClock } from "../system/format.ts";
import { log } from "../system/terminal.ts";
import { installShutdown, type Shutdown } from "./capture/shutdown.ts";
import { secondsLeftIn, startDeadline } from "./deadline.ts";
import { inhibitSleep } from "./inhibitor.ts";
import { type Launcher, launcherOf } from "./launcher.ts";
import type { RecordOptions } from "./options.ts";
import { type Clock, realClock, waitFor } from "./player/clock.ts";
import { connectPlayer, type Player } from "./player/player.ts";
import { serverInfo } from "./sound/server.ts";
import { lockSink } from "./sound/sink.ts";
import { findTool } from "./sound/tools.ts";

export interface Desk {
  shutdown: Shutdown;
  secondsLeft(): number;
  launcher?: Launcher;
  /** Resolves to whether the player is free before the night is over. */
  awaitTurn(): Promise<boolean>;
  /** A player that a person has now stays open. */
  close(isTakenOver: boolean): Promise<void>;
}

/** Resolves to whether the player has not played for `idleSec` before `isOver`. */
async function awaitIdle(player: Player, clock: Clock, idleSec: number, isOver: () => boolean): Promise<boolean> {
  let [playedMs, isTold] = [clock.nowMs(), false];
  function isIdle(): boolean {
    if (player.state.status !== "Playing") return clock.nowMs() - playedMs >= 1000 * idleSec;
    if (!isTold) log.info("Someone is listening.");
    [playedMs, isTold] = [clock.nowMs(), true];
    return false;
  }
  // Not every player signals that it plays.
  while (!(await waitFor(clock, () => isOver() || isIdle(), 2000))) await player.refresh();
  return !isOver();
}

export async function openDesk(options: RecordOptions): Promise<Desk> {
  const { playerName, between, launch, whenIdleSec, durationSec = Number.POSITIVE_INFINITY } = options;
  const shutdown = installShutdown();
  findTool("parec");
  await serverInfo();
  const player = await connectPlayer(playerName);
  lockSink(options.sinkName);
  const inhibitor = await inhibitSleep();
  if (inhibitor.refusal) log.warn(inhibitor.refusal);
  if (launch || whenIdleSec) await player.follow(() => {});
  const launcher = launch && launcherOf(launch, playerName, player, shutdown.signal);
  let deadline: (() => number) | undefined;
  function secondsLeft(): number {
    deadline ??= startDeadline(Math.min(durationSec, between ? secondsLeftIn(between, new Date()) : durationSec));
    return deadline();
  }
  return {
    ...{ shutdown, secondsLeft, launcher },
    async awaitTurn() {
      // Nobody listens to a player that is still to be started.
      if (!whenIdleSec || (launcher && !player.state.owner)) return true;
      log.info(
        `Waiting until the player has not played for ${formatClock(whenIdleSec)}. --no-when-idle starts at once.`,
      );
      return awaitIdle(player, realClock, whenIdleSec, () => shutdown.signal.aborted || secondsLeft() <= 0);
    },
    async close(isTakenOver) {
      if (!isTakenOver) await launcher?.close();
      player.close();
      inhibitor.release();
    },
  };
}
