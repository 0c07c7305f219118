// All that a recording holds: each play with its cut and its impairments, and any sound that no play explains.

import { mapLimited } from "../library/folder-walk.ts";
import { peakDb } from "../recording/meter.ts";
import type { Recording } from "../recording/reader.ts";
import { isMusic, refOfPlayerTrack } from "../track/ids.ts";
import { type Findings, verdictOf } from "../track/impairments.ts";
import { cutPlays } from "./cutting.ts";
import type { Describe } from "./describe.ts";
import type { Readers } from "./jobs.ts";
import { judgePlays } from "./judge.ts";
import { findPlays } from "./plays/plays.ts";
import { ledPlays, meeting } from "./proved.ts";
import { type Scan, startScan } from "./scan.ts";
import type { SurveyedPlay } from "./surveyed-play.ts";
import { type Unexplained, unexplainedSound } from "./unexplained.ts";

/** A track is taken again within this time of its neighbours. */
const NEIGHBOUR_SEC = 3600;

export interface Survey extends Omit<Recording, "events" | "tornFrame"> {
  peakDb: number | null;
  clippedSamples: number;
  /** Why record ended, if that was a fault. */
  failure?: string;
  plays: SurveyedPlay[];
  unexplained: Unexplained[];
}

/** A play, with what other takes and the user have said of it. */
export type Take = SurveyedPlay & Findings & { recording: Survey };

export interface Surveying {
  describe: Describe;
  pool: Readers;
  searchWindowSec: number;
  /** What has been read of the recording already. */
  scan?: Scan;
}

export async function survey({ events, tornFrame, ...recording }: Recording, tools: Surveying): Promise<Survey> {
  const { wav } = recording;
  const { describe, pool, scan = startScan(wav.rate) } = tools;
  await scan.extend(wav, pool, true);
  // srs logs no silences, and older releases logged others, so those of the audio stand in for the log's.
  const heard = scan.silences().map((silence) => ({ ...silence, type: "silence" as const }));
  const found = findPlays([...events.filter(({ type }) => type !== "silence"), ...heard], wav.rate, wav.frames);
  const described = await mapLimited(found, async (play) => ({ ...play, ...(await describe(play.track)) }));
  const judged = await judgePlays(described, wav, scan, () => cutPlays(described, wav, pool, tools.searchWindowSec));
  const led = await mapLimited(ledPlays(events, wav), async (play): Promise<SurveyedPlay> => {
    const level = play.cut && scan.levelIn(wav, play.cut);
    return { ...play, level, ...(await describe(play.track)) };
  });
  const proved = led.flatMap(({ cut }) => cut ?? []);
  const followed = described.map((play, index): SurveyedPlay => {
    const { cut } = judged[index];
    const { track, key, frame, anchorFrame, endFrame, isSkippedByRecord, isAbandoned, retakeReason } = play;
    const { info, failure, lengthMs, isLengthExact } = play;
    return {
      ...{ track, key, frame, anchorFrame, endFrame, isSkippedByRecord, isAbandoned, retakeReason },
      ...{ info, failure, lengthMs, isLengthExact },
      ...judged[index],
      cut:
        cut &&
        meeting(
          cut,
          proved.filter(({ startFrame }) => Math.abs(startFrame - cut.startFrame) < NEIGHBOUR_SEC * wav.rate),
          wav,
        ),
      flaws: [...new Set(play.flaws.map(({ flaw }) => flaw))],
    };
  });
  const plays = [...followed, ...led].sort((a, b) => a.frame - b.frame);
  const { peak, clippedSamples } = scan.levelIn(wav, { startFrame: 0, endFrame: wav.frames });
  return {
    ...recording,
    peakDb: peakDb(peak),
    clippedSamples,
    failure: events.flatMap((event) => (event.type === "end" && event.failed ? [event.reason] : []))[0],
    plays,
    unexplained: unexplainedSound(plays, { wav, events, tornFrame }, scan),
  };
}

/** Tracks, not plays. One that record passed over on purpose is not missing. */
export function countTracks(takes: Take[]): Record<"whole" | "retaken" | "mended" | "missing", number> {
  const music = takes.filter(({ track }) => isMusic(refOfPlayerTrack(track)));
  const tracks = [...Map.groupBy(music, ({ key }) => key).values()];
  const isWhole = (own: Take[]): boolean => own.some((take) => verdictOf(take).kind === "whole");
  // A second take that proves the first, or a start again because the stream began on the speakers, mends nothing.
  const wasRetaken = (take: Take): boolean =>
    take.retakeReason !== undefined &&
    verdictOf(take).kind !== "whole" &&
    !(
      take.impairments.some(({ cause }) => cause === "began-midway") &&
      take.impairments.every(({ cause }) => cause === "began-midway" || cause === "skipped")
    );
  return {
    whole: tracks.filter(isWhole).length,
    retaken: tracks.filter((own) => own.some((take) => wasRetaken(take) || take.proof?.retakeCount)).length,
    mended: tracks.filter((own) => own.some(({ proof }) => proof?.mendsSec.length)).length,
    missing: tracks.filter((own) => !isWhole(own) && !own.every((take) => take.isSkippedByRecord)).length,
  };
}
