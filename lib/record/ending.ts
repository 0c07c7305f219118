// Where a track's sound ends in a take that goes a little beyond it: at a silence, or where the next one's opening is found.

import {
  CLEAR_LEVEL,
  type Excerpt,
  firstDifference,
  firstSound,
  lastSound,
  type Stretch,
  sameSampleCount,
  samplesOf,
  silencesIn,
} from "../recording/samples.ts";
import type { Wav } from "../recording/wav-header.ts";
import { HABITUAL_LOSS_SEC, isLessOf } from "./starts.ts";

/** The next track's opening is compared for at least this long. */
export const CHECK_SEC = 0.1;
/** A shorter run of zeros may lie inside quiet music. */
export const MIN_SILENCE_FRAMES = 16;
/** In music that loops across the join, the opening is found in several places. The position then tells those this far apart. */
const HINT_SEC = 0.2;

export interface Ending {
  /** After the track's last sound. */
  soundEndFrame: number;
  /** Until here, nothing else sounds. */
  silenceEndFrame: number;
}

/** The first moments of what followed, from its first sound on. */
export interface NextOpening extends Excerpt {
  tolerance: number;
  /** It was also heard from its link, so it lacks nothing. */
  isWhole: boolean;
  /** The player opens links, so another try may give it whole. */
  canBeWhole?: boolean;
}

/** The frames of the window at which the take has the next track's opening, and goes on as that does. */
function findOpening(audio: Wav, window: Stretch, next: NextOpening): number[] {
  const { channels, rate } = audio;
  const [skip, check] = [HABITUAL_LOSS_SEC, CHECK_SEC].map((sec) => channels * Math.round(sec * rate));
  const samples = samplesOf({
    wav: audio,
    startFrame: window.startFrame,
    endFrame: window.endFrame + check / channels,
  });
  const opening = samplesOf({ ...next, endFrame: next.startFrame + samples.length / channels });
  const loudestFrom = (from: number): number =>
    opening
      .subarray(0, check)
      .reduce((best, sample, at) => (at > from && Math.abs(sample) > Math.abs(opening[best]) ? at : best), from);
  // The first moments may be faded or dropped, and are left out unless they hold all the sound that there is.
  const from = Math.abs(opening[loudestFrom(skip)]) > next.tolerance ? skip : 0;
  const loudest = loudestFrom(from);
  const found: number[] = [];
  for (let at = 0; at + check <= samples.length; at += channels) {
    const count = samples.length - at - from;
    if (Math.abs(samples[at + loudest] - opening[loudest]) > next.tolerance) continue;
    if (sameSampleCount(samples, at + from, opening, from, count, next.tolerance) < count) continue;
    const beginning = samples.subarray(at, at + from);
    const lastOther = beginning.findLastIndex((sample, index) => Math.abs(sample - opening[index]) > next.tolerance);
    const isDropped = next.isWhole && !isLessOf(beginning, opening, next.tolerance);
    found.push(window.startFrame + at / channels + (isDropped ? Math.floor(lastOther / channels) + 1 : 0));
  }
  return found;
}

/**
 * The track's length ends inside `window`. `hearNext` resolves to the opening of what followed; with `isRough`, that may
 * lack its first moments. Undefined if the end cannot be told.
 */
export async function findEnding(
  take: Excerpt,
  window: Stretch,
  tolerance: number,
  hearNext: (isRough: boolean) => Promise<NextOpening | undefined>,
  hintFrame: number | undefined,
): Promise<Ending | undefined> {
  const { wav } = take;
  const frames = (seconds: number): number => Math.round(seconds * wav.rate);
  if (take.endFrame < window.endFrame + frames(CHECK_SEC)) return undefined;
  const endingAt = (silenceEndFrame: number): Ending => ({
    soundEndFrame: (lastSound({ ...take, endFrame: silenceEndFrame }, tolerance) ?? -1) + 1,
    silenceEndFrame,
  });
  const inSilence = endingAt(firstSound({ ...take, startFrame: window.endFrame }, tolerance) ?? take.endFrame);
  if (inSilence.soundEndFrame <= window.startFrame) return inSilence;

  async function byOpening(isRough: boolean): Promise<Ending | undefined> {
    const next = await hearNext(isRough);
    if (!next) return undefined;
    const found = findOpening(wav, window, next);
    if (found.length === 0)
      return inSilence.soundEndFrame + MIN_SILENCE_FRAMES < window.endFrame ? inSilence : undefined;
    const isOne = (some: number[]): boolean =>
      some.length > 0 && endingAt(some[0]).soundEndFrame === endingAt(some[some.length - 1]).soundEndFrame;
    const hinted = found.filter((frame) => Math.abs(frame - (hintFrame ?? Number.NaN)) < frames(HINT_SEC));
    // An opening that loops is found once for each round. If the first comes out of a silence, the rest are its own.
    const first = found.slice(0, 1).filter((frame) => endingAt(frame).soundEndFrame + MIN_SILENCE_FRAMES <= frame);
    const likely = [found, first, hinted].find(isOne);
    if (!likely) return undefined;
    const ending = endingAt(likely[0]);
    const before = { wav, startFrame: likely[0] - frames(HABITUAL_LOSS_SEC), endFrame: likely[0] };
    if (next.isWhole || ending.soundEndFrame <= before.startFrame) return ending;
    if (isRough) return byOpening(false);
    const beginning = { wav, startFrame: likely[0], endFrame: likely[0] + frames(HABITUAL_LOSS_SEC) };
    const isFaded = firstDifference(beginning, next.wav, -likely[0], next.tolerance) < beginning.endFrame;
    // Loud sound between a silence and an opening that may lack its first moments is those moments.
    const startFrame = silencesIn(before, tolerance, MIN_SILENCE_FRAMES).at(-1)?.endFrame;
    if (startFrame !== undefined && (isFaded || firstSound({ ...before, startFrame }, CLEAR_LEVEL) !== undefined))
      return endingAt(startFrame);
    return isFaded && next.canBeWhole ? undefined : ending;
  }
  return byOpening(true);
}
