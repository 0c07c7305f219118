// Stage 2: gives each play its metadata and length: from the Web API where it answers, else from the player.

import { mapLimited } from "../library/folder-walk.ts";
import { withLocalTags } from "../library/local-file.ts";
import { BadItem } from "../spotify/api.ts";
import { type Catalogue, NoApi } from "../spotify/catalogue.ts";
import { causeOf, UserError, type Warn } from "../system/errors.ts";
import { isMusic, refOfPlayerTrack, type TrackRef } from "../track/ids.ts";
import { infoFromPlayer, type TrackInfo, withKnown } from "../track/info.ts";
import type { LoadedPlay } from "./load.ts";

export interface DescribedPlay extends LoadedPlay {
  ref: TrackRef;
  /** Undefined for an ad, and where no source knows the track. */
  info: TrackInfo | undefined;
  lengthMs: number | undefined;
  isLengthExact: boolean;
  /** Why the Web API gave nothing. */
  failure: unknown;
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
      info: info && { ...info, lengthMs },
      lengthMs,
      isLengthExact: info?.isLengthExact === true,
      failure,
      warnings: [...play.warnings, ...notes],
    };
  };
  if (!ref.id) return described(told && (await withLocalTags(told, track.url)));
  return catalogue.describe(ref.kind, ref.id).then(
    (listed) => {
      const info = withKnown(told, listed);
      return info.title ? described(info) : described(undefined, new BadItem("Spotify gives it no title"));
    },
    (error) => described(told, error),
  );
}

export async function describePlays(plays: LoadedPlay[], catalogue: Catalogue, warn: Warn): Promise<DescribedPlay[]> {
  const described = await mapLimited(plays, (play) => describePlay(play, catalogue));
  const outage = described.find(({ failure }) => failure !== undefined && !(failure instanceof BadItem))?.failure;
  if (outage && described.every(({ info }) => !info)) {
    const needed = outage instanceof NoApi ? "(set up with login init), but" : "but";
    throw new UserError(`The recording holds only Spotify ids, so it needs the Web API ${needed} ${causeOf(outage)}.`);
  }
  if (outage)
    warn(
      `Without the Web API (${causeOf(outage)}), tags come from the player, where it gave any. Once it answers, slice --retag brings its tags.`,
    );
  // A relinked track may have been played under both of its ids.
  const aliases = new Map<string, string>();
  for (const { key, info } of described)
    if (info?.relinkedId && !aliases.has(info.relinkedId) && described.some((play) => play.key === info.relinkedId))
      aliases.set(key, info.relinkedId);
  return described.map((play) => ({ ...play, key: aliases.get(play.key) ?? play.key }));
}
