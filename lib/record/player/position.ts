// Reads the position at the instants when it moves: on a coarse clock only those are exact.
import type { Clock } from "./clock.ts";
import type { Player } from "./player.ts";

/** Between two readings that are kept. */
const CADENCE_MS = 500;
/** Polling begins this long before a tick is due. */
const EARLY_MS = 70;
/** The longer the position stands, the slower it is polled: it may never move. */
const POLLS = [
  { untilMs: 1200, everyMs: 10 },
  { untilMs: 4000, everyMs: 100 },
  { untilMs: Number.POSITIVE_INFINITY, everyMs: 1000 },
];
/** A change that is bracketed this closely is a tick. */
const TICK_MS = 40;
/** A position that moves by more at once has jumped. */
export const MAX_STEP_MS = 2100;

export interface Tick {
  positionUs: number;
  isTick: boolean;
  /** By how much the position moved at once. */
  stepUs: number;
}

/** Runs until the signal aborts. */
export async function watchPosition(
  player: Player,
  clock: Clock,
  signal: AbortSignal,
  report: (tick: Tick) => void,
): Promise<void> {
  let last: { positionUs: number; askedMs: number } | undefined;
  let sinceMs = 0;
  while (!signal.aborted) {
    const askedMs = clock.nowMs();
    if (!last) sinceMs = askedMs;
    const positionUs = player.state.status === "Playing" ? await player.positionUs() : undefined;
    if (positionUs === undefined) {
      last = undefined;
      await clock.sleep(player.state.status === "Playing" ? CADENCE_MS : 100);
    } else if (!last || positionUs === last.positionUs) {
      last = { positionUs, askedMs };
      await clock.sleep(POLLS.find(({ untilMs }) => askedMs - sinceMs < untilMs)?.everyMs ?? 0);
    } else {
      const stepUs = positionUs - last.positionUs;
      if (!signal.aborted) report({ positionUs, isTick: clock.nowMs() - last.askedMs < TICK_MS, stepUs });
      last = undefined;
      const stepMs = stepUs / 1000;
      const isCoarse = stepMs > 2 * EARLY_MS && stepMs <= MAX_STEP_MS;
      await clock.sleep(isCoarse ? Math.max(1, Math.round(CADENCE_MS / stepMs)) * stepMs - EARLY_MS : CADENCE_MS);
    }
  }
}
