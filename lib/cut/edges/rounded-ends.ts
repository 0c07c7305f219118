// Where a play ends whose length is rounded to the second, if silence follows its sound.

import { ROUNDING_MS } from "../../track/length.ts";
import { AUDIBLE_DB, SILENT_DB } from "../plays/silences.ts";
import type { Placement } from "./align.ts";
import { JOIN_MS } from "./calibration.ts";
import { quietRun } from "./envelope.ts";
import type { Evidence } from "./evidence.ts";
import type { TimedPlay } from "./priors.ts";

/** A position may be this far ahead of the sound. */
const AHEAD_MS = 150;

type Ends = NonNullable<Placement["span"]>;

/** Whether the play's last sound is audible right up to a silence. */
export function endsSuddenly({ end }: Ends, { levels, floorDb }: Evidence): boolean {
  const silentMs = quietRun(levels, end.ms, -1, floorDb, ROUNDING_MS / 2);
  return levels[end.ms - silentMs - 2] > AUDIBLE_DB && (silentMs > 0 || levels[end.ms + JOIN_MS] <= SILENT_DB);
}

/** The length does not say how much of the silence at the play's end is the track's. The next play begins at `limitMs`. */
export function endInSilence(
  { lengthMs = 0, playedMs }: TimedPlay,
  span: Ends,
  limitMs: number,
  evidence: Evidence,
): number {
  const [{ start, end }, { levels, floorDb }] = [span, evidence];
  if (end.spreadMs <= JOIN_MS) return end.ms;
  const soundEndMs = end.ms - quietRun(levels, end.ms, -1, floorDb, 2 * ROUNDING_MS);
  // After a sudden end none is likeliest, as on a gapless album, unless the position ran on.
  if (endsSuddenly(span, evidence) && start.ms + playedMs < soundEndMs + AHEAD_MS) return soundEndMs;
  // The stated length is never a whole second from the true one.
  const onwardMs = quietRun(levels, end.ms + JOIN_MS, 1, SILENT_DB, ROUNDING_MS);
  return Math.max(soundEndMs, Math.min(limitMs, end.ms + onwardMs, start.ms + lengthMs));
}
