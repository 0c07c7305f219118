// From the hearings so far to "these spans" or "hear this next". It reads the recording, and touches nothing else.

import type { Stretch } from "../../recording/samples.ts";
import { framesOf, splicesOf } from "../../recording/spans.ts";
import { sum } from "../../system/statistics.ts";
import { type Chain, chainOf } from "./chain.ts";
import { doubtsOf } from "./doubts.ts";
import { earlinessOf, OVERLAP_SEC, type Pass, passesFromRest, passesOf, placeFollower } from "./edges.ts";
import { type Evidence, type Heard, type Request, ROUGH_SEC, TRIES, triesOf } from "./laps.ts";
import { requestFor, startOf, wholePlay } from "./requests.ts";
import { silencesOf, soundSpans, withSilences } from "./silences.ts";
import { openTape, type Tape } from "./tape.ts";
import { TRIALS_SEC, toleranceOf } from "./tolerance.ts";

/** A track that follows is started no more often than this. */
const MAX_FOLLOWER_STARTS = 2 * TRIES + 2;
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

const restWays = ({ closed }: Heard) => (["link", "rewind"] as const).filter((way) => !closed.includes(way));

/** The player goes on well before the track's length is up, each time or into a blend with what follows. */
function isCrossfade(tape: Tape, passes: Pass[], evidence: Evidence): boolean {
  const arrived = passes.filter(({ lap }) => lap.arrivalFrame !== undefined);
  const earlyBy = (seconds: number): Pass[] =>
    arrived.filter(({ lap }) => earlinessOf(lap, evidence) > tape.frames(seconds));
  const blendedOf = (some: Pass[]): number => some.filter(({ ending }) => ending === "blended").length;
  return (
    blendedOf(earlyBy(ROUGH_SEC)) > 1 ||
    (arrived.length >= TRIES && earlyBy(ROUGH_SEC).length === arrived.length) ||
    (arrived.every(({ ending }) => ending !== "known") && blendedOf(earlyBy(OVERLAP_SEC)) >= TRIES)
  );
}

/** Ends each pass that ran on into this track. Returns the start of it that would make those ends surer, if any would. */
function placeFollowers(
  tape: Tape,
  passes: Pass[],
  name: string,
  heard: Heard,
  evidence: Evidence,
): Request | undefined {
  // Only its opening is at stake, so it has no end and does not repeat.
  const own = {
    ...evidence,
    laps: heard.laps,
    closed: [...heard.closed, "repeat", "leave", "seek"],
    lengthFrames: 2 ** 40,
  } satisfies Evidence;
  const starts = passesFromRest(tape, heard.laps);
  const chain = chainOf(tape, starts, own, undefined, 1);
  const proved = chain.links[0]?.cursors.map(({ pass, frame }) => ({ ...pass, opening: frame }));
  const areWhole = proved !== undefined || starts.length >= MAX_FOLLOWER_STARTS;
  const request = areWhole ? undefined : requestFor(tape, chain, starts, own);
  const left = passes.filter(({ lap, ending }) => lap.follower === name && ending === "open");
  if (starts.length > 0 || !request) for (const pass of left) placeFollower(tape, pass, proved ?? starts, areWhole);
  if (!request || left.every(({ ending }) => ending === "known")) return undefined;
  const untilFrames = Number.isFinite(request.untilFrames)
    ? request.untilFrames
    : tape.frames(TRIALS_SEC[Math.min(starts.length, TRIALS_SEC.length - 1)]);
  return { ...request, untilFrames, follower: name };
}

/** Undefined if neither the stated length nor a lap's last position bears the take's length out, as when laps of music that loops agree on a wrong round. */
function provedBy(tape: Tape, chain: Chain, evidence: Evidence): Proved | undefined {
  const sound = soundSpans(tape, chain.links);
  const silences = silencesOf(tape, chain, sound, evidence);
  const spans = withSilences(tape, sound, silences, evidence);
  const shortFrames = evidence.lengthFrames - framesOf(spans);
  const isBorneOut = [0, ...evidence.laps.map((lap) => earlinessOf(lap, evidence))].some(
    (earlyFrames) => Math.abs(shortFrames - earlyFrames) <= tape.frames(LENGTH_SEC),
  );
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

/** The repeats that have unexplained sound before their seam, unless another repeat has none. */
function disputedOf(passes: Pass[]): Pass[] {
  const repeats = passes.filter(({ lap }) => lap.end === "repeat");
  return repeats.some(({ ending }) => ending === "known") ? [] : repeats.filter(({ ending }) => ending === "disputed");
}

function decideOn(tape: Tape, evidence: Evidence): Decision {
  const { laps, verify, followers } = evidence;
  if (
    laps.every(({ arrivalFrame }) => arrivalFrame === undefined) &&
    !laps.some(({ endFrame, startFrame }) => endFrame - startFrame > evidence.lengthFrames / 2)
  )
    return { kind: "unproved", request: wholePlay(tape.wav.rate, evidence), position: 0 };
  const passes = passesOf(tape, evidence);
  const asked = Object.entries(followers).map(([name, heard]) => placeFollowers(tape, passes, name, heard, evidence));
  const isQuick = !verify && laps.filter(({ start }) => start === "seek").length <= MAX_QUICK_SEEKS;
  const doubts = !isQuick ? undefined : new Map(passes.map((pass) => [pass, doubtsOf(tape, pass, evidence)]));
  const chain = chainOf(tape, passes, evidence, doubts);
  const [disputed, soundFrames] = [disputedOf(passes), sum(chain.links.map(({ frames }) => frames))];
  // A repeat that is no longer than the chain has no opening that the chain lacks.
  const hasOpening =
    disputed.length === 0 || disputed.some(({ opening = Number.NaN, endFrame }) => endFrame - opening <= soundFrames);
  const proved = chain.isWhole && hasOpening && provedBy(tape, chain, evidence);
  if (proved) return proved;
  if (isCrossfade(tape, passes, evidence)) return { kind: "crossfade" };

  // A lap that has come this far may be at its end already. The opening of what follows it will tell.
  const waiting = chain.cursors.filter(
    ({ pass, frame }) =>
      pass.ending !== "known" && (pass.lap.arrivalFrame ?? Number.NaN) - frame < tape.frames(ROUGH_SEC + 1),
  );
  const hasRepeat =
    evidence.closed.includes("repeat") ||
    triesOf(laps, "end", "repeat", chain.position) >= 2 ||
    chain.cursors.some(({ pass }) => pass.lap.end === "repeat" && pass.lap.arrivalFrame);
  const ofFollower = asked.find(
    (request) => request && hasRepeat && waiting.some(({ pass }) => pass.lap.follower === request.follower),
  );
  // Whose the sound before a repeat is, the other way of starting may tell.
  const untried =
    disputed.length > 0
      ? restWays(evidence)
          .filter((way) => triesOf(laps, "start", way, 0) < TRIES)
          .sort((a, b) => triesOf(laps, "start", a, 0) - triesOf(laps, "start", b, 0))[0]
      : undefined;
  const request = (untried && startOf(untried, 0)) ?? ofFollower ?? requestFor(tape, chain, passes, evidence, doubts);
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
  const ways = restWays(evidence);
  const request =
    ways.length > 0 ? startOf(ways[laps.length % ways.length], TRIALS_SEC[laps.length] * wav.rate) : undefined;
  return { kind: "unproved", request, position: 0 };
}
