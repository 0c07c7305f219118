// Which files stand for which track. One file stands for one track, however many it resembles.

import { join } from "node:path";
import { type Copy, findTrack, type Index } from "../library/index.ts";
import { soundOf } from "../library/tags/sound.ts";
import { identityOfInfo, isSameRecording } from "../track/identity.ts";
import type { Stranger } from "./ledger.ts";
import { infosOf, type Sightings } from "./sightings.ts";

export interface Shelves {
  index: Index;
  template: string;
  output: string;
  strangers: Stranger[];
}

export interface Claims {
  copies: Copy[];
  /** They have its name or its tags, and were found to hold other audio. */
  otherFiles: Copy[];
}

/** The claims of each track, in their order. */
export function claimsOf(tracks: Sightings[], { index, template, output, strangers }: Shelves): Claims[] {
  const strangersOf = Map.groupBy(strangers, ({ key }) => key);
  const best = new Map<string, { track: Sightings; weakness: number }>();
  const found = tracks.map((track) => {
    const infos = infosOf(track);
    const all = [
      ...infos.flatMap((info) => findTrack(index, info.spotifyId, info, template)),
      ...track.names.flatMap((name) => findTrack(index, name, undefined, template)),
    ];
    const noted = track.names.flatMap((name) => strangersOf.get(name) ?? []);
    // The audio of a file in a library that is away cannot be read.
    const isStranger = ({ path }: Copy): boolean =>
      noted.some((one) => (soundOf(path) ? soundOf(path) === one.sound : path === one.path));
    const { copies = [], otherFiles = [] } = Object.groupBy(
      new Map(all.map((copy) => [copy.path, copy])).values(),
      (copy) => (isStranger(copy) ? "otherFiles" : "copies"),
    );
    // The track that a file was cut for has it; then the one that it matches by id, by tags or by name; then the nearest in length.
    for (const { path, match, identity } of copies) {
      const isCutFor = track.cards.some(({ name }) => join(output, name) === path);
      const apartMs = Math.abs((identity.lengthMs ?? 0) - (infos[0]?.lengthMs ?? 0));
      const weakness = (isCutFor ? -1 : ["id", "tags", "name"].indexOf(match)) * 1e10 + apartMs;
      if (weakness < (best.get(path)?.weakness ?? Number.POSITIVE_INFINITY)) best.set(path, { track, weakness });
    }
    return { copies, otherFiles };
  });
  return found.map(({ copies, otherFiles }, at) => ({
    copies: copies.filter(({ path }) => best.get(path)?.track === tracks[at]),
    otherFiles,
  }));
}

/** The library's files of the track's recording, on whichever release. */
export function otherReleasesOf(track: Sightings, { index, output, strangers }: Shelves): Copy[] {
  const own = infosOf(track)
    .map(identityOfInfo)
    .find(({ isrc }) => isrc);
  if (!own?.isrc || strangers.some(({ key }) => track.names.includes(key))) return [];
  return index
    .byIsrc(own.isrc)
    .flatMap(({ identity, ...file }) =>
      identity && !file.damage && file.root !== output && isSameRecording(identity, own)
        ? [{ ...file, identity, match: "tags" }]
        : [],
    );
}
