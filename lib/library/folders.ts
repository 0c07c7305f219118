// One album is one folder: whatever case its names come in, and where no album artist is known.
import { readdirSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import type { PlayerTrack } from "../track/announced.ts";
import { folded } from "../track/identity.ts";
import { type TrackInfo, VARIOUS_ARTISTS } from "../track/info.ts";
import type { Index } from "./index.ts";
import { nameKey, stemOf } from "./names.ts";

/** What comes between an artist and a guest. */
const GUEST = /\s*[,;]\s+|\s+(?:[&/+x]|feat\.?|ft\.?|featuring|with|and|vs\.?)\s+|\s+\((?:feat|with)/gi;

/** Returns the function that spells a name's folders as the roots have them, or as they were first asked for. */
export function folderSpeller(roots: string[]): (name: string) => string {
  const spellings = new Map<string, string>();
  function existing(parent: string, part: string): string | undefined {
    for (const root of roots) {
      try {
        const names = readdirSync(join(root, parent));
        const found = names.includes(part)
          ? part
          : names.find((name) => name.normalize().toLowerCase() === part.normalize().toLowerCase());
        if (found) return found;
      } catch {
        // This root has no such folder.
      }
    }
    return undefined;
  }
  return (name) => {
    let folder = "";
    for (const part of name.split("/").slice(0, -1)) {
      const key = join(folder, part).normalize().toLowerCase();
      folder = spellings.get(key) ?? join(folder, existing(folder, part) ?? part);
      spellings.set(key, folder);
    }
    return join(folder, basename(name));
  };
}

/** `A, B & C` gives itself, `A, B` and `A`. */
const creditsOf = (artist: string): string[] => [
  artist,
  ...[...artist.matchAll(GUEST)].map(({ index }) => artist.slice(0, index)).reverse(),
];
const mainArtistOf = (artist: string): string => folded(creditsOf(artist).at(-1) ?? "");

interface Played {
  info: TrackInfo | undefined;
  track: PlayerTrack;
}

/** Tracks by unrelated artists are of one album if they share a cover or a folder, or were played in their order. */
function areOfOneAlbum(a: Played, b: Played, isNext: boolean): boolean {
  const folderOf = ({ track }: Played): string | undefined =>
    track.url?.startsWith("file:") ? dirname(track.url) : undefined;
  const isShared = (value: (of: Played) => string | undefined): boolean =>
    value(a) !== undefined && value(a) === value(b);
  const isInOrder = isNext && (a.info?.trackNumber ?? Number.NaN) + 1 === b.info?.trackNumber;
  return (
    a.info?.trackNumber !== b.info?.trackNumber &&
    (isShared(folderOf) || isShared(({ track }) => track.artUrl) || isInOrder)
  );
}

/** Gives the plays whose album artist is not known the one that their album's folder has, or should have. */
export function withFolderArtists<T extends Played>(plays: T[], index: Index, template: string): T[] {
  const artistOf = ({ info }: Played): string => info?.artists[0] ?? "";
  const open = plays.filter(({ info }) => info?.album && info.albumArtists.length === 0 && info.artists.length > 0);
  const albums = Map.groupBy(open, ({ info }) => folded(info?.album ?? ""));
  const various = new Set<T[]>();
  for (const album of albums.values())
    for (const [at, play] of album.slice(1).entries())
      if (
        mainArtistOf(artistOf(album[at])) !== mainArtistOf(artistOf(play)) &&
        areOfOneAlbum(album[at], play, plays[plays.indexOf(play) - 1] === album[at])
      )
        various.add(album);
  return plays.map((play) => {
    const { info } = play;
    const album = albums.get(folded(info?.album ?? ""));
    if (!info?.album || !album?.includes(play)) return play;
    const isRelated = (artist: string): boolean => mainArtistOf(artist) === mainArtistOf(artistOf(play));
    const related = album.map(artistOf).filter(isRelated);
    const shared = creditsOf(artistOf(play)).find((credit) =>
      related.every((artist) => creditsOf(folded(artist)).includes(folded(credit))),
    );
    const own = various.has(album) ? VARIOUS_ARTISTS : shared;
    const earlier = index.byAlbum(info.album).flatMap(({ stem, identity }) => {
      const artist = identity?.albumArtist ?? identity?.artist ?? "";
      const isItsFolder = (folderArtist: string): boolean =>
        nameKey(dirname(stemOf({ ...info, folderArtist }, template))) === nameKey(dirname(stem));
      return [
        ...(isRelated(artist) ? creditsOf(artist) : []),
        ...(identity?.albumArtist ? [] : [VARIOUS_ARTISTS]),
      ].filter(isItsFolder);
    });
    return { ...play, info: { ...info, folderArtist: earlier[0] ?? own } };
  });
}
