// Writes the planned files: gathers the tags and the cover of each, has a worker encode it, and puts it in place.

import { existsSync, rmSync, writeFileSync } from "node:fs";
import { join, relative } from "node:path";
import pLimit from "p-limit";
import { startProgress } from "../cli/progress.ts";
import { mp3Rate } from "../encode/mp3.ts";
import { coverPathOf } from "../library/cover-file.ts";
import { coverLoader } from "../library/covers.ts";
import { COVERS_FOLDER, SRS_TEMPLATE } from "../library/names.ts";
import type { MirrorTake } from "../mirror/cuts.ts";
import { entryOf, identityOf } from "../mirror/entries.ts";
import type { Mirror } from "../mirror/mirror.ts";
import { NoApi } from "../spotify/catalogue.ts";
import { causeOf, orNothing } from "../system/errors.ts";
import { digest, writeAtomically } from "../system/files.ts";
import { collectAfter } from "../system/pool.ts";
import { sum } from "../system/statistics.ts";
import type { Edit } from "../tags/container.ts";
import { withTagsOf } from "../tags/edit.ts";
import { albumKeyOf } from "../track/identity.ts";
import type { Image } from "../track/image.ts";
import { verdictOf } from "../track/impairments.ts";
import { type Entry, outcomeOf } from "../track/outcome.ts";
import { FLAW_TAG, gainTags, type Tags, tagsOf } from "../track/tags.ts";
import { type Gains, shareAlbumGain } from "./album-gain.ts";
import type { OutputFolder, Workers } from "./output-folder.ts";
import type { Planned } from "./plan.ts";

/** So many tracks wait beyond those being encoded, fetching their albums and covers meanwhile. */
const LOOK_AHEAD = 4;

export interface Workshop {
  mirror: Mirror;
  pool: Workers;
  gains: Gains;
  /** Undefined in a dry run. */
  folder: OutputFolder | undefined;
}

const framesOf = ({ take: { cut } }: Planned): number => cut.endFrame - cut.startFrame;

/** The page's own copy, which outlasts the cache. */
function storeCover(output: string, { bytes, mime }: Image): string {
  const name = `${digest(bytes)}.${mime.split("/")[1]}`;
  if (!existsSync(join(output, COVERS_FOLDER, name))) writeAtomically(join(output, COVERS_FOLDER, name), bytes);
  return name;
}

