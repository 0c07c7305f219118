// Carries out a step of decisions: works out which files a fresh slice would give with it, and makes the output folder so.

import { extname } from "node:path";
import { findTrack } from "../library/index.ts";
import type { MirrorTake } from "../mirror/cuts.ts";
import { type Decision, takeFinder } from "../mirror/decisions.ts";
import { trackOfTake } from "../mirror/entries.ts";
import { type Mirror, mirrorOf, nightOf } from "../mirror/mirror.ts";
import type { Track } from "../mirror/state.ts";
import { transact } from "../mirror/undo.ts";
import { causeOf, UserError } from "../system/errors.ts";
import type { Take } from "../takes/survey.ts";
import { verdictOf } from "../track/impairments.ts";
import type { Entry } from "../track/outcome.ts";
import { gainsOf, shareAlbumGain } from "./album-gain.ts";
import { deliver, type Workshop } from "./deliver.ts";
import { type SliceOptions, sliceOptions } from "./options.ts";
import { indexDoubts, isCutTake, isInOutput, type Order, planFiles } from "./plan.ts";

export interface Done {
  /** The takes that were written. */
  entries: Map<Take, Entry>;
  setAsideCount: number;
}

const ownFiles = (track: Track, mirror: Mirror): string[] =>
  [...track.files, ...track.badFiles].map(({ path }) => path).filter((path) => isInOutput(path, mirror));

/** One for each format that the track has in the output folder, as that file was made; else as its night was sliced. */
function optionsFor(track: Track, take: MirrorTake, mirror: Mirror): SliceOptions[] {
  const { template } = mirror;
  const ofNight = nightOf(mirror, take.recording)?.settings ?? {};
  const formats = new Set(
    ownFiles(track, mirror).flatMap((path) => /^\.(flac|mp3|opus)$/.exec(extname(path))?.[1] ?? []),
  );
  const settings = [...formats].map((format) => {
    const card = track.cards.findLast(({ entry }) => entry.outcome === "written" && entry.format === format);
    return card?.settings ?? { format: [format] };
  });
  return (settings.length > 0 ? settings : [ofNight]).map((flags) => sliceOptions({ template: [template], ...flags }));
}

/** `byFlags` are the options of a slice with --start or --end, which writes its track in any case. */
export async function carryOut(step: Decision[], workshop: Workshop, byFlags?: SliceOptions): Promise<Done> {
  const { mirror: before, pool, folder } = workshop;
  const mirror = await mirrorOf(before, [...before.steps, step]);
  const [gains, find, doubts] = [gainsOf(mirror, pool), takeFinder(mirror.takes), await indexDoubts(mirror.output)];
  const orders: Order[] = [];
  const unwanted: string[] = [];
  const albums = new Map<Track, Order>();
  for (const decision of step) {
    const [named] = decision.wish ? [] : find(decision);
    const track = named ? trackOfTake(mirror, named) : mirror.byName.get(decision.key ?? "");
    if (!track || decision.wish === "give-up") continue;
    const [best] = byFlags ? [named] : track.takes;
    const files = ownFiles(track, mirror);
    const isWhole = best !== undefined && isCutTake(best) && verdictOf(best).kind === "whole";
    const isOut = decision.verdict === "rejected" || decision.wish === "again";
    // A neighbour's file is written again only if it is in the output folder, and from this very take.
    const isWritten = decision.verdict !== undefined || (best === named && files.length > 0);
    if (isWhole && isWritten)
      orders.push(
        ...(byFlags ? [byFlags] : optionsFor(track, best, mirror)).map((options) => ({ track, take: best, options })),
      );
    const { info } = track;
    if (isOut)
      unwanted.push(...files, ...findTrack(doubts, info?.spotifyId, info, mirror.template).map(({ path }) => path));
    const member = named ?? best;
    if (member && isCutTake(member))
      albums.set(track, { track, take: member, options: byFlags ?? optionsFor(track, member, mirror)[0] });
  }
  // A track that joins or leaves an album can change how far all of it is attenuated.
  for (const take of new Set([...albums.values()].flatMap((order) => gains.albumOf(order.take.info)))) {
    const track = trackOfTake(mirror, take);
    const written = take.cards.at(-1)?.entry;
    if (!track || albums.has(track) || written?.outcome !== "written" || ownFiles(track, mirror).length === 0) continue;
    for (const options of optionsFor(track, take, mirror))
      if ((await gains.gainDbOf(take, options)) !== written.gainDb) orders.push({ track, take, options });
  }

  async function work(): Promise<Done> {
    for (const path of unwanted) await folder?.setAside(path, mirror.output);
    const entries = await deliver(await planFiles(orders, mirror), { mirror, pool, gains, folder });
    const failure = entries.find((entry) => entry.outcome === "failed");
    if (failure && "reason" in failure) throw new UserError(`${failure.title}: ${failure.reason}`);
    for (const { take, options } of folder ? albums.values() : []) {
      const written = entries.flatMap((entry, index) =>
        entry.outcome === "written" && orders[index].take.info.album === take.info.album ? [entry.path] : [],
      );
      if (options.replayGain && folder)
        await shareAlbumGain({ info: take.info, written, options }, mirror, gains, folder);
    }
    return {
      entries: new Map(orders.map(({ take }, index) => [take, entries[index]])),
      setAsideCount: unwanted.length,
    };
  }

  if (!folder) return work();
  try {
    return await transact(mirror.output, step, new Map(mirror.ledger.cards), (beforeChange) => {
      folder.beforeChange = beforeChange;
      return work();
    });
  } catch (error) {
    throw new UserError(`Nothing was changed. ${causeOf(error).replace(/^./, (first) => first.toUpperCase())}`);
  } finally {
    folder.beforeChange = () => {};
  }
}
