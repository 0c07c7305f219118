// The takes that record proved as it led the player. slice cuts just what the event log says.

import type { EventOf, RecordingEvent } from "../recording/events.ts";
import {
  around,
  CLEAR_LEVEL,
  type Excerpt,
  findProbe,
  firstSound,
  probeFramesOf,
  type Stretch,
} from "../recording/samples.ts";
import { framesOf, splicesOf } from "../recording/spans.ts";
import type { Wav } from "../recording/wav-header.ts";
import { trackKeyOf } from "../track/identity.ts";
import { impairments } from "../track/impairments.ts";
import { TOLERANCE_SEC } from "./compare-plays.ts";
import type { Cut } from "./edges/cuts.ts";
import type { SurveyedPlay } from "./surveyed-play.ts";

export type LedPlay = Omit<SurveyedPlay, "info" | "failure">;

/** The audio of a cut, which may be several spans of the recording. */
export const excerptOf = (wav: Wav, { startFrame, endFrame, splices }: Cut): Excerpt => ({
  wav: { ...wav, splices },
  startFrame,
  endFrame,
});

/** A take of several spans is placed where its longest one lies. */
function cutOf(spans: Stretch[]): Cut {
  const longest = spans.reduce((best, span) => (framesOf([span]) > framesOf([best]) ? span : best));
  const startFrame = Math.max(0, longest.startFrame - framesOf(spans.slice(0, spans.indexOf(longest))));
  const cut = { startFrame, endFrame: startFrame + framesOf(spans), confidence: 1 };
  return spans.length > 1 ? { ...cut, splices: splicesOf(spans, startFrame) } : cut;
}

function playOf(begun: EventOf<"begin">, result: RecordingEvent | undefined, wav: Wav): LedPlay {
  const { frame } = begun;
  const track = result?.type === "take" ? result.track : begun.track;
  const play = {
    track,
    key: trackKeyOf(track),
    frame,
    anchorFrame: frame,
    endFrame: result?.frame ?? wav.frames,
    isSkippedByRecord: false,
    warnings: [],
    flaws: [],
  };
  if (result?.type === "give-up")
    return { ...play, isAbandoned: true, impairments: [impairments.unproved(result.cause, result.reason)] };
  const isWhole = result?.type === "take" && result.spans.every(({ endFrame }) => endFrame <= wav.frames);
  if (!isWhole) return { ...play, isAbandoned: false, impairments: [impairments.cutOff()] };
  const { spans, flaws, shown, mendFrames, retakeCount } = result;
  return {
    ...play,
    isAbandoned: false,
    impairments: [],
    cut: cutOf(spans),
    flaws: flaws.map(({ flaw }) => flaw),
    warnings: flaws.map(({ message }) => message),
    proof: {
      isVerified: shown.isVerified,
      retakeCount,
      mendsSec: mendFrames.map((at) => Math.round((1000 * at) / wav.rate) / 1000),
    },
  };
}

/** One for each track that record began. */
export function ledPlays(events: RecordingEvent[], wav: Wav): LedPlay[] {
  const own = events.filter(({ type }) => type === "begin" || type === "take" || type === "give-up");
  return own.flatMap((event, index) =>
    event.type === "begin" ? [playOf(event, own[index + 1]?.type === "begin" ? undefined : own[index + 1], wav)] : [],
  );
}

/** Where record led the player. All sound there is a take's or a hearing's. */
export function ledStretches(events: RecordingEvent[], endFrame: number): Stretch[] {
  const own = events.filter(({ type }) => type === "lead" || type === "follow");
  return own.flatMap(({ type, frame }, index) =>
    type === "lead" ? [{ startFrame: frame, endFrame: own[index + 1]?.frame ?? endFrame }] : [],
  );
}

/** Moves each end of an inferred cut to where a proved take of its neighbour begins or ends, so that the two files fit end to end. */
export function meeting(cut: Cut, proved: Cut[], wav: Wav): Cut {
  const [reachFrames, probeFrames] = [Math.round(2 * TOLERANCE_SEC * wav.rate), probeFramesOf(wav)];
  function placeOf(other: Cut, side: "startFrame" | "endFrame", nearFrame: number): number | undefined {
    const excerpt = excerptOf(wav, other);
    const inner = side === "startFrame" ? other.startFrame + probeFrames : other.endFrame - 2 * probeFrames;
    if (firstSound({ ...excerpt, startFrame: inner, endFrame: inner + probeFrames }, CLEAR_LEVEL) === undefined)
      return undefined;
    const by = inner - other[side];
    const { frames } = findProbe(excerpt.wav, inner, around(wav, nearFrame + by, reachFrames));
    return frames.length === 1 ? frames[0] - by : undefined;
  }
  const placed = (side: "startFrame" | "endFrame", nearFrame: number): number =>
    proved.map((other) => placeOf(other, side, nearFrame)).find((frame) => frame !== undefined) ?? nearFrame;
  return { ...cut, startFrame: placed("endFrame", cut.startFrame), endFrame: placed("startFrame", cut.endFrame) };
}
