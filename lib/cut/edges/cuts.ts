// Plays, lengths and levels in; a cut or a reason for each play out. docs/cutting.md explains the method.

import type { Splice } from "../../recording/wav-header.ts";
import { refOfPlayerTrack } from "../../track/ids.ts";
import { type Impairment, impairments, spoils } from "../../track/impairments.ts";
import { roundingMsOf } from "../../track/length.ts";
import { AUDIBLE_DB } from "../plays/silences.ts";
import { align, windowsOf } from "./align.ts";
import { JOIN_MS, joinShareOf, USUAL_JOIN_SHARE, usualGapMs, withDelays, withRounding } from "./calibration.ts";
import { confidenceOf, HOPELESS, impairmentOfPlacement } from "./certainty.ts";
import { type Envelopes, type Levels, msAtFrame, quietRun, type Range } from "./envelope.ts";
import { type Evidence, weighEvidence } from "./evidence.ts";
import type { Side, Surroundings } from "./inspect.ts";
import { findOverlaps } from "./overlaps.ts";
import { type Prior, ROUNDED_SHARE, type TimedPlay } from "./priors.ts";
import { type Audio, refineRun } from "./refine.ts";
import { endInSilence, endsSuddenly } from "./rounded-ends.ts";

/** Less silence than this beside a cut is no sign that the player was between tracks. */
const MIN_GAP_MS = 20;

/** A cut may begin this long after the first sound, as a start can be faded in. */
const MAX_OPENING_MS = 20;
/** Sound this near a track shows that the sink was alive. */
const ALIVE_MS = 8000;
const OWNS_NONE = { head: false, tail: false, all: false };

/** Zero stands for a level that was not measured. */
const isSound = (db: number): boolean => db < 0 && db > AUDIBLE_DB;

export interface Cut {
  startFrame: number;
  endFrame: number;
  confidence: number;
  /** Of a take of several spans: where the samples of these frames lie. */
  splices?: Splice[];
}

/** Where a play lies, if it may be whole, and all that the log and the alignment say against it. */
export type Found = { impairments: Impairment[] } & (
  | { cut: Cut; surroundings: Surroundings }
  | { cut?: undefined; surroundings?: undefined }
);

interface Candidate {
  index: number;
  startMs: number;
  endMs: number;
  confidence: number;
}

function priorsOf(plays: TimedPlay[], rate: number): Prior[] {
  const timed = plays.filter(({ lengthMs }) => lengthMs !== undefined);
  const areAllRounded = timed.length > 1 && timed.every(roundingMsOf);
  // Holes that another take of the track does not have are dropouts. They change the length, which would move the neighbours' cuts.
  const unholed = new Set(
    plays.filter((play) => play.isFollowed && !play.hasHoles && !play.impairments.some(spoils)).map(({ key }) => key),
  );
  const obeysRecord = plays.some(({ opening }) => opening);
  return plays.map((play) => {
    const isLikely = areAllRounded || refOfPlayerTrack(play.track).id !== undefined;
    const [anchorMs, slackMs] = [msAtFrame(play.anchorFrame, rate), msAtFrame(play.slackFrames, rate)];
    const isBroken = play.impairments.some(spoils) || (play.hasHoles && play.isLogged && unholed.has(play.key));
    const mayLackSome = play.impairments.some(({ cause }) => cause === "dropout");
    const steadiness = play.hasHoles || mayLackSome ? "holed" : play.steadiness;
    return {
      anchorMs,
      lengthMs: isBroken ? undefined : play.lengthMs,
      roundedShare: roundingMsOf(play) && ROUNDED_SHARE[isLikely ? "likely" : "unlikely"],
      announced: { ms: msAtFrame(play.frame, rate) },
      position: play.isFollowed ? { ms: anchorMs, slackMs, steadiness } : undefined,
      opening: play.opening && {
        fromMs: msAtFrame(play.opening.frame, rate),
        toMs: msAtFrame(play.opening.endFrame, rate),
      },
      isLogged: play.isLogged,
      mayLackSome,
      isHeldStrictly: obeysRecord && !roundingMsOf(play),
    };
  });
}

