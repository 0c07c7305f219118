// One take cannot tell a dropout over a track's first or last moments from the track's own silence. Another play of the
// track can, even a broken one: beside the same samples it has sound, where this take has none.

import type { TimedPlay } from "../cut/priors.ts";
import { overlaps, type Span } from "../plays/log-evidence.ts";
import { AUDIBLE_DB, amplitude } from "../plays/silences.ts";
import { findSameSamples, PROBE_FRAMES } from "../recording/compare.ts";
import type { Wav } from "../recording/wav-header.ts";
import { type Impairment, impairments } from "../track/impairments.ts";
import { roundingMsOf } from "../track/length.ts";
import { READ_JOBS } from "./jobs.ts";
import { MAX_PARTNERS, REACH_SEC } from "./prove.ts";

/** The other play is heard between these distances from the edge of the silence, which is known only to a few ms. */
const HEARD_SEC = { from: 0.018, to: 0.023 };

/** A suspicion for each outer silence of the cut that another of the `plays` fills with sound. */
export function filledSilences(
  play: TimedPlay,
  cut: Span,
  plays: TimedPlay[],
  silences: Span[],
  wav: Wav,
): Impairment[] {
  const others = plays.filter((other) => other.key === play.key && other !== play).slice(-MAX_PARTNERS);
  const [near, far] = [HEARD_SEC.from, HEARD_SEC.to].map((sec) => Math.round(sec * wav.rate));
  const own = (others.length > 0 ? silences : [])
    .filter((silence) => overlaps(silence, cut))
    .map(({ frame, endFrame }) => ({ frame: Math.max(frame, cut.frame), endFrame: Math.min(endFrame, cut.endFrame) }))
    .filter(({ frame, endFrame }) => endFrame - frame > far);

  const isAudible = (startFrame: number, frames: number): boolean =>
    READ_JOBS.level({ wav, startFrame, endFrame: startFrame + frames }).peak > amplitude(AUDIBLE_DB);
  /** The samples from `probeFrame` on are sought in each other play, which is then heard where this one has `silentFrame`. */
  const isFilled = (probeFrame: number, silentFrame: number): boolean =>
    // The last faint samples of one fade are much like those of any other.
    isAudible(probeFrame, PROBE_FRAMES) &&
    others.some(({ anchorFrame }) => {
      const found = findSameSamples(wav, probeFrame, wav, anchorFrame + probeFrame - cut.frame, REACH_SEC * wav.rate);
      return found !== undefined && isAudible(found + silentFrame - probeFrame, far - near);
    });

  const heads = own
    .slice(0, 1)
    .filter(({ endFrame }) => endFrame < cut.endFrame && isFilled(endFrame + near, endFrame - far));
  // A rounded length does not say whether the silence at the end is the track's.
  const tails = own
    .slice(-1)
    .filter(
      ({ frame }) => frame > cut.frame && !roundingMsOf(play) && isFilled(frame - near - PROBE_FRAMES, frame + near),
    );
  return [...heads, ...tails].map(({ frame, endFrame }) =>
    impairments.hole((endFrame - frame) / wav.rate, (frame - cut.frame) / wav.rate),
  );
}