/** Resolves to an entry for each of the planned files, in their order. One that could not be written has failed. */
export async function deliver(planned: Planned[], { mirror, pool, gains, folder }: Workshop): Promise<Entry[]> {
  const { catalogue, ledger, output, warn } = mirror;
  const loadCover = coverLoader(catalogue.isOffline);

  async function gather(plan: Planned, ofAudio: Tags, warnings: string[]): Promise<Edit> {
    const { info } = plan.take;
    // The new audio goes under the old file's tags, so nothing needs looking up.
    if (plan.replaced && !plan.options.force) return { tags: { ...tagsOf(info), ...ofAudio } };
    const [full, cover] = await Promise.all([
      catalogue.complete(info).catch((error) => {
        if (!(error instanceof NoApi))
          warn(
            `Some albums' totals, label and copyright are left out of the tags: ${causeOf(error)}. Later, slice --retag brings them.`,
          );
        return info;
      }),
      info.coverUrl
        ? loadCover(info.coverUrl).catch((error) => void warnings.push(`It has no cover: ${causeOf(error)}.`))
        : undefined,
    ]);
    return { tags: { ...tagsOf(full), ...ofAudio }, cover };
  }

  async function writeCoverFile({ path, take, options }: Planned, cover: Image, into: OutputFolder): Promise<void> {
    const partial = into.partial();
    writeFileSync(partial, cover.bytes);
    const coverPath = coverPathOf(path, take.info, cover, options.template ?? SRS_TEMPLATE, warn);
    // Another track of the album may get there first.
    if (coverPath)
      await into.place(partial, coverPath, false).catch((error) => error.code === "EEXIST" || Promise.reject(error));
  }

  async function write(plan: Planned): Promise<Entry> {
    const { take, path, replaced, options } = plan;
    const { format, force } = options;
    if (plan.isBarred)
      return entryOf(take, { outcome: "exists", reason: "It exists in the library, where nothing is replaced.", path });
    const verdict = verdictOf(take);
    const gainDb = await gains.gainDbOf(take, options);
    const warnings = [...plan.warnings];
    if (gainDb !== options.gainDb)
      warnings.push(
        `Attenuated by ${(options.gainDb - gainDb).toFixed(2)} dB, because its album has samples beyond full scale.`,
      );
    if (format.name === "mp3" && mp3Rate(take.recording.wav.rate) !== take.recording.wav.rate)
      warn(
        `MP3 has no rate of ${take.recording.wav.rate} Hz, so the tracks are resampled to ${mp3Rate(take.recording.wav.rate)} Hz.`,
      );
    const replayGain = options.replayGain && folder ? await gains.replayGainOf(take, options) : undefined;
    const ofAudio = { [FLAW_TAG]: take.flaws, ...(replayGain && gainTags(replayGain, format.name === "opus")) };
    const isKept = verdict.kind !== "whole" && replaced !== undefined && !force;
    const into = isKept ? undefined : folder;
    const file = into && { ...(await gather(plan, ofAudio, warnings)), path: into.partial() };
    const retagged = file && replaced && !force ? into.partial() : undefined;
    try {
      const encoded = await pool.run("encodeCut", { ...(await gains.jobOf(take)), format, gainDb, file });
      const facts = { path, format: format.name, ...encoded, gainDb, ...(take.isProved && { proved: true }) };
      const entry = entryOf(
        take,
        { ...(verdict.why ? outcomeOf(verdict) : { outcome: "written" }), ...facts },
        warnings,
      );
      if (!into || !file) return entry;
      if (retagged) await withTagsOf(path, file.path, { tags: ofAudio }, retagged);
      await into.place(retagged ?? file.path, path, replaced !== undefined);
      for (const old of plan.needless) into.remove(old);
      const { cover } = file;
      ledger.addCard({
        name: relative(output, path),
        entry: { ...entry, identity: identityOf(take) },
        startUnixSec: take.recording.startUnixSec,
        cover: cover ? orNothing(() => storeCover(output, cover)) : ledger.cards.get(relative(output, path))?.cover,
        settings: options.shaping,
      });
      if (options.coverFile && !verdict.why && cover)
        await writeCoverFile(plan, cover, into).catch((error) =>
          warn(`Cannot write the cover beside ${path}: ${causeOf(error)}.`),
        );
      return entry;
    } finally {
      for (const partial of [file?.path, retagged]) if (partial) rmSync(partial, { force: true });
    }
  }

  const failed = (take: MirrorTake, error: unknown): Entry =>
    entryOf(take, {
      outcome: "failed",
      cause: "error",
      reason: `It could not be written: ${causeOf(error)}.`,
      remedy: "Mend that and run slice again.",
    });

  collectAfter(planned.length);
  const advance = startProgress("Writing tracks", sum(planned.map(framesOf)));
  const entries = new Map<Planned, Entry>();
  // The longest first, so that no core idles at the end.
  await pLimit(pool.size + LOOK_AHEAD).map(
    planned.toSorted((a, b) => framesOf(b) - framesOf(a)),
    async (plan) => {
      entries.set(plan, await write(plan).catch((error) => failed(plan.take, error)));
      advance(framesOf(plan));
    },
  );
  const withGain = planned.filter((plan) => plan.options.replayGain && entries.get(plan)?.outcome === "written");
  for (const album of folder ? Map.groupBy(withGain, ({ take }) => albumKeyOf(take.info)).values() : []) {
    const [{ take, options }] = album;
    await shareAlbumGain(
      { info: take.info, written: album.map(({ path }) => path), options },
      mirror,
      gains,
      folder as OutputFolder,
    ).catch((error) => warn(`Some files keep their old album gain: ${causeOf(error)}.`));
  }
  return planned.flatMap((plan) => entries.get(plan) ?? []);
}
