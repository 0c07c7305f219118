// Stage 9: one entry for each play, and the level of each recording.

import { resolve } from "node:path";
import { type Loudest, peakDb } from "../encode/meter.ts";
import type { Stretch } from "../recording/compare.ts";
import type { Wav } from "../recording/wav-header.ts";
import type { Ledger } from "../report/ledger.ts";
import { sum } from "../system/statistics.ts";
import { isMusic, linkOfTrack, spotifyLink } from "../track/ids.ts";
import { type Entry, outcomeOf, type RecordingReport } from "../track/outcome.ts";
import { problems } from "../track/problems.ts";
import type { CutPlay } from "./cutting.ts";
import type { Source } from "./load.ts";
import type { Pool } from "./pool.ts";
import type { Delivery } from "./track-writer.ts";

const FRAMES_PER_JOB = 1 << 23;

export function entryOf(play: CutPlay, delivery: Delivery | undefined): Entry {
  const { info, ref, cut, track, choice, anchorFrame } = play;
  const seconds = (frame: number): number => Math.round((frame * 1000) / play.recording.wav.rate) / 1000;
  const { startFrame = Math.max(0, anchorFrame), endFrame = Math.max(0, anchorFrame, play.endFrame) } = cut ?? {};
  const measured = delivery?.measured;
  return {
    ...(typeof choice === "object"
      ? choice
      : (delivery?.outcome ?? outcomeOf((delivery ?? play).problem ?? problems.unproven()))),
    id: ref.id,
    link: spotifyLink(ref),
    url: ref.id ? undefined : linkOfTrack(track),
    title:
      info?.title ?? track.title ?? (!isMusic(ref) ? "Advertisement" : (ref.id ?? track.url ?? track.trackId ?? "")),
    artists: info?.artists ?? [],
    album: info?.album,
    playSec: seconds(play.frame),
    startSec: seconds(startFrame),
    endSec: seconds(endFrame),
    ...(cut && { startFrame, endFrame }),
    ...(measured && { peakDb: peakDb(measured.peak), clippedSamples: measured.clippedSamples }),
    warnings: [...new Set([...play.warnings, ...(delivery?.warnings ?? [])])],
  };
}

/** One entry for each play that was asked for. Of a track that gave no file, the last play is marked as missing. */
export function entriesOf(plays: CutPlay[], deliveries: Map<CutPlay, Delivery>): Map<CutPlay, Entry> {
  const entries = new Map(
    plays.filter(({ choice }) => choice !== "ignored").map((play) => [play, entryOf(play, deliveries.get(play))]),
  );
  for (const own of Map.groupBy(entries, ([{ key }]) => key).values()) {
    const isHad = own.some(([, { outcome }]) => outcome === "written" || outcome === "exists");
    for (const [play, entry] of own) {
      if (!isHad || !("remedy" in entry) || "path" in entry) continue;
      const { cause: _, remedy: __, ...rest } = entry;
      const reason = `It was started again, and another play of it was taken. ${play.retakeReason ?? ""}`.trim();
      entries.set(
        play,
        play.isGivenUp
          ? { ...rest, outcome: "duplicate", reason }
          : { ...entry, superseded: true, remedy: "Nothing is needed: another play of it is whole." },
      );
    }
    const [last, entry] = own[own.length - 1];
    if (!isHad && "remedy" in entry && !own.some(([play]) => play.isSkippedByRecord))
      entries.set(last, { ...entry, missing: true });
  }
  return entries;
}

/** From the tracks that were measured, and a scan of what lies between them. */
async function levelOf(
  wav: Wav,
  known: (Stretch & Loudest)[],
  pool: Pool,
): Promise<Pick<RecordingReport, "peakDb" | "clippedSamples">> {
  const rest: Stretch[] = [];
  let frame = 0;
  for (const { startFrame, endFrame } of [...known, { startFrame: wav.frames, endFrame: wav.frames }]) {
    for (; frame < startFrame; frame += FRAMES_PER_JOB)
      rest.push({ startFrame: frame, endFrame: Math.min(startFrame, frame + FRAMES_PER_JOB) });
    frame = endFrame;
  }
  const all = [...known, ...(await Promise.all(rest.map((stretch) => pool.run("peak", { wav, ...stretch }))))];
  return {
    peakDb: peakDb(Math.max(0, ...all.map(({ peak }) => peak))),
    clippedSamples: sum(all.map(({ clippedSamples }) => clippedSamples)),
  };
}

export async function reportOn(
  recording: Source,
  entries: Map<CutPlay, Entry>,
  deliveries: Map<CutPlay, Delivery>,
  pool: Pool,
  ledger: Ledger,
): Promise<RecordingReport> {
  const { wav, startUnixSec } = recording;
  const own = [...entries.keys()].filter((play) => play.recording === recording);
  const known = own.flatMap((play) => {
    const measured = deliveries.get(play)?.measured;
    return play.cut && measured ? [{ ...play.cut, ...measured }] : [];
  });
  const identity = { path: resolve(wav.path), startUnixSec, durationSec: wav.frames / wav.rate, rate: wav.rate };
  const { peakDb, clippedSamples } = ledger.recordingLike(identity) ?? (await levelOf(wav, known, pool));
  const tracks = own.flatMap((play) => entries.get(play) ?? []);
  return { ...identity, peakDb, clippedSamples, tracks };
}