/** Which silences of a followed play are its own, because the sink is shown to be alive around them. */
function ownSilences(
  levels: Levels,
  { startMs, endMs }: Candidate,
  isFirst: boolean,
  isLast: boolean,
): Surroundings["ownsSilence"] {
  const soundsIn = (fromMs: number, toMs: number): boolean => levels.subarray(Math.max(0, fromMs), toMs).some(isSound);
  const [before, after] = [soundsIn(startMs - ALIVE_MS, startMs), soundsIn(endMs, endMs + ALIVE_MS)];
  const [head, tail] = [before || isFirst, after || isLast];
  return { head, tail, all: head && tail && (before || after) };
}

/** Of a play that record started out of silence: whether its start fits between that command and the first sound. */
function impairmentOfOpening(
  { opening, isHeldStrictly }: Prior,
  startMs: number,
  levels: Levels,
): Impairment | undefined {
  if (!opening) return undefined;
  // Sound before the start is the track's opening, or something that the player still held.
  if (startMs > opening.toMs + MAX_OPENING_MS && levels.subarray(opening.toMs, startMs).some(isSound))
    return impairments.soundBefore();
  // By its length it began before it was told to, so the player left out its first moments. They may have been silent.
  const isEarly = isHeldStrictly && startMs < opening.fromMs && startMs < opening.toMs - MAX_OPENING_MS;
  return isEarly ? { ...impairments.droppedOpening(), weight: "suspicion" } : undefined;
}

/** Where `findCuts` needs the levels. */
export function searchRanges(plays: TimedPlay[], rate: number, totalMs: number, radiusMs: number): Range[] {
  return priorsOf(plays, rate)
    .flatMap((prior) => Object.values(windowsOf(prior, radiusMs, totalMs)))
    .filter(({ fromMs, toMs }) => toMs > fromMs);
}

/** Makes near cuts one. Of two spans that overlap, the less sure gives way, and is dropped if nothing is left. */
function withoutOverlaps(spans: Candidate[]): Candidate[] {
  const kept: Candidate[] = [];
  for (const span of spans) {
    for (let last = kept.at(-1); last && span.startMs - last.endMs <= JOIN_MS; last = kept.at(-1)) {
      if (span.confidence > last.confidence || span.startMs > last.endMs) last.endMs = span.startMs;
      else span.startMs = last.endMs;
      if (last.endMs - last.startMs > 2 * JOIN_MS) break;
      kept.pop();
    }
    if (span.endMs - span.startMs > 2 * JOIN_MS) kept.push(span);
  }
  return kept;
}

function joinedRuns(spans: Candidate[]): Candidate[][] {
  const runs: Candidate[][] = [];
  for (const [index, span] of spans.entries()) {
    if (spans[index - 1]?.endMs === span.startMs) runs[runs.length - 1].push(span);
    else runs.push([span]);
  }
  return runs;
}

/** What lies beyond a cut: `neighbourMs` is the facing cut of the adjacent play, if that play is whole. */
function sideOf({ levels, floorDb }: Evidence, ms: number, direction: 1 | -1, neighbourMs: number | undefined): Side {
  const distanceMs = Math.abs((neighbourMs ?? Number.POSITIVE_INFINITY) - ms);
  const runUnder = (db: number): number => quietRun(levels, ms + direction, direction, db, distanceMs);
  if (runUnder(AUDIBLE_DB) + JOIN_MS >= distanceMs) return { kind: "track", gapSec: distanceMs / 1000 };
  const gapMs = runUnder(floorDb);
  return { kind: gapMs >= MIN_GAP_MS || ms === 0 || ms === levels.length ? "silence" : "sound", gapSec: gapMs / 1000 };
}

