// A take as the reports show it, and a night as the ledger keeps it.

import { resolve } from "node:path";
import type { Flags } from "../cli/flags.ts";
import { countTracks, type Survey, type Take } from "../cut/survey.ts";
import { peakDb } from "../recording/meter.ts";
import type { Stretch } from "../recording/samples.ts";
import { spansOf } from "../recording/spans.ts";
import { legible } from "../system/raw-paths.ts";
import { isMusic, linkOfTrack, refOfPlayerTrack, spotifyLink } from "../track/ids.ts";
import { verdictOf } from "../track/impairments.ts";
import { type Entry, memoOfEntry, type Outcome, outcomeOf, type RecordingReport } from "../track/outcome.ts";
import { type Mirror, nightOf } from "./mirror.ts";
import type { Track } from "./state.ts";

export function entryOf(take: Take & { baseCut?: Stretch }, outcome: Outcome, warnings: string[] = []): Entry {
  const { info, cut, level, track, anchorFrame, failure, flaws } = take;
  const ref = refOfPlayerTrack(track);
  const seconds = (frame: number): number => Math.round((frame * 1000) / take.recording.wav.rate) / 1000;
  const { startFrame = Math.max(0, anchorFrame), endFrame = Math.max(0, anchorFrame, take.endFrame) } = cut ?? {};
  const notes = info && failure && !failure.isOutage ? [`Its tags come from the player: ${failure.cause}.`] : [];
  return {
    ...outcome,
    id: ref.id,
    link: spotifyLink(ref),
    url: ref.id ? undefined : linkOfTrack(track),
    title:
      info?.title ?? track.title ?? (isMusic(ref) ? (ref.id ?? track.url ?? track.trackId ?? "") : "Advertisement"),
    artists: info?.artists ?? [],
    album: info?.album,
    playSec: seconds(take.frame),
    startSec: seconds(startFrame),
    endSec: seconds(endFrame),
    ...(cut && { startFrame, endFrame }),
    ...(cut?.splices && { spans: spansOf(cut, cut.splices) }),
    ...(take.proof?.mendsSec.length && {
      mendsSec: take.proof.mendsSec.map((sec) => sec + seconds((take.baseCut?.startFrame ?? startFrame) - startFrame)),
    }),
    ...(level && { peakDb: peakDb(level.peak), clippedSamples: level.clippedSamples }),
    ...(flaws.length > 0 && { flaws }),
    warnings: [...take.warnings, ...notes, ...warnings],
  };
}

export const identityOf = ({ key, info, isSkippedByRecord }: Take): Entry["identity"] => ({
  key,
  info: info && { ...info, coverUrl: undefined },
  isPassedOver: isSkippedByRecord,
});

/** Of a take that gave no file in this run. `path` is that of a file which its track had before. */
export function idleOutcome(take: Take, path: string | undefined): Outcome {
  const [{ kind }, verdict] = [refOfPlayerTrack(take.track), verdictOf(take)];
  if (kind === "ad" || kind === "speech")
    return { outcome: "ad", reason: kind === "ad" ? "It is an advertisement." : "It is speech between songs." };
  if (path) return { outcome: "exists", reason: "It exists already.", path: legible(path) };
  if (!take.info && take.failure) {
    const remedy = take.failure.isOutage
      ? "Run slice again when the Web API answers."
      : "Check its id in the timestamps.";
    return { outcome: "failed", cause: "no-metadata", reason: `No metadata: ${take.failure.cause}.`, remedy };
  }
  return verdict.why ? outcomeOf(verdict) : { outcome: "duplicate", reason: "Another play of it was taken." };
}

export const trackOfTake = ({ byName }: Mirror, { key }: Take): Track | undefined => byName.get(key);

export function recordingReport(
  { wav, startUnixSec, peakDb, clippedSamples }: Survey,
  tracks: Entry[],
): RecordingReport {
  return {
    path: resolve(wav.path),
    startUnixSec,
    durationSec: wav.frames / wav.rate,
    rate: wav.rate,
    peakDb,
    clippedSamples,
    tracks,
  };
}

/** Each track of a night once, where it first played to its end. */
export function keysInOrder(takes: Take[]): string[] {
  const firsts = [...Map.groupBy(takes, ({ key }) => key).values()].map(
    (own) => own.find(({ isAbandoned }) => !isAbandoned) ?? own[0],
  );
  return firsts.sort((a, b) => a.frame - b.frame).map(({ key }) => key);
}

/** What a night gave stays as it was first counted, whatever the user decides later. */
export function yieldOf(mirror: Mirror, recording: Survey, takes: Take[]): { whole: number; missing: number } {
  const night = nightOf(mirror, recording);
  const isSame = night?.recording.durationSec === recording.wav.frames / recording.wav.rate;
  const { whole, missing } =
    (isSame && night.gave) || countTracks(takes.map((take) => ({ ...take, decision: undefined })));
  return { whole, missing };
}

/** Notes what a recording holds, so that its tracks keep their titles and reasons when it is gone. */
export function rememberNight(mirror: Mirror, recording: Survey, settings: Flags, isBeingDeleted?: boolean): void {
  const { wav, startUnixSec, failure } = recording;
  const takes = mirror.takes.filter((take) => take.recording === recording && isMusic(refOfPlayerTrack(take.track)));
  const wholeKeys = new Set(takes.filter((take) => verdictOf(take).kind === "whole").map(({ key }) => key));
  mirror.ledger.addNight({
    recording: { path: resolve(wav.path), startUnixSec, durationSec: wav.frames / wav.rate },
    gave: yieldOf(mirror, recording, takes),
    keys: keysInOrder(takes),
    ...{ failure, settings, isBeingDeleted },
  });
  for (const take of takes) {
    const outcome = idleOutcome(take, wholeKeys.has(take.key) ? wav.path : undefined);
    mirror.ledger.addMemo(memoOfEntry({ ...entryOf(take, outcome), identity: identityOf(take) }, startUnixSec));
  }
}
