// Follows the player's position and signals through one hearing.

import { MAX_DELAY_SEC, type Reading } from "../infer/plays/announcements.ts";
import { STALE_SEC } from "../infer/plays/clock.ts";
import { impliedStart } from "../infer/plays/grain.ts";
import type { RecordingEvent } from "../recording/events.ts";
import type { Stretch } from "../recording/samples.ts";
import { isLoaded, type Target } from "./player/cue.ts";
import type { Stage } from "./stage.ts";

/** Two readings are out of step beyond this, or beyond the second figure where the position may lag by a second. */
const SLIP_SEC = { fine: 0.3, coarse: 1.3 };
/** The position is read at least this often while it runs. */
const MAX_READING_GAP_SEC = 3;

export interface Trail extends Disposable {
  /** The track's own. */
  readings: Reading[];
  /** Where the position did not keep step with the recording. */
  slips: Stretch[];
  /** When the player named another track, or began this one again at its end. */
  leftFrame?: number;
  /** When what followed began, by its position. */
  nextFrame?: number;
  /** The player signalled a seek that record did not ask for. */
  wasSought: boolean;
  /** When the track was at position 0, as far as the readings or the first sound tell. */
  originFrame(): number;
}

/** The player has just been told to play the target from `fromFrames` into it. */
export function followTrail(stage: Stage, target: Target, fromFrames: number, lengthFrames: number): Trail {
  const { ear, rate, frames } = stage;
  const { markFrame } = ear;

  function originFrame(): number {
    const last = trail.readings.at(-1);
    const bySound = (ear.onsetFrame ?? stage.now()) - fromFrames;
    if (!last) return bySound;
    // A position may run ahead of the sound. A track's first sound may come late, as it can open with silence.
    return Math.round(
      trail.slips.length > 0 ? impliedStart(last) : Math.max(impliedStart(last), markFrame - fromFrames),
    );
  }
  const isNearEnd = (frame: number): boolean => originFrame() + lengthFrames - frame < frames(MAX_DELAY_SEC + 1);

  function noteReading(reading: Reading): void {
    const last = trail.readings.at(-1);
    const hasGoneBack = reading.positionFrames < (last?.positionFrames ?? fromFrames) - rate;
    if (hasGoneBack && isNearEnd(reading.frame)) trail.leftFrame ??= reading.frame;
    if (trail.leftFrame !== undefined) {
      if (hasGoneBack && reading.isTick && reading.positionFrames > 0) trail.nextFrame = impliedStart(reading);
      return;
    }
    const isAhead = impliedStart(reading) < markFrame - fromFrames - rate;
    if (isAhead && reading.frame - markFrame < frames(STALE_SEC)) return;
    trail.readings.push(reading);
    // The first reading may come while the player still buffers.
    if (!last || trail.readings.length < 3) return;
    const isFine = [last, reading].every(({ isTick, positionFrames }) => isTick && positionFrames % rate !== 0);
    const slipFrames = Math.abs(impliedStart(reading) - impliedStart(last));
    if (
      slipFrames > frames(SLIP_SEC[isFine ? "fine" : "coarse"]) ||
      reading.frame - last.frame > frames(MAX_READING_GAP_SEC)
    )
      trail.slips.push({ startFrame: last.frame, endFrame: reading.frame });
  }

  function note(event: RecordingEvent): void {
    if (event.type === "metadata" && !isLoaded(target, stage)) trail.leftFrame ??= event.frame;
    if (event.type !== "position" && event.type !== "seek") return;
    const reading = { frame: event.frame, positionFrames: (event.positionUs * rate) / 1e6 };
    if (event.type === "position") noteReading({ ...reading, isTick: event.isTick });
    // Spotify also signals tiny corrections, and a repeat may be signalled as a seek.
    trail.wasSought ||=
      event.type === "seek" &&
      trail.readings.length > 0 &&
      trail.leftFrame === undefined &&
      !isNearEnd(event.frame) &&
      Math.abs(impliedStart(reading) - originFrame()) > frames(SLIP_SEC.coarse);
  }

  const trail: Trail = {
    readings: [],
    slips: [],
    wasSought: false,
    originFrame,
    [Symbol.dispose]: stage.logger.listen(note),
  };
  return trail;
}
