// Stage 2: gives each play its metadata and length: from the Web API where it answers, else from the player.

import { withLocalTags } from "../library/local-file.ts";
import { BadItem, connectApi } from "../spotify/api.ts";
import { type Catalogue, localeLanguage, NoApi, openCatalogue } from "../spotify/catalogue.ts";
import { findConfig } from "../spotify/config.ts";
import { causeOf, UserError, type Warn } from "../system/errors.ts";
import { isMusic, refOfPlayerTrack, type TrackRef } from "../track/ids.ts";
import { infoFromPlayer, type TrackInfo } from "../track/info.ts";
import type { LoadedPlay } from "./load.ts";
import type { ApiOptions } from "./options.ts";

export interface DescribedPlay extends LoadedPlay {
  ref: TrackRef;
  /** Undefined for an ad, and where no source knows the track. */
  info: TrackInfo | undefined;
  lengthMs: number | undefined;
  isLengthExact: boolean;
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

/** The player knows what it played. Another source only sharpens a whole-second length: a relinked track may be another recording. */
function bestLength(toldMs: number | undefined, { lengthMs, isLengthExact }: TrackInfo): number | undefined {
  if (!toldMs || !lengthMs) return toldMs || lengthMs;
  return isLengthExact || (toldMs % 1000 === 0 && Math.abs(lengthMs - toldMs) < 1000) ? lengthMs : toldMs;
}

async function describePlay(play: LoadedPlay, catalogue: Catalogue): Promise<DescribedPlay> {
  const { track } = play;
  const ref = refOfPlayerTrack(track);
  const told = isMusic(ref) ? infoFromPlayer(track) : undefined;
  const described = (info: TrackInfo | undefined, failure?: unknown): DescribedPlay => {
    const notes = info && failure instanceof BadItem ? [`Its tags come from the player: ${causeOf(failure)}.`] : [];
    const lengthMs = info && bestLength(track.lengthUs && track.lengthUs / 1000, info);
    return {
      ...play,
      ref,
      info,
      lengthMs,
      isLengthExact: info?.isLengthExact === true,
      failure,
      warnings: [...play.warnings, ...notes],
    };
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
