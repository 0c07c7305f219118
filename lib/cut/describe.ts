// Gives a play its metadata and length: from the Web API where it answers, else from the player and the file it played.

import { withLocalTags } from "../library/local-file.ts";
import { BadItem } from "../spotify/api.ts";
import type { Catalogue } from "../spotify/catalogue.ts";
import { causeOf } from "../system/errors.ts";
import type { PlayerTrack } from "../track/announced.ts";
import { isMusic, refOfPlayerTrack } from "../track/ids.ts";
import { infoFromPlayer, type TrackInfo, withKnown } from "../track/info.ts";
import { roundingMsOf, type Timed } from "../track/length.ts";

export interface Description extends Timed {
  /** Undefined for an ad, and where no source knows the track. */
  info: TrackInfo | undefined;
  /** Why the Web API gave nothing, and whether that is true of all tracks. */
  failure: { cause: string; isOutage: boolean } | undefined;
}

export type Describe = (track: PlayerTrack) => Promise<Description>;

/** The player knows what it played. Another source only sharpens a rounded length: a relinked track may be another recording. */
function bestLength(toldMs: number | undefined, { lengthMs, isLengthExact }: TrackInfo): number | undefined {
  if (!toldMs || !lengthMs) return toldMs || lengthMs;
  return isLengthExact || Math.abs(lengthMs - toldMs) < roundingMsOf({ lengthMs: toldMs }) ? lengthMs : toldMs;
}

export const describer =
  (catalogue: Pick<Catalogue, "describe">): Describe =>
  async (track) => {
    const ref = refOfPlayerTrack(track);
    const told = isMusic(ref) ? infoFromPlayer(track) : undefined;
    function described(info: TrackInfo | undefined, error?: unknown): Description {
      const lengthMs = info && bestLength(told?.lengthMs, info);
      const failure = error ? { cause: causeOf(error), isOutage: !(error instanceof BadItem) } : undefined;
      return { info: info && { ...info, lengthMs }, lengthMs, isLengthExact: info?.isLengthExact, failure };
    }
    if (!ref.id) return described(told && (await withLocalTags(told, track.url)));
    return catalogue.describe(ref.kind, ref.id).then(
      (listed) => {
        const info = withKnown(told, listed);
        return info.title ? described(info) : described(undefined, new BadItem("Spotify gives it no title"));
      },
      (error) => described(told, error),
    );
  };
