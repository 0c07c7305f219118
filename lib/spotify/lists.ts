// The user's lists, from the Web API: Liked Songs, the saved albums, and single playlists and albums.

import * as v from "valibot";
import { UserError } from "../system/errors.ts";
import type { List, Listed } from "../track/list.ts";
import { type Api, Refused } from "./api.ts";
import { type Catalogue, fromTrack, NoApi } from "./catalogue.ts";
import { ListedAlbumSchema, ListedTrackSchema, PlaylistSchema, pageOf } from "./replies.ts";

const PAGE_SIZE = 50;
/** Far beyond any list that Spotify allows. */
const MAX_PAGES = 2000;
/** Liked Songs has no snapshot id. While its first page and its total stand, it is read whole only this often. */
const SAVED_REFRESH_SEC = 7 * 86_400;
export const SCOPES = ["user-library-read", "playlist-read-private", "playlist-read-collaborative"];
const LOG_IN = "the login does not cover your lists; run login again";

type Fetched = Omit<List, "source" | "seenUnixSec"> & Partial<List>;
type Page<T> = { items: T[]; next?: string | null; total?: number | null };

/** Entries can be null, local files or episodes, none of which a list wants. */
function listedOf(item: unknown): Listed[] {
  const { success, output: track } = v.safeParse(ListedTrackSchema, item);
  if (!success) return [];
  const id = track.linked_from?.id ?? track.id;
  const unavailable = track.is_playable === false ? "Spotify no longer offers it." : undefined;
  return [{ link: `spotify:track:${id}`, info: track.name ? fromTrack(id, track) : undefined, unavailable }];
}

/** Without a market, the API does not say which tracks are greyed out. */
const pageAt = (api: Api, path: string, offset: number): Promise<Page<unknown>> =>
  api.get(`${path}?offset=${offset}&limit=${PAGE_SIZE}`, pageOf(v.unknown()), "from_token");

async function allItems(api: Api, path: string, first?: Page<unknown>): Promise<unknown[]> {
  let page = first ?? (await pageAt(api, path, 0));
  const items = [...page.items];
  for (let count = 1; page.next && count < MAX_PAGES; count++) {
    if (page.items.length === 0) throw new UserError("a page of it is empty");
    page = await pageAt(api, path, items.length);
    items.push(...page.items);
  }
  if (page.items.length === 0 && items.length < (page.total ?? 0)) throw new UserError("a page of it is empty");
  return items;
}

async function albumTracks(api: Api, { tracks, ...album }: v.InferOutput<typeof ListedAlbumSchema>): Promise<Listed[]> {
  const items = await allItems(api, `/albums/${album.id}/tracks`, tracks);
  return items.flatMap((item) => listedOf({ ...Object(item), album }));
}

async function saved(api: Api, source: "liked" | "albums", before: List | undefined): Promise<Fetched> {
  const path = source === "liked" ? "/me/tracks" : "/me/albums";
  const first = await pageAt(api, path, 0).catch((error) => {
    throw error instanceof Refused && !/premium/i.test(error.said) ? new UserError(LOG_IN) : error;
  });
  const entryOf = (item: unknown): unknown => Object(item).track ?? Object(item).album;
  const snapshot = `${first.total} ${Bun.hash(first.items.map((item) => Object(entryOf(item)).id).join())}`;
  if (first.next && before?.snapshot === snapshot && Date.now() / 1000 - before.seenUnixSec < SAVED_REFRESH_SEC)
    return before;
  const entries = (await allItems(api, path, first)).map(entryOf);
  if (source === "liked") return { name: "Liked Songs", snapshot, tracks: entries.flatMap(listedOf) };
  const tracks: Listed[] = [];
  for (const { success, output } of entries.map((entry) => v.safeParse(ListedAlbumSchema, entry)))
    if (success) tracks.push(...(await albumTracks(api, output)));
  return { name: "Saved albums", snapshot, tracks };
}

/** A list that only playing can show keeps what it has shown. A new snapshot means playing through it again. */
function unlisted(source: string, before: List | undefined, name?: string, snapshot?: string | null): Fetched {
  const isSame = before?.unlisted && (!snapshot || snapshot === before.snapshot);
  return {
    name: name ?? before?.name ?? source.replace("spotify:", "").replace(":", " "),
    snapshot: snapshot ?? before?.snapshot,
    tracks: before?.tracks ?? [],
    unlisted: isSame ? before.unlisted : {},
  };
}

async function playlist(api: Api, source: string, before: List | undefined, warn: Catalogue["warn"]): Promise<Fetched> {
  const path = `/playlists/${source.split(":")[2]}`;
  const orRefusal = (error: unknown): undefined => {
    if (!(error instanceof Refused)) throw error;
  };
  const about = await api.get(`${path}?fields=name,snapshot_id`, PlaylistSchema).catch(orRefusal);
  if (before && about?.snapshot_id && about.snapshot_id === before.snapshot && !before.unlisted)
    return { ...before, name: about.name };
  const items = await allItems(api, `${path}/items`).catch(orRefusal);
  const tracks = items?.flatMap((entry) => listedOf(Object(entry).item ?? Object(entry).track));
  if (tracks) return { name: about?.name ?? before?.name ?? source, snapshot: about?.snapshot_id ?? undefined, tracks };
  if (!(await api.hasScope("playlist-read-private")))
    warn(`Spotify does not list ${about?.name ?? source}, so it is played through. If it is your own, ${LOG_IN}.`);
  return unlisted(source, before, about?.name, about?.snapshot_id);
}

/** `source` is `liked`, `albums`, or the URI of a list. `before` is that list as it was last seen. */
export async function fetchList({ api, warn }: Catalogue, source: string, before: List | undefined): Promise<Fetched> {
  const [, kind, id] = source.split(":");
  if (api instanceof NoApi && (!kind || (before && !before.unlisted)))
    throw new UserError(`it needs the Web API, but ${api.message}${kind ? "" : ", and then login"}`);
  if (api instanceof NoApi) return unlisted(source, before);
  try {
    if (source === "liked" || source === "albums") return await saved(api, source, before);
    if (kind === "playlist") return await playlist(api, source, before, warn);
    if (kind !== "album") return unlisted(source, before);
    if (before && !before.unlisted && Date.now() / 1000 - before.seenUnixSec < SAVED_REFRESH_SEC) return before;
    const album = await api.get(`/albums/${id}`, ListedAlbumSchema, "from_token");
    const tracks = await albumTracks(api, { ...album, id });
    return tracks.length > 0 ? { name: album.name, tracks } : unlisted(source, before);
  } catch (error) {
    // The player can show what the API does not.
    if (kind && !before?.tracks.length) return unlisted(source, before);
    throw error;
  }
}
