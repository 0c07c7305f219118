// One album gain for each album, although its tracks come from several recordings.

import { dirname } from "node:path";
import type { Index } from "../library/index.ts";
import { causeOf, type Warn } from "../system/errors.ts";
import { isInside, realPath } from "../system/files.ts";
import { sum } from "../system/statistics.ts";
import type { Contents } from "../tags/container.ts";
import { editTags, readContents } from "../tags/tag-file.ts";
import { albumKeyOf, folded } from "../track/identity.ts";
import { albumArtistOf } from "../track/info.ts";
import { gainOfTags, gainTags, type ReplayGain } from "../track/tags.ts";
import type { Delivery } from "./track-writer.ts";

/** Gains that differ by less are one, rounded for different formats. */
const SAME_DB = 0.011;

interface Member {
  path: string;
  gain: ReplayGain;
  lengthMs: number;
  isOurs: boolean;
}

/** The loudness of the whole, from each track's loudness and length. */
function combinedGainDb(members: Member[]): number {
  const energy = sum(members.map(({ gain, lengthMs }) => lengthMs * 10 ** (-gain.trackGainDb / 10)));
  return -10 * Math.log10(energy / sum(members.map(({ lengthMs }) => lengthMs)));
}

/** Files in the output folder are brought into line. A library is never changed, so its gain stands. */
export async function shareAlbumGains(deliveries: Delivery[], index: Index, output: string, warn: Warn): Promise<void> {
  const written = deliveries.flatMap(({ take, outcome }) =>
    outcome?.outcome === "written" ? [{ info: take.info, path: outcome.path }] : [],
  );
  for (const album of Map.groupBy(written, ({ info }) => albumKeyOf(info)).values()) {
    const [{ info, path }] = album;
    const artist = folded(albumArtistOf(info) ?? "");
    const earlier = index
      .byAlbum(info.album ?? "")
      .filter(
        (file) =>
          dirname(file.path) === dirname(path) ||
          folded(file.identity?.albumArtist ?? file.identity?.artist ?? "").startsWith(artist),
      );
    if (earlier.length === 0) continue;
    const members: Member[] = [];
    for (const member of new Set([...earlier, ...album].map((file) => file.path))) {
      const { tags, lengthMs = 0 } = await readContents(member).catch((): Contents => ({ tags: {} }));
      const gain = gainOfTags(tags);
      if (gain) members.push({ path: member, gain, lengthMs, isOurs: isInside(realPath(member), realPath(output)) });
    }
    if (members.every(({ gain }) => Math.abs(gain.albumGainDb - members[0].gain.albumGainDb) < SAME_DB)) continue;
    const albumGainDb = members.find(({ isOurs }) => !isOurs)?.gain.albumGainDb ?? combinedGainDb(members);
    const albumPeak = Math.max(...members.map(({ gain }) => gain.albumPeak));
    for (const member of members.filter(({ isOurs }) => isOurs))
      await editTags(member.path, {
        tags: gainTags({ ...member.gain, albumGainDb, albumPeak }, member.path.endsWith(".opus")),
      }).catch((error) => warn(`Cannot set the album gain of ${member.path}: ${causeOf(error)}.`));
  }
}
