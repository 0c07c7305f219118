import { expect, test } from "bun:test";
import { startWatchdog } from "../../lib/record/capture/watchdog.ts";

/** The player has no stream. Each reading is a time, a position and the step by which that moved, in seconds. */
function isElsewhereAfter(readings) {
  let frame = 0;
  const logger = { note() {}, fault() {} };
  const watchdog = startWatchdog({ state: {} }, logger, 1000, () => frame, Boolean);
  for (const [atSec, positionSec, stepSec] of readings) {
    frame = 1000 * atSec;
    watchdog.notePosition({ positionUs: 1e6 * positionSec, stepUs: 1e6 * stepSec, isTick: false });
  }
  return watchdog.isElsewhere();
}

// Clementine can hang after it opens a track: it says Playing, and shows a seek, but has no stream.
test("a position that runs without a stream is on another device, but one that only jumps is not", () => {
  const running = Array.from({ length: 8 }, (_, second) => [2 + second, second, 1]);
  const jumping = [
    [2, 0, 0],
    [9, 14, 14],
  ];
  expect([running, jumping].map(isElsewhereAfter)).toEqual([true, false]);
});
