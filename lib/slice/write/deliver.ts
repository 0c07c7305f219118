// Makes one planned file: gathers its tags and its cover, has a worker encode it, and then puts it in place.

import { existsSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { coverLoader } from "../../library/covers.ts";
import { asideIn, COVERS_FOLDER, SRS_TEMPLATE } from "../../library/names.ts";
import type { LibraryFile } from "../../library/shelf.ts";
import type { Edit } from "../../library/tags/container.ts";
import { soundOf } from "../../library/tags/sound.ts";
import { receiptOf } from "../../mirror/chores.ts";
import { entryOf, identityOf } from "../../mirror/entries.ts";
import type { Mirror } from "../../mirror/mirror.ts";
import type { Track } from "../../mirror/state.ts";
import { NoApi } from "../../spotify/catalogue.ts";
import {
  discard,
  dropOwn,
  type Grounds,
  removeEmptyFolders,
  replace,
  writeOver,
  writeOwn,
} from "../../system/discard.ts";
import { causeOf, orNothing } from "../../system/errors.ts";
import { digest, flushInBackground } from "../../system/files.ts";
import type { Image } from "../../track/image.ts";
import { verdictOf } from "../../track/impairments.ts";
import { type Entry, outcomeOf } from "../../track/outcome.ts";
import { FLAW_TAG, gainTags, type Tags, tagsOf } from "../../track/tags.ts";
import { withTagsOf } from "../encode/edit-tags.ts";
import { mp3Rate } from "../encode/mp3.ts";
import type { Gains } from "./album-gain.ts";
import { coverPathOf } from "./cover-file.ts";
import type { OutputFolder, Workers } from "./output-folder.ts";
import type { Planned } from "./plan.ts";

export interface Workshop {
  mirror: Mirror;
  pool: Workers;
  /** Undefined in a dry run. */
  folder: OutputFolder | undefined;
}

/** Puts a file that is ready in its place. */
export type Landing = () => Entry;

type Located = Pick<LibraryFile, "path" | "sound">;

/** A file may be deleted if we wrote just these bytes, from a take that a recording still holds. Any other is set aside. */
function groundsFor(file: Located, { receipts, takes }: Track, output: string): Grounds {
  const receipt = receiptOf(file, receipts);
  const canBeCutAgain = receipt && !receipt.hasForeignTags && takes.some((take) => take.receipts.includes(receipt));
  return { digest: canBeCutAgain ? receipt.digest : undefined, aside: asideIn(output, relative(output, file.path)) };
}

/** Deletes a track's file from the output folder, or sets it aside. Returns where it went in that case. */
export function retire(file: Located, track: Track, { output, ledger }: Mirror): string | undefined {
  const receipt = receiptOf(file, track.receipts);
  const aside = discard(file.path, groundsFor(file, track, output));
  if (receipt && ledger.receipts.get(receipt.name) === receipt) ledger.receipts.delete(receipt.name);
  removeEmptyFolders(dirname(file.path), output);
  return aside;
}

/** The page's own copy, which outlasts the cache. */
function storeCover(output: string, { bytes, mime }: Image): string {
  const name = `${digest(bytes)}.${mime.split("/")[1]}`;
  if (!existsSync(join(output, COVERS_FOLDER, name))) writeOwn(join(output, COVERS_FOLDER, name), bytes);
  return name;
}

/** Returns the function that encodes one file under a partial name. */
export function deliverer({ mirror, pool, folder }: Workshop, gains: Gains): (plan: Planned) => Promise<Landing> {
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

  function writeCoverFile({ path, take, options }: Planned, cover: Image): void {
    try {
      const coverPath = coverPathOf(path, take.info, cover, options.template ?? SRS_TEMPLATE, warn);
      if (coverPath) writeOver(coverPath, cover.bytes, {}, { durable: true });
    } catch (error) {
      warn(`Cannot write the cover beside ${path}: ${causeOf(error)}.`);
    }
  }

  function land(
    plan: Planned,
    partial: string,
    entry: Entry,
    made: { digest: string; sound: string },
    cover: Image | undefined,
  ): Entry {
    const { track, take, root, path, replaced, options } = plan;
    const name = relative(root, path);
    const grounds = replaced ? groundsFor(replaced, track, output) : {};
    const asides: (string | undefined)[] = [];
    // Noted first, so that after a kill no file of ours is taken for the user's.
    if (!plan.isSpare) ledger.addSound(made.sound);
    try {
      plan.checkRoot?.();
      asides.push(replace(path, partial, grounds));
    } finally {
      removeEmptyFolders(dirname(path), root);
    }
    if (plan.isSpare) return entry;
    asides.push(...(plan.needless ?? []).map((old) => retire(old, track, mirror)));
    ledger.addReceipt({
      name,
      entry: { ...entry, identity: identityOf(take) },
      startUnixSec: take.recording.startUnixSec,
      cover: cover ? orNothing(() => storeCover(output, cover)) : ledger.receipts.get(name)?.cover,
      settings: options.shaping,
      ...made,
      hasForeignTags: (!options.force && asides[0] !== undefined) || undefined,
      baseCut: take.baseCut,
      isAccepted: take.decision === "accepted" || undefined,
      stepCount: mirror.steps.length,
    });
    if (options.coverFile && entry.outcome === "written" && cover) writeCoverFile(plan, cover);
    const kept = asides.flatMap((aside) => (aside ? [`The file that it replaces is kept as ${aside}.`] : []));
    return { ...entry, warnings: [...entry.warnings, ...kept] };
  }

  return async (plan) => {
    const { take, root, path, replaced, options } = plan;
    const { format, force } = options;
    if (plan.isBarred)
      return () =>
        entryOf(take, { outcome: "exists", reason: "It exists in the library, where nothing is replaced.", path });
    const verdict = verdictOf(take);
    const gainDb = await gains.gainDbOf(take, options);
    const warnings = [...(plan.warnings ?? [])];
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
    const file = into && { ...(await gather(plan, ofAudio, warnings)), path: into.partial(root) };
    const retagged = file && replaced && !force ? into.partial(root) : undefined;
    try {
      const encoded = await pool.run("encodeCut", { ...(await gains.jobOf(take)), format, gainDb, file });
      const facts = { path, format: format.name, ...encoded, gainDb, ...(take.isProved && { proved: true }) };
      const entry = entryOf(
        take,
        { ...(verdict.why ? outcomeOf(verdict) : { outcome: "written" }), ...facts },
        warnings,
      );
      if (!file) return () => entry;
      if (retagged) await withTagsOf(path, file.path, { tags: ofAudio }, retagged).finally(() => dropOwn(file.path));
      const partial = retagged ?? file.path;
      const [sum, sound] = await Promise.all([
        pool.run("digestOfFile", partial),
        soundOf(partial),
        flushInBackground(partial),
      ]);
      return () => land(plan, partial, entry, { digest: sum, sound }, file.cover);
    } catch (error) {
      for (const partial of [file?.path, retagged]) if (partial) dropOwn(partial);
      throw error;
    }
  };
}