export function findCuts(plays: TimedPlay[], envelopes: Envelopes, audio: Audio, radiusMs: number): Found[] {
  const { levels } = envelopes;
  const announced = priorsOf(plays, audio.rate);
  const overlaps = findOverlaps(plays, audio.rate);
  const priors = announced.map((prior, index) => (overlaps[index] ? { ...prior, lengthMs: undefined } : prior));
  const evidence = weighEvidence(envelopes, searchRanges(plays, audio.rate, levels.length, radiusMs));
  const first = align(priors, { evidence, radiusMs, joinShare: USUAL_JOIN_SHARE });
  const joinShare = joinShareOf(first);
  const keys = plays.map(({ key }) => key);
  const calibrated = withRounding(withDelays(priors, keys, first, evidence), first);
  const placements = align(calibrated, { evidence, radiusMs, joinShare });
  const aligned = placements.map((placement, index) => ({
    prior: calibrated[index],
    placement,
    lengthMs: plays[index].lengthMs,
    isExplained: plays[index].isSkippedByRecord || plays[index].impairments.some((one) => spoils(one) && one.isMishap),
  }));

  const found = plays.map((play, index): Impairment[] => {
    const overlapMs = overlaps[index];
    if (overlapMs && !play.isSkippedByRecord) return [impairments.overlapped(overlapMs / 1000), ...play.impairments];
    if (play.impairments.some(spoils)) return play.impairments;
    if (play.lengthMs === undefined) return [impairments.noLength()];
    if (priors[index].lengthMs === undefined) return [impairments.outage("another take does not have its holes")];
    const { span } = placements[index];
    return [
      ...play.impairments,
      impairmentOfPlacement(aligned, index, levels) ?? [],
      (span && impairmentOfOpening(priors[index], span.start.ms, levels)) ?? [],
      play.mayBeCutShort && roundingMsOf(play) && span && endsSuddenly(span, evidence) ? impairments.mayLackEnd() : [],
    ].flat();
  });
  const candidates = placements.flatMap((placement, index): Candidate[] => {
    const { span, wholeShare } = placement;
    // A certain cut always prevails over a doubtful one.
    const confidence = confidenceOf(placement) * (found[index].length > 0 ? 0.5 : 1);
    if (!span || wholeShare < HOPELESS) return [];
    const limitMs = placements[index + 1]?.span?.start.ms ?? levels.length;
    const endMs = roundingMsOf(plays[index]) ? endInSilence(plays[index], span, limitMs, evidence) : span.end.ms;
    return [{ index, startMs: span.start.ms, endMs, confidence }];
  });
  const spans = withoutOverlaps(candidates);
  const wholeSpans = new Map(
    spans.filter(({ index }) => placements[index].wholeShare > 0.5).map((span) => [span.index, span]),
  );

  // A play that gets no cut cannot be heard or accepted, so it is spoiled, whatever spoke against it.
  const results = found.map(
    (own): Found => ({
      impairments: own.some(spoils) ? own : [...own, { ...impairments.unproven(), weight: "spoiled" }],
    }),
  );
  const usualGapSec = usualGapMs(placements) / 1000;
  let lastFrame = 0;
  for (const run of joinedRuns(spans)) {
    const frames = refineRun(
      audio,
      [run[0].startMs, ...run.map(({ endMs }) => endMs)],
      run.map(({ index }) => plays[index].lengthMs ?? 0),
    );
    for (const [at, span] of run.entries()) {
      const { index, startMs, endMs, confidence } = span;
      const { isFollowed, isLogged, isFromRest, mayBeCutShort } = plays[index];
      const surroundings = {
        before: sideOf(evidence, startMs, -1, wholeSpans.get(index - 1)?.endMs),
        after: sideOf(evidence, endMs, 1, wholeSpans.get(index + 1)?.startMs),
        usualGapSec,
        isFollowed,
        mayBeCutShort,
        isLogged,
        isNextCertain: found[index + 1]?.length === 0,
        isNatural:
          !isFromRest &&
          !found[index - 1]?.some(({ cause }) => cause === "skipped" || cause === "no-metadata") &&
          !plays[index - 1]?.impairments.some(spoils),
        ownsSilence:
          isFollowed && plays[index].impairments.length === 0
            ? ownSilences(levels, span, span === spans[0], span === spans.at(-1))
            : OWNS_NONE,
      };
      const startFrame = Math.max(lastFrame, frames[at]);
      if (frames[at + 1] <= startFrame) continue;
      lastFrame = frames[at + 1];
      results[index] = {
        cut: { startFrame, endFrame: lastFrame, confidence },
        surroundings,
        impairments: found[index],
      };
    }
  }
  return results;
}
