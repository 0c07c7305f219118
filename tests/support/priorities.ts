// Who runs first when many desktops share few cores. A player that is kept waiting leaves real dropouts.

import { dlopen } from "bun:ffi";
import { IS_ROOT, threadsOf } from "./run.ts";

const [LOADING, PLAYING] = [2, 5];
const MAY_USE_REAL_TIME = Bun.spawnSync(["chrt", "--rr", `${PLAYING}`, "true"]).success;
/** As a desktop's RealtimeKit does for the sound server and its clients, where this user may. */
const realTime = (priority) => (MAY_USE_REAL_TIME ? ["chrt", "--rr", `${priority}`] : []);

export const AHEAD_OF_OTHER_WORK = IS_ROOT ? ["nice", "-n", "-15"] : [];
/** PipeWire raises its data threads to 88. */
export const ABOVE_EVERYTHING = realTime(90);
export const ABOVE_PLAYERS = realTime(20);
export const BELOW_PLAYERS = realTime(1);
/** Loading takes a player over 100 ms of a core. Among equals the kernel grants that in one turn, which is all that mpv buffers. */
export const WHILE_LOADING = realTime(LOADING);

const call = { args: ["i32", "ptr"], returns: "i32" };
const libc = dlopen("libc.so.6", { sched_getparam: call, sched_setparam: call }).symbols;

/** Leaves alone a thread that has chosen its own priority, as PipeWire's data thread does. */
function raise(thread) {
  const priority = new Int32Array(1);
  libc.sched_getparam(Number(thread), priority);
  return priority[0] === LOADING && libc.sched_setparam(Number(thread), Int32Array.of(PLAYING)) === 0;
}

/** For a player that was started WHILE_LOADING. It has loaded when it first prints. */
export function raiseOnceLoaded(player) {
  player.spoke.then(() => {
    // A thread may start another just before it is raised.
    while (threadsOf(player.pid).filter(raise).length > 0);
  });
  return player;
}
