// Which files stand for which track. One file stands for one track, however many it resembles.

import { join } from "node:path";
import { type Copy, findCopies, findTrack, type Index } from "../library/index.ts";
import { identityOfInfo, isSameRecording } from "../track/identity.ts";
import { infosOf, type Sightings } from "./sightings.ts";

export interface Shelves {
  index: Index;
  template: string;
  output: string;
}

const MATCHES = ["id", "tags", "name", "sound"];

/** The files of each track, in their order. */
export function claimsOf(tracks: Sightings[], { index, template, output }: Shelves): Copy[][] {
  const best = new Map<string, { track: Sightings; weakness: number }>();
  const found = tracks.map((track) => {
    const infos = infosOf(track);
    const lengthMs = infos.find((info) => info.lengthMs)?.lengthMs;
    // A file that we cut for the track is the track, whatever has become of its name and its tags.
    const cut = track.receipts.flatMap(({ sound, entry }) =>
      sound && entry.outcome === "written" ? index.bySound(sound) : [],
    );
    const all: Copy[] = [
      ...cut.map((file): Copy => ({ ...file, identity: file.identity ?? { ids: [] }, match: "sound" })),
      ...infos.flatMap((info) => findTrack(index, { ...info, lengthMs: info.lengthMs ?? lengthMs }, template)),
      ...findCopies(index, { ids: track.names, lengthMs }, []),
    ];
    const copies = [...new Map(all.map((copy) => [copy.path, copy])).values()];
    // The track that a file was cut for has it; then the one that it matches best; then the nearest in length.
    for (const { path, match, identity } of copies) {
      const isCutFor = track.receipts.some(({ name }) => join(output, name) === path);
      const apartMs = Math.abs((identity.lengthMs ?? 0) - (lengthMs ?? 0));
      const weakness = (isCutFor ? -1 : MATCHES.indexOf(match)) * 1e10 + apartMs;
      if (weakness < (best.get(path)?.weakness ?? Number.POSITIVE_INFINITY)) best.set(path, { track, weakness });
    }
    return copies;
  });
  return found.map((copies, at) => copies.filter(({ path }) => best.get(path)?.track === tracks[at]));
}

/** The library's files of the track's recording, on whichever release. */
export function otherReleasesOf(track: Sightings, { index, output }: Shelves): Copy[] {
  const own = infosOf(track)
    .map(identityOfInfo)
    .find(({ isrcs }) => isrcs);
  return (own?.isrcs ?? [])
    .flatMap(index.byIsrc)
    .flatMap(({ identity, ...file }) =>
      own && identity && !file.damage && file.root !== output && isSameRecording(identity, own)
        ? [{ ...file, identity, match: "tags" }]
        : [],
    );
}
