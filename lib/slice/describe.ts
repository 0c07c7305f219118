// Stage 2: gives each play its metadata and length: from the Web API where it answers, else from the player.

import { withLocalTags } from "../library/local-file.ts";
import { BadItem, connectApi } from "../spotify/api.ts";
import { type Catalogue, localeLanguage, NoApi, openCatalogue } from "../spotify/catalogue.ts";
import { findConfig } from "../spotify/config.ts";
import { causeOf, UserError, type Warn } from "../system/errors.ts";
import { refOfPlayerTrack, type TrackRef } from "../track/ids.ts";
import { infoFromPlayer, type TrackInfo } from "../track/info.ts";
import type { LoadedPlay } from "./load.ts";
import type { ApiOptions } from "./options.ts";

export interface DescribedPlay extends LoadedPlay {
  ref: TrackRef;
  /** Undefined for an ad, and where no source knows the track. */
  info: TrackInfo | undefined;
  lengthMs: number | undefined;
  /** Why the Web API gave nothing. */
  failure: unknown;
}

export function catalogueFor(
  { config: given, isOffline, language = localeLanguage() }: ApiOptions,
  warn: Warn,
): Catalogue {
  const config = isOffline ? undefined : findConfig(given);
  const why = isOffline ? "--offline is given" : "it is not set up; run login init";
  return openCatalogue(config ? connectApi(config, language, warn) : new NoApi(why), language);
}

/** A whole number of seconds is likely rounded, so the other source may know better. */
function bestLength(...lengthsMs: (number | undefined)[]): number | undefined {
  const known = lengthsMs.filter((lengthMs) => lengthMs !== undefined && lengthMs > 0);
  return known.find((lengthMs = 0) => lengthMs % 1000 !== 0) ?? known[0];
}

async function describePlay(play: LoadedPlay, catalogue: Catalogue): Promise<DescribedPlay> {
  const { track } = play;
  const ref = refOfPlayerTrack(track);
  const told = ref.kind === "ad" ? undefined : infoFromPlayer(track);
  const described = (info: TrackInfo | undefined, failure?: unknown): DescribedPlay => {
    const notes = info && failure instanceof BadItem ? [`Its tags come from the player: ${causeOf(failure)}.`] : [];
    const lengthMs = info && bestLength(told?.lengthMs, info.lengthMs);
    return { ...play, ref, info, lengthMs, failure, warnings: [...play.warnings, ...notes] };
  };
  if (!ref.id) return described(told && (await withLocalTags(told, track.url)));
  return catalogue.describe(ref.kind, ref.id).then(
    (info) => described({ ...info, coverUrl: info.coverUrl ?? told?.coverUrl }),
    (error) => described(told, error),
  );
}

export async function describePlays(plays: LoadedPlay[], catalogue: Catalogue, warn: Warn): Promise<DescribedPlay[]> {
  const described = await Promise.all(plays.map((play) => describePlay(play, catalogue)));
  const outage = described.find(({ failure }) => failure !== undefined && !(failure instanceof BadItem))?.failure;
  if (outage && described.every(({ info }) => !info)) {
    const needed = outage instanceof NoApi ? "(set up with login init), but" : "but";
    throw new UserError(`The recording holds only Spotify ids, so it needs the Web API ${needed} ${causeOf(outage)}.`);
  }
  if (outage) warn(`Without the Web API (${causeOf(outage)}), tags come from the player, where it gave any.`);
  return described;
}
