// From the hearings so far to "these spans" or "hear this next". It reads the recording, and touches nothing else.

import type { Stretch } from "../../recording/samples.ts";
import { framesOf, splicesOf } from "../../recording/spans.ts";
import { median, sum } from "../../system/statistics.ts";
import { type Chain, chainOf } from "./chain.ts";
import { doubtsOf } from "./doubts.ts";
import { earlinessesOf, earlinessOf, type Pass, passesOf } from "./edges.ts";
import { type End, type Evidence, type Request, ROUGH_SEC, restWays, startOf, TRIES, triesOf } from "./laps.ts";
import { requestFor, wholePlay } from "./requests.ts";
import { silencesOf } from "./silences.ts";
import { soundSpans, withSilences } from "./spans.ts";
import { openTape, type Tape } from "./tape.ts";
import { TRIALS_SEC, toleranceOf } from "./tolerance.ts";

/** By their positions, two tracks can seem to overlap by this much when they do not. */
const OVERLAP_SEC = 0.7;
/** A track whose doubts take more hearings than this is heard twice throughout. */
const MAX_QUICK_SEEKS = 3 * TRIES;
/** A join this near the first sound only puts the best opening in place. */
const OPENING_SEC = 1;
/** A rounded length or a coarse position is off by a second. */
const LENGTH_SEC = 1.3;

export interface Proved {
  kind: "proved";
  spans: Stretch[];
  /** For each stretch of the take, where the one or two laps have it. */
  sources: Stretch[][];
  /** Where the take goes from one lap to another, from its beginning. */
  mendFrames: number[];
  heardTwiceFrames: number;
  isHeardTwice: boolean;
  endsInSound: boolean;
}

export type Decision = { tolerance?: number } & (
  | Proved
  /** Without a request, the player has no way left to play the place at `position`. */
  | { kind: "unproved"; request?: Request; position: number }
  | { kind: "crossfade" | "never the same" }
);

/** No lap has an end: the player goes on before the track's length is up, far too early or time after time. */
function isCrossfade(tape: Tape, passes: Pass[], evidence: Evidence): boolean {
  const arrived = passes.filter(({ lap }) => lap.arrivalFrame !== undefined);
  const earlyBy = (seconds: number): Pass[] =>
    arrived.filter(({ lap }) => earlinessOf(lap, evidence) > tape.frames(seconds));
  const blendedOf = (some: Pass[]): number => some.filter(({ ending }) => ending === "blended").length;
  return (
    arrived.every(({ ending }) => ending !== "known") &&
    (blendedOf(earlyBy(ROUGH_SEC)) > 1 ||
      earlyBy(ROUGH_SEC).length >= TRIES ||
      blendedOf(earlyBy(OVERLAP_SEC)) >= TRIES)
  );
}

/** Undefined if neither the stated length nor the laps' last positions bear the take's length out, as when laps of music that loops agree on a wrong round. */
function provedBy(tape: Tape, chain: Chain, evidence: Evidence): Proved | undefined {
  const sound = soundSpans(tape, chain.links);
  const silences = silencesOf(tape, chain, evidence);
  const spans = withSilences(tape, sound, silences, evidence);
  const shortFrames = evidence.lengthFrames - silences.playedFrames;
  const earliness = median(earlinessesOf(evidence));
  const isBorneOut = [0, earliness].some((frames) => Math.abs(shortFrames - frames) <= tape.frames(LENGTH_SEC));
  if (!isBorneOut || Math.abs(shortFrames) > tape.frames(ROUGH_SEC)) return undefined;
  const joins = splicesOf(sound, 0).filter(({ frame }) => frame > tape.frames(OPENING_SEC));
  const heardTwiceFrames = sum(chain.links.map(({ cursors, frames }) => (cursors.length > 1 ? frames : 0)));
  return {
    kind: "proved",
    spans,
    sources: chain.links.map(({ cursors, frames }) =>
      cursors.map(({ frame }) => ({ startFrame: frame, endFrame: frame + frames })),
    ),
    mendFrames: joins
      .filter(({ frame }, index) => !(frame - joins[index - 1]?.frame < tape.frames(ROUGH_SEC)))
      .map(({ frame }) => frame + silences.headFrames),
    heardTwiceFrames,
    isHeardTwice: heardTwiceFrames === framesOf(sound),
    endsInSound: silences.endsInSound,
  };
}

/** A lap that has come this far may be at its end already. If a lap that ends the other way does not tell, the opening of what follows will. */
function wishOf(tape: Tape, { cursors, position }: Chain, { laps, closed }: Evidence): Request | undefined {
  const arrived = cursors.filter(({ pass }) => pass.lap.arrivalFrame);
  const isNear = arrived.some(
    ({ pass, frame }) => Math.min(pass.endFrame, pass.lap.arrivalFrame ?? 0) - frame < tape.frames(ROUGH_SEC + 1),
  );
  const isHeard = (end: End): boolean =>
    closed.includes(end) ||
    triesOf(laps, "end", end, position) >= 2 ||
    arrived.some(({ pass }) => pass.lap.end === end);
  const wishes = arrived.flatMap(({ pass }) => pass.wish ?? []);
  return isNear && isHeard("repeat") && isHeard("leave")
    ? (wishes.find(({ follower }) => follower) ?? wishes[0])
    : undefined;
}

function decideOn(tape: Tape, evidence: Evidence): Decision {
  const { laps, verify, lengthFrames } = evidence;
  if (!laps.some(({ arrivalFrame, startFrame, endFrame }) => arrivalFrame || endFrame - startFrame > lengthFrames / 2))
    return { kind: "unproved", request: wholePlay(tape.wav.rate, evidence), position: 0 };
  const passes = passesOf(tape, evidence);
  const isQuick = !verify && laps.filter(({ start }) => start === "seek").length <= MAX_QUICK_SEEKS;
  const doubts = isQuick ? new Map(passes.map((pass) => [pass, doubtsOf(tape, pass, evidence)])) : undefined;
  const chain = chainOf(tape, passes, evidence, doubts);
  const proved = chain.isWhole && provedBy(tape, chain, evidence);
  if (proved) return proved;
  const wish = wishOf(tape, chain, evidence);
  if (!wish && isCrossfade(tape, passes, evidence)) return { kind: "crossfade" };
  const request = wish ?? requestFor(tape, chain, passes, evidence, doubts);
  return { kind: "unproved", request, position: chain.position };
}

export function decide(evidence: Evidence): Decision {
  const { wav, laps } = evidence;
  const tolerance = evidence.tolerance ?? toleranceOf(wav, laps);
  if (tolerance !== undefined) {
    using tape = openTape(wav, tolerance);
    return { ...decideOn(tape, evidence), tolerance };
  }
  if (laps.length >= TRIALS_SEC.length) return { kind: "never the same" };
  const ways = restWays(evidence).reverse();
  const request =
    ways.length > 0 ? startOf(ways[laps.length % ways.length], TRIALS_SEC[laps.length] * wav.rate) : undefined;
  return { kind: "unproved", request, position: 0 };
}
