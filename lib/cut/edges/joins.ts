// Signs of a join in the treble. They find the boundary between two tracks that are equally loud.
import type { Levels, Range } from "./envelope.ts";

/** Just above dither. What lies under it is the rounding of a fade-out. */
const FLOOR_DB = -95;
/** An instant is compared with this long on each side, beyond the two milliseconds that its click may fall in. */
const SIDE_MS = 6;
/** Music that clicks or stops short all the time says little by doing so once more. */
const RIVALS = { withinMs: 4000, worth: 800 };

export interface Join {
  ms: number;
  ratio: number;
}

interface Sign {
  minDb: number;
  fullDb: number;
  fullRatio: number;
}

/** Counted on real music: it hardly ever clicks, or loses its treble at once, but every drum brings a rise. */
const CLICK: Sign = { minDb: 2, fullDb: 14, fullRatio: 5000 };
const DROP: Sign = { minDb: 4, fullDb: 16, fullRatio: 2000 };
const RISE: Sign = { minDb: 4, fullDb: 16, fullRatio: 20 };
/** Most milliseconds are within this of the one before, and need no closer look. */
const STEADY_DB = 4;

function ratioOf(db: number, { minDb, fullDb, fullRatio }: Sign): number {
  return db > minDb ? fullRatio ** Math.min(1, (db - minDb) / (fullDb - minDb)) : 1;
}

/** The likelihood ratio of a join within this millisecond. */
function joinRatio(treble: Levels, ms: number): number {
  const here = Math.max(FLOOR_DB, treble[ms]);
  const previous = Math.max(FLOOR_DB, treble[ms - 1]);
  if (Math.abs(here - previous) < STEADY_DB) return 1;
  let lowBefore = 0;
  let lowAfter = 0;
  let highBefore = FLOOR_DB;
  let highAfter = FLOOR_DB;
  for (let distance = 1; distance <= SIDE_MS; distance++) {
    lowBefore = Math.min(lowBefore, treble[ms - distance]);
    highBefore = Math.max(highBefore, treble[ms - distance]);
    lowAfter = Math.min(lowAfter, treble[ms + 1 + distance]);
    highAfter = Math.max(highAfter, treble[ms + 1 + distance]);
  }
  return Math.max(
    ratioOf(here - Math.max(highBefore, highAfter), CLICK),
    ratioOf(lowBefore - highAfter, DROP),
    ratioOf(lowAfter - highBefore, RISE),
  );
}

function countRivals(join: Join, all: Join[]): number {
  const minRatio = 2 * Math.sqrt(join.ratio);
  let count = 0;
  for (let index = 0; index < all.length; index++) {
    const other = all[index];
    if (other !== join && other.ratio > minRatio && Math.abs(other.ms - join.ms) < RIVALS.withinMs) count++;
  }
  return count;
}

/** In order. `treble` must be measured a little beyond the range. */
export function findJoins(treble: Levels, { fromMs, toMs }: Range): Join[] {
  const found: Join[] = [];
  for (let ms = Math.max(SIDE_MS, fromMs); ms < Math.min(treble.length - SIDE_MS - 1, toMs); ms++) {
    const ratio = joinRatio(treble, ms);
    if (ratio < 2) continue;
    const last = found.at(-1);
    if (!last || ms - last.ms > SIDE_MS) found.push({ ms, ratio });
    else if (ratio > last.ratio) found[found.length - 1] = { ms, ratio };
  }
  return found.map((join) => ({
    ms: join.ms,
    ratio: Math.min(join.ratio, RIVALS.worth / countRivals(join, found)),
  }));
}
