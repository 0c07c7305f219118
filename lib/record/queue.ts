// The file of --queue, and which plays belong to one of its links.

import { UserError } from "../system/errors.ts";
import { readText } from "../system/files.ts";
import type { PlayerTrack } from "../track/announced.ts";
import { isTrackOfLink } from "../track/identity.ts";
import { refOfPlayerTrack, uriOfLink } from "../track/ids.ts";
import { linkOnLine } from "../track/link-lines.ts";

const MAX_QUEUE_BYTES = 16e6;

/** A link that has been opened. */
export interface OpenLink {
  link: string;
  frame: number;
  /** The tracks of a playlist, where the Web API lists them. */
  ids?: Set<string>;
}

export function readQueue(path: string): string[] {
  const links = readText(path, "queue", MAX_QUEUE_BYTES).split("\n").map(linkOnLine).filter(Boolean);
  if (links.length === 0) throw new UserError(`The queue ${path} holds no link. Put one link or URI on each line.`);
  return [...new Set(links)];
}

/** Whether the player went on to this track by itself. `first` is the track that the link began with. */
export function isAutoplay(track: PlayerTrack, first: PlayerTrack, { link, ids }: OpenLink): boolean {
  const uri = uriOfLink(link);
  if (isTrackOfLink(first, uri)) return !isTrackOfLink(track, uri);
  if (uri.startsWith("spotify:album:"))
    return track.album !== first.album || track.albumArtists?.[0] !== first.albumArtists?.[0];
  return ids !== undefined && !ids.has(refOfPlayerTrack(track).id ?? "") && refOfPlayerTrack(track).id !== undefined;
}
