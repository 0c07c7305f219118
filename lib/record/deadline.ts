// When a recording is to end. Time that the machine sleeps counts.

import { sleptSec } from "../system/environment.ts";
import { UsageError } from "../system/errors.ts";

/** Minutes after midnight, in local time. */
export interface Hours {
  from: number;
  to: number;
}

export function parseHours(text: string): Hours {
  const match = /^([01]?\d|2[0-3]):([0-5]\d)-([01]?\d|2[0-3]):([0-5]\d)$/.exec(text);
  const [from, to] = match ? [1, 3].map((at) => Number(match[at]) * 60 + Number(match[at + 1])) : [0, 0];
  if (from === to) throw new UsageError(`--between must be two times of day, such as 01:00-07:00, not "${text}".`);
  return { from, to };
}

/** Zero outside the hours. It counts real minutes, as the clock skips or repeats an hour twice a year. */
export function secondsLeftIn({ from, to }: Hours, now: Date): number {
  function isWithin(time: Date): boolean {
    const minute = time.getHours() * 60 + time.getMinutes();
    return from < to ? minute >= from && minute < to : minute >= from || minute < to;
  }
  let endMs = now.getTime();
  while (isWithin(new Date(endMs))) endMs += 60_000 - (endMs % 60_000);
  return (endMs - now.getTime()) / 1000;
}

/** Returns the function that says how many of these seconds are left. */
export function startDeadline(seconds: number): () => number {
  const startMs = performance.now();
  let [lastSleptSec, totalSleptSec] = [sleptSec(), 0];
  return () => {
    const nowSleptSec = sleptSec();
    // Uptime is given in hundredths, so only a leap counts.
    if (nowSleptSec - lastSleptSec > 1) totalSleptSec += nowSleptSec - lastSleptSec;
    lastSleptSec = nowSleptSec;
    return seconds - (performance.now() - startMs) / 1000 - totalSleptSec;
  };
}
