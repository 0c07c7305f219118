// Time, as the recording loop sees it. The simulator puts its own clock behind this.

export interface Clock {
  /** Monotonic. */
  nowMs(): number;
  sleep(ms: number): Promise<void>;
}

export const realClock: Clock = { nowMs: () => performance.now(), sleep: (ms) => Bun.sleep(ms) };

const POLL_MS = 50;

/** Whether the condition came true in time. */
export async function waitFor(
  clock: Clock,
  condition: () => boolean | Promise<boolean>,
  timeoutMs: number,
): Promise<boolean> {
  for (const deadlineMs = clock.nowMs() + timeoutMs; clock.nowMs() < deadlineMs; await clock.sleep(POLL_MS))
    if (await condition()) return true;
  return condition();
}
