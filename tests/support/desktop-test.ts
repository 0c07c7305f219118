// A test of a desktop presumes a machine that keeps running. A virtual one's host withholds a core now and then, and
// PipeWire then loses a cycle on every desktop. So a failure is void if a freeze was measured during that very run.

import { test } from "bun:test";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { ABOVE_EVERYTHING } from "./priorities.ts";
import { start } from "./run.ts";

/** Just under the default quantum. */
const FREEZE_MS = 20;
const MAX_RUNS = 3;
const TIMEOUT_MS = MAX_RUNS * 240_000;
/** A machine with more is hardly short of them. */
const MAX_WATCHED_CORES = 4;

let watches = null;

/** In milliseconds, for each core. Nothing that a test starts can hold up these watches. */
function freezesSoFar() {
  const watch = [...ABOVE_EVERYTHING, process.execPath, join(import.meta.dir, "freeze-watch.ts"), `${FREEZE_MS}`];
  watches ??= Array.from({ length: Math.min(availableParallelism(), MAX_WATCHED_CORES) }, (_, core) =>
    start(["taskset", "--cpu-list", `${core}`, ...watch]),
  );
  return watches.map(({ stdout }) => stdout.match(/\d+/g) ?? []);
}

/** Runs the body again only after a run that both failed and met a freeze. */
export async function runUnfrozen(name, body, readFreezes = freezesSoFar, say = console.warn) {
  for (let run = 1; ; run++) {
    const before = readFreezes();
    try {
      return await body();
    } catch (error) {
      const freezes = readFreezes().flatMap((all, core) => all.slice(before[core].length));
      if (freezes.length === 0 || run === MAX_RUNS) throw error;
      say(`(again) ${name}: the machine froze for ${Math.max(...freezes)} ms, and then:\n${error.message}`);
    }
  }
}

const unfrozen =
  (name, body) =>
  (...row) =>
    runUnfrozen(name, () => body(...row));

/** As `test.concurrent`. */
export const desktopTest = (name, body) => test.concurrent(name, unfrozen(name, body), TIMEOUT_MS);
desktopTest.each = (rows) => (name, body) => test.concurrent.each(rows)(name, unfrozen(name, body), TIMEOUT_MS);
