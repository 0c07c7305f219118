// One album is one folder, and two albums are two: however their names are spelled, and where no album artist is known.

import { readdirSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import type { PlayerTrack } from "../track/announced.ts";
import { albumNameKey, folded, type Identity, isSameArtist } from "../track/identity.ts";
import { type TrackInfo, VARIOUS_ARTISTS } from "../track/info.ts";
import type { Index } from "./index.ts";
import { albumFolderOf, nameKey, stemOf, withSuffix } from "./names.ts";
import type { LibraryFile } from "./shelf.ts";

/** What comes between an artist and a guest. */
const GUEST = /\s*[,;]\s+|\s+(?:[&/+x]|feat\.?|ft\.?|featuring|with|and|vs\.?)\s+|\s+\((?:feat|with)/gi;

/** Returns the function that spells a name's folders as the roots have them, or as they were first asked for. */
export function folderSpeller(roots: string[]): (name: string) => string {
  const spellings = new Map<string, string>();
  function existing(parent: string, part: string): string | undefined {
    for (const root of roots) {
      try {
        const names = readdirSync(join(root, parent));
        const found = names.includes(part) ? part : names.find((name) => folded(name) === folded(part));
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
      const key = folded(join(folder, part));
      folder = spellings.get(key) ?? join(folder, existing(folder, part) ?? part);
      spellings.set(key, folder);
    }
    return join(folder, basename(name));
  };
}

/**
 * Gives a name the folder that its album has in the index, if `mayJoin`, or else one that no other album has. The name
 * must be from a template that gives each album a folder. `yearOf` is the year of a file's album.
 */
export function inAlbumFolder(
  stem: string,
  own: Identity,
  { index, yearOf, mayJoin }: { index: Index; yearOf(file: LibraryFile): string | undefined; mayJoin: boolean },
): string {
  const album = albumNameKey(own.album ?? "");
  const hasItsName = (folder: string): boolean => albumNameKey(basename(folder)).includes(album);
  const hasItsTag = ({ identity }: LibraryFile): boolean => albumNameKey(identity?.album ?? "") === album;
  const taggedIn = (folder: string): LibraryFile[] => index.byFolder(folder).filter(({ identity }) => identity?.album);
  const isOfDisc = ({ identity }: LibraryFile): boolean => (identity?.disc ?? 1) === (own.disc ?? 1);

  function holdsAlbum(files: LibraryFile[]): boolean {
    // Spotify dates the album. A local file may date its song, so its year counts only where its number is taken.
    const isDated = own.ids.length > 0 || files.some((file) => isOfDisc(file) && file.identity?.track === own.track);
    return files.filter(hasItsTag).some((file) => {
      const [artist, year] = [file.identity?.albumArtist, isDated ? yearOf(file) : undefined];
      const isOtherArtist = artist && own.albumArtist && !isSameArtist(artist, own.albumArtist);
      return !isOtherArtist && (!year || !own.year || year === own.year);
    });
  }

  const wanted = albumFolderOf(stem, own);
  if (!album || !hasItsName(wanted)) return stem;
  const related = (mayJoin ? index.byAlbum(album) : []).filter(({ identity }) => {
    const artist = identity?.albumArtist ?? identity?.artist;
    return artist && isSameArtist(artist, own.albumArtist ?? own.artist ?? artist);
  });
  const siblings = [...Map.groupBy(related, ({ stem: other, identity }) => albumFolderOf(other, identity))]
    .filter(([folder]) => hasItsName(folder) && taggedIn(folder).every(hasItsTag) && holdsAlbum(taggedIn(folder)))
    .flatMap(([, files]) => files);
  const sibling = siblings.find(isOfDisc) ?? siblings.at(0);
  if (sibling) {
    const folder = albumFolderOf(sibling.stem, sibling.identity);
    const disc = dirname(sibling.stem)
      .slice(folder.length)
      .replace(/\d+$/, (number) => `${own.disc ?? 1}`.padStart(number.length, "0"));
    return join(folder + disc, basename(stem));
  }
  for (let count = 0; ; count++) {
    const folder =
      count === 0 ? wanted : withSuffix(wanted, ` (${(count === 1 && own.year) || count + Number(!own.year)})`);
    if (taggedIn(folder).length === 0 || holdsAlbum(taggedIn(folder))) return folder + stem.slice(wanted.length);
  }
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
