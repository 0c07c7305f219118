// Stage 8: writes each track from its best take, with one gain for each album.

import pLimit from "p-limit";
import { startProgress } from "../cli/progress.ts";
import { type Measured, replayGains } from "../encode/loudness.ts";
import { safeGainDb, toGain } from "../encode/meter.ts";
import { causeOf } from "../system/errors.ts";
import { sum } from "../system/statistics.ts";
import { albumKeyOf } from "../track/identity.ts";
import type { CutPlay } from "./cutting.ts";
import type { SliceOptions } from "./options.ts";
import { isTake, type PlannedTrack, type Take } from "./plan.ts";
import type { Delivery, TrackWriter } from "./track-writer.ts";

/** So many tracks wait beyond those being encoded, fetching their albums and covers meanwhile. */
const LOOK_AHEAD = 4;

type DeliverSettings = Pick<SliceOptions, "gainDb" | "replayGain" | "keepUncertain" | "jobs">;

interface Chosen {
  track: PlannedTrack;
  delivery: Delivery;
}

const framesOf = ({ cut }: Take): number => cut.endFrame - cut.startFrame;
const unread = (take: Take, warnings: string[] = []): Delivery => ({ take, problem: take.problem, warnings });
const measuredOf = (deliveries: Delivery[]): Measured[] => deliveries.flatMap(({ measured }) => measured ?? []);

function failed(delivery: Delivery, error: unknown): Delivery {
  const reason = `It could not be written: ${causeOf(error)}.`;
  return {
    ...delivery,
    outcome: { outcome: "failed", cause: "error", reason, remedy: "Mend that and run slice again." },
  };
}

/** `plays` are all of the recordings': an album's other tracks count for its gain, so that one cut alone gets the same. */
export async function deliver(
  tracks: PlannedTrack[],
  plays: CutPlay[],
  writer: TrackWriter,
  { gainDb: wantedDb, replayGain, keepUncertain, jobs }: DeliverSettings,
): Promise<Map<CutPlay, Delivery>> {
  const deliveries = new Map<CutPlay, Delivery>();
  const limit = pLimit(jobs + LOOK_AHEAD);
  const advance = startProgress(sum(tracks.map(({ takes }) => framesOf(takes[0]))) * (replayGain ? 2 : 1));
  const keep = (delivery: Delivery): Delivery => deliveries.set(delivery.take, delivery) && delivery;

  /** Hardly any track needs a second pass, so the first one writes, unless the tags depend on what it measures. */
  async function choose(track: PlannedTrack): Promise<Chosen[]> {
    if (track.barredBy) {
      const reason = "It exists in the library, where nothing is replaced.";
      for (const take of track.takes)
        keep({ ...unread(take), outcome: { outcome: "exists", reason, path: track.barredBy } });
      return [];
    }
    let doubtful: Delivery | undefined;
    for (const take of track.takes.filter(({ problem }) => problem?.isDoubt !== false)) {
      const fresh = unread(take, track.warnings);
      const reading =
        take.problem || replayGain ? writer.measure(fresh, replayGain, wantedDb) : writer.write(fresh, track, wantedDb);
      const delivery = keep(await reading.catch((error) => failed(fresh, error)));
      if (delivery.outcome?.outcome === "failed") return [];
      if (delivery.problem?.isDoubt) doubtful ??= delivery;
      if (delivery.problem) continue;
      for (const other of track.takes.filter((candidate) => !deliveries.has(candidate) && !candidate.problem))
        keep({ ...unread(other), outcome: { outcome: "duplicate", reason: "Another play of it was taken." } });
      return [{ track, delivery }];
    }
    return keepUncertain && doubtful ? [{ track, delivery: doubtful }] : [];
  }

  async function finishAlbum(chosen: Chosen[], others: Take[]): Promise<void> {
    const own = new Set(chosen.map(({ delivery }) => delivery.take.key));
    const siblings = new Map(others.filter(({ key }) => !own.has(key)).map((take) => [take.key, take]));
    const heard = await limit.map(siblings.values(), (take) => writer.measure(unread(take), replayGain, wantedDb));
    for (const delivery of heard) if (!deliveries.has(delivery.take)) keep(delivery);
    const album = measuredOf([...chosen.map(({ delivery }) => delivery), ...heard].filter(({ problem }) => !problem));
    const albumPeak = Math.max(0, ...album.map(({ peak }) => peak));
    const albumValues = replayGains(album, toGain(safeGainDb(wantedDb, albumPeak)));
    await limit.map(chosen, async ({ track, delivery }) => {
      const [measured] = measuredOf([delivery]);
      const gainDb = safeGainDb(wantedDb, Math.max(albumPeak, measured.peak));
      if (delivery.outcome && gainDb === wantedDb) return;
      const note = `Attenuated by ${(wantedDb - gainDb).toFixed(2)} dB, because its album has samples beyond full scale.`;
      const noted = { ...delivery, warnings: [...delivery.warnings, ...(gainDb === wantedDb ? [] : [note])] };
      const values = delivery.problem ? replayGains([measured], toGain(gainDb)) : albumValues;
      keep(
        await writer
          .write(noted, track, gainDb, replayGain ? values(measured) : undefined)
          .catch((error) => failed(noted, error)),
      );
      if (replayGain) advance(framesOf(delivery.take));
    });
  }

  // What planning left behind would else be counted on top of the encoders' memory.
  Bun.gc(true);
  // The longest first, so that no core idles at the end.
  const queue = tracks.toSorted((a, b) => framesOf(b.takes[0]) - framesOf(a.takes[0]));
  const chosen = await limit.map(queue, (track) => choose(track).finally(() => advance(framesOf(track.takes[0]))));
  const whole = plays.filter(isTake).filter((take) => !(deliveries.get(take) ?? take).problem);
  const albums = Map.groupBy(whole, ({ info }) => albumKeyOf(info));
  const written = Map.groupBy(chosen.flat(), ({ delivery }) => albumKeyOf(delivery.take.info));
  await Promise.all([...written].map(([key, album]) => finishAlbum(album, albums.get(key) ?? [])));
  return deliveries;
}
