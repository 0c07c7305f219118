// Gathers all that speaks against each play, from the log, the alignment and the audio. record and slice both call it.

import type { Level } from "../recording/meter.ts";
import type { Wav } from "../recording/wav-header.ts";
import { type Impairment, impairments } from "../track/impairments.ts";
import { roundingMsOf } from "../track/length.ts";
import type { Cut, Found } from "./edges/cuts.ts";
import { frameAtMs } from "./edges/envelope.ts";
import { inspect } from "./edges/inspect.ts";
import type { TimedPlay } from "./edges/priors.ts";
import { EDGE_SEC, overlaps } from "./plays/irregular.ts";
import { AUDIBLE_DB, amplitude } from "./plays/silences.ts";
import type { Scan } from "./scan.ts";

export const DEFAULT_SEARCH_WINDOW_SEC = 10;
/** With more of its samples invalid than this, a cut is not music. */
const MAX_INVALID_SHARE = 0.01;

export interface Judged {
  /** Undefined for a play that cannot be whole. */
  cut?: Cut;
  level?: Level;
  impairments: Impairment[];
  warnings: string[];
}

/** `scan` has read `wav`. `cut` runs the cutter on these plays, on whichever thread. */
export async function judgePlays(
  plays: TimedPlay[],
  wav: Wav,
  scan: Scan,
  cut: () => Promise<Found[]>,
): Promise<Judged[]> {
  const silences = scan.silences();

  function judge(play: TimedPlay, { cut, surroundings, impairments: found }: Found): Judged {
    const warnings = [...new Set(play.flaws.map(({ message }) => message))];
    if (!cut) return { impairments: found, warnings };
    const span = { frame: cut.startFrame, endFrame: cut.endFrame };
    // A rounded length lets a cut end early, where an outage broke the track off.
    const longestFrames = roundingMsOf(play) && frameAtMs((play.lengthMs ?? 0) + roundingMsOf(play), wav.rate);
    const edge = EDGE_SEC * wav.rate;
    const reach = { frame: span.frame - edge, endFrame: Math.max(span.endFrame + edge, span.frame + longestFrames) };
    const level = scan.levelIn(wav, cut);
    const isSilent = level.peak <= amplitude(AUDIBLE_DB);
    const inside = isSilent ? { impairments: [], warnings: [] } : inspect(span, silences, wav.rate, surroundings);
    if (level.invalidSamples > 0)
      warnings.push(`${level.invalidSamples} sample(s) were NaN, infinite or absurd, and became silence.`);
    const all = [
      level.invalidSamples > MAX_INVALID_SHARE * (cut.endFrame - cut.startFrame) ? [impairments.garbled()] : [],
      isSilent && !surroundings.ownsSilence.all ? [impairments.silent()] : [],
      play.atEdges.filter((one) => overlaps(one, reach)).map(({ impairment }) => impairment),
      found,
      inside.impairments,
    ];
    return { cut, level, impairments: all.flat(), warnings: [...warnings, ...inside.warnings] };
  }

  const found = await cut();
  return plays.map((play, index) => judge(play, found[index]));
}
