// Leaves the desktop as it was found: at the end of a night, or at the start of the next record if there was no end.

import { causeOf, orNothing } from "../system/errors.ts";
import { log } from "../system/terminal.ts";
import { type Found, leftovers, restoreSettings } from "./capture/found.ts";
import { realClock, waitFor } from "./player/clock.ts";
import { programOf } from "./player/names.ts";
import { connectPlayer, type Player } from "./player/player.ts";
import { giveBack } from "./sound/give-back.ts";
import { isPlayersStream } from "./sound/player-streams.ts";
import { listStreams, type Stream } from "./sound/server.ts";
import { findSink, lockSink, removeSinkIfOurs, spareOf } from "./sound/sink.ts";

/** For the player to show a pause, and for what it had queued to sound. */
const PAUSE_MS = { shown: 2500, drained: 500 };

const isOf = ({ playerName }: Found, player: Player, stream: Stream): boolean =>
  isPlayersStream(stream, programOf(playerName), player.state.pid);

/** `isSounding`: the player could not be paused, and would sound from the speakers if it left the sink. */
export async function putBack(found: Found, player: Player, isSounding: boolean): Promise<void> {
  const { sinkName } = found;
  await restoreSettings(found, player);
  if (isSounding) log.warn(`The player could not be paused, so it stays in the sink ${sinkName} and off the speakers.`);
  try {
    if (!isSounding) await giveBack(sinkName, found.home, (stream) => isOf(found, player, stream));
    for (const name of [...(isSounding ? [] : [sinkName]), spareOf(sinkName)]) await removeSinkIfOurs(name);
    if (!isSounding) found.home = undefined;
  } catch (error) {
    log.debug(`Giving the player back: ${causeOf(error)}`);
  }
  orNothing(found.home || Object.keys(found.settings).length > 0 ? found.save : found.forget);
}

/** Pauses the player only if it is still in our sink, where nobody can be listening. Resolves to whether it sounds on. */
async function pauseInSink(found: Found, player: Player): Promise<boolean> {
  const [sink, streams] = await Promise.all([findSink(found.sinkName), listStreams()]);
  if (!streams.some((stream) => stream.sink === sink?.index && isOf(found, player, stream))) return false;
  const isAtRest = async (): Promise<boolean> =>
    (await player.call("Pause").then(player.refresh)) === undefined && player.state.status !== "Playing";
  const hasPaused = await waitFor(realClock, isAtRest, PAUSE_MS.shown);
  await Bun.sleep(PAUSE_MS.drained);
  return !hasPaused;
}

export async function putLeftoversBack(): Promise<void> {
  for (const found of leftovers()) {
    // A record that holds the sink is still at work.
    const unlock = orNothing(() => lockSink(found.sinkName));
    const player = unlock && (await connectPlayer(found.playerName).catch(() => undefined));
    try {
      await player?.follow(() => {});
      if (player) await putBack(found, player, await pauseInSink(found, player));
      if (player?.state.owner) log.info(`Put back what an earlier record had changed of ${found.playerName}.`);
    } catch (error) {
      log.debug(`Giving the player back: ${causeOf(error)}`);
    }
    player?.close();
    unlock?.();
  }
}
