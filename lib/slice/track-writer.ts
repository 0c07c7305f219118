// One take to one file: gathers its tags and cover, has a worker encode it, and puts it in place.

import { rmSync } from "node:fs";
import type { Target } from "../encode/encoder.ts";
import type { Measured } from "../encode/loudness.ts";
import { mp3Rate } from "../encode/mp3.ts";
import { writeCoverFile } from "../library/cover-file.ts";
import { coverLoader } from "../library/covers.ts";
import { type Catalogue, NoApi } from "../spotify/catalogue.ts";
import { causeOf, type Warn } from "../system/errors.ts";
import { isSameFile, removeWithFolders } from "../system/files.ts";
import type { Image } from "../track/image.ts";
import type { TrackInfo } from "../track/info.ts";
import { type Outcome, outcomeOf } from "../track/outcome.ts";
import type { Problem } from "../track/problems.ts";
import { gainTags, type ReplayGain, tagsOf } from "../track/tags.ts";
import type { SliceOptions } from "./options.ts";
import type { OutputFolder } from "./output-folder.ts";
import type { PlannedTrack, Take } from "./plan.ts";
import type { Pool } from "./pool.ts";
import type { TrackJob, TrackResult } from "./track-job.ts";

export interface WriterSettings
  extends Pick<SliceOptions, "output" | "format" | "force" | "isOffline" | "coverFile" | "template"> {
  pool: Pool;
  catalogue: Catalogue;
  /** Undefined in a dry run. */
  folder: OutputFolder | undefined;
  warn: Warn;
  /** Is told of each file as it lands. */
  onFile(delivery: Delivery, waves: [string, string], cover: Image | undefined): void;
}

/** What reading a take showed, and what became of it. */
export interface Delivery {
  take: Take;
  problem: Problem | undefined;
  warnings: string[];
  measured?: Measured;
  /** Undefined while it has no file: the pass found fault with it, or the gain would have clipped. */
  outcome?: Outcome;
}

export interface TrackWriter {
  measure(delivery: Delivery, wantsLoudness: boolean, gainDb: number): Promise<Delivery>;
  write(delivery: Delivery, track: PlannedTrack, gainDb: number, replayGain?: ReplayGain): Promise<Delivery>;
}

export function trackWriter(settings: WriterSettings): TrackWriter {
  const { format, folder, warn } = settings;
  const loadCover = coverLoader(settings.isOffline);
  const placed = new Set<string>();

  const run = (
    { recording, cut, isProved }: Take,
    job: Pick<TrackJob, "gainDb" | "wantsLoudness" | "file">,
  ): Promise<TrackResult> =>
    settings.pool.run("track", {
      wav: recording.wav,
      ...cut,
      surroundings: cut.surroundings && { ...cut.surroundings, isProved },
      format,
      ...job,
    });

  function withResult(delivery: Delivery, { problem, warnings, waves: _, ...measured }: TrackResult): Delivery {
    const worse = problem && (!delivery.problem || !problem.isDoubt) ? problem : delivery.problem;
    return { ...delivery, measured, problem: worse, warnings: [...delivery.warnings, ...warnings] };
  }

  async function gather(
    info: TrackInfo,
    gain: ReplayGain | undefined,
    notes: string[],
  ): Promise<Pick<Target, "tags" | "cover">> {
    const [full, cover] = await Promise.all([
      settings.catalogue.complete(info).catch((error) => {
        if (!(error instanceof NoApi))
          warn(
            `Some albums' totals, label and copyright are left out of the tags: ${causeOf(error)}. Later, slice --retag brings them.`,
          );
        return info;
      }),
      info.coverUrl
        ? loadCover(info.coverUrl).catch((error) => void notes.push(`It has no cover: ${causeOf(error)}.`))
        : undefined,
    ]);
    return { tags: { ...tagsOf(full), ...(gain && gainTags(gain, format.name === "opus")) }, cover };
  }

  return {
    measure: async (delivery, wantsLoudness, gainDb) =>
      withResult(delivery, await run(delivery.take, { gainDb, wantsLoudness })),
    async write(delivery, track, gainDb, replayGain) {
      const { take } = delivery;
      const wasCertain = !delivery.problem;
      const { path, earlier } = wasCertain ? track.certain : track.doubtful;
      const mayReplace = placed.has(path) || earlier.some((one) => one === path || isSameFile(one, path));
      const isKept = !wasCertain && mayReplace && !placed.has(path) && !settings.force;
      const warnings = [...delivery.warnings];
      const file =
        folder && !isKept ? { ...(await gather(take.info, replayGain, warnings)), path: folder.partial() } : undefined;
      try {
        const result = await run(take, { gainDb, wantsLoudness: false, file });
        const read = withResult({ ...delivery, warnings }, result);
        if ((file && !result.isEncoded) || (read.problem && (wasCertain || !read.problem.isDoubt))) return read;
        const { rate } = take.recording.wav;
        if (format.name === "mp3" && mp3Rate(rate) !== rate)
          warn(`MP3 has no rate of ${rate} Hz, so the tracks are resampled to ${mp3Rate(rate)} Hz.`);
        const facts = { path, format: format.name, bits: result.bits, gainDb, ...(take.isProved && { proved: true }) };
        const written: Delivery = {
          ...read,
          outcome: read.problem ? { ...outcomeOf(read.problem), ...facts } : { outcome: "written", ...facts },
        };
        if (!file) return written;
        await folder?.place(file.path, path, mayReplace);
        placed.add(path);
        // A certain file also makes the doubtful one needless.
        for (const old of [...earlier, ...(wasCertain ? track.doubtful.earlier : [])])
          if (!isSameFile(old, path)) removeWithFolders(old, settings.output);
        if (settings.coverFile && wasCertain && file.cover)
          writeCoverFile(path, take.info, file.cover, settings.template, warn);
        settings.onFile(written, result.waves ?? ["", ""], file.cover);
        return written;
      } finally {
        if (file) rmSync(file.path, { force: true });
      }
    },
  };
}
