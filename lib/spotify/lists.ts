// The user's lists, from the Web API: Liked Songs, the saved albums, the account's playlists, and single playlists and albums.

import * as v from "valibot";
import { UserError } from "../system/errors.ts";
import type { List, Listed, Member } from "../track/list.ts";
import { type Api, Refused } from "./api.ts";
import { type Catalogue, fromTrack, NoApi } from "./catalogue.ts";
import { allItems, isFresh, type Row, readRows } from "./paging.ts";
import { AlbumSchema, ListedAlbumSchema, ListedTrackSchema, PlaylistSchema } from "./replies.ts";

export const SCOPES = ["user-library-read", "playlist-read-private", "playlist-read-collaborative"];
const LOG_IN = "the login does not cover your lists; run login again";

const WITHDRAWN = "Spotify no longer offers it.";

type Fetched = Omit<List, "source" | "seenUnixSec"> & Partial<List>;
type Online = Catalogue & { api: Api };

/** Nothing for a null, a local file or an episode. The answer serves as the track's look-up. */
function listedOf(item: unknown, { note }: Online): Listed[] {
  const { success, output: track } = v.safeParse(ListedTrackSchema, item);
  if (!success) return [];
  const id = track.linked_from?.id ?? track.id;
  const { name = "" } = track;
  const unavailable = track.is_playable === false || track.name?.trim() === "" ? WITHDRAWN : undefined;
  if (name && track.album.name) note(`/tracks/${id}`, track);
  return [
    { link: `spotify:track:${id}`, info: name.trim() ? fromTrack(id, { ...track, name }) : undefined, unavailable },
  ];
}

async function albumTracks(answer: unknown, catalogue: Online): Promise<Listed[]> {
  const { success, output } = v.safeParse(ListedAlbumSchema, answer);
  if (!success) return [];
  const { tracks, ...album } = output;
  const items = await allItems(catalogue.api, `/albums/${album.id}/tracks`, tracks);
  const whole = v.safeParse(AlbumSchema, { ...Object(answer), tracks: { items } });
  if (whole.success && items.length > 0) catalogue.note(`/albums/${album.id}`, whole.output);
  return items.flatMap((item) => listedOf({ ...Object(item), album }, catalogue));
}

/** A withdrawn track may come as a null. It is the one that stood in that place, after the same neighbour, and is now nowhere else. */
function tracksOf(rows: Row[], before: Listed[]): Listed[][] {
  const present = new Set(rows.flatMap(({ tracks }) => tracks.map(({ link }) => link)));
  const places = new Map(before.map(({ link }, at) => [link, at]));
  let at = 0;
  return rows.map(({ tracks, nullAddedAt }) => {
    at = (places.get(tracks.at(-1)?.link ?? "") ?? at - 1) + 1;
    for (let next = at; nullAddedAt !== undefined && before[next] && !present.has(before[next].link); next++) {
      if (nullAddedAt && (before[next].addedAt ?? nullAddedAt) !== nullAddedAt) continue;
      at = next + 1;
      return [{ ...before[next], unavailable: WITHDRAWN }];
    }
    return tracks;
  });
}

async function paged(
  catalogue: Online,
  path: string,
  before?: List,
  snapshot?: string,
): Promise<Pick<List, "tracks" | "leftOut">> {
  async function rowOf(entry: unknown): Promise<Row> {
    const { item, track, album, added_at } = Object(entry);
    const addedAt = typeof added_at === "string" ? added_at : undefined;
    const tracks = album ? await albumTracks(album, catalogue) : listedOf(item ?? track, catalogue);
    const nullAddedAt = (album ?? item ?? track) ? undefined : (addedAt ?? "");
    return { key: `${tracks[0]?.link} ${added_at}`, tracks: tracks.map((one) => ({ ...one, addedAt })), nullAddedAt };
  }
  const rows = await readRows(catalogue.api, { path, snapshot, file: catalogue.cacheFile("pages-1", path) }, rowOf);
  const all = tracksOf(rows, before?.tracks ?? []);
  return { tracks: all.flat(), leftOut: all.filter(({ length }) => length === 0).length };
}

async function accountList(wanted: Member, before: List | undefined, catalogue: Online): Promise<Fetched> {
  const { source } = wanted;
  const name = { liked: "Liked Songs", albums: "Saved albums" }[source] ?? "Your playlists";
  wanted.name = name;
  if (source !== "playlists")
    return { name, ...(await paged(catalogue, source === "liked" ? "/me/tracks" : "/me/albums", before)) };
  const schema = v.object({ ...PlaylistSchema.entries, id: v.pipe(v.string(), v.regex(/^\w+$/)) });
  const members = (await allItems(catalogue.api, "/me/playlists"))
    .filter((item) => v.is(schema, item))
    .map(({ id, name, snapshot_id }) => ({
      source: `spotify:playlist:${id}`,
      name,
      snapshot: snapshot_id ?? undefined,
    }));
  return { name, tracks: [], members };
}

/** A list that only playing can show keeps what it has shown. A new snapshot means playing through it again. */
function unlisted({ source, name, snapshot }: Member, before: List | undefined): Fetched {
  const isSame = before?.unlisted && (!snapshot || snapshot === before.snapshot);
  return {
    name: name ?? before?.name ?? source.replace("spotify:", "").replace(":", " "),
    snapshot: snapshot ?? before?.snapshot,
    tracks: before?.tracks ?? [],
    unlisted: isSame ? before.unlisted : {},
  };
}

async function playlist(wanted: Member, before: List | undefined, catalogue: Online): Promise<Fetched> {
  const path = `/playlists/${wanted.source.split(":")[2]}`;
  if (!wanted.snapshot) {
    const about = await catalogue.api
      .get(`${path}?fields=name,snapshot_id`, PlaylistSchema)
      .catch((error) => (error instanceof Refused ? undefined : Promise.reject(error)));
    Object.assign(wanted, { name: about?.name, snapshot: about?.snapshot_id ?? undefined });
  }
  const { name = before?.name ?? wanted.source, snapshot } = wanted;
  // Without a snapshot, nothing shows a change beyond the first page.
  return { name, snapshot, ...(await paged(catalogue, `${path}/items`, before, snapshot ?? `${Date.now()}`)) };
}

async function album(id: string, before: List | undefined, catalogue: Online): Promise<Fetched> {
  if (before && !before.unlisted && isFresh(before.seenUnixSec, before.tracks)) return before;
  const answer = await catalogue.api.get(`/albums/${id}`, v.looseObject({ name: v.string() }), "from_token");
  const tracks = await albumTracks({ ...answer, id }, catalogue);
  if (tracks.length === 0) throw new Refused("the answer holds no track");
  return { name: answer.name, tracks };
}

/** The source is `liked`, `albums`, `playlists`, or the URI of a list. `before` is that list as it was last seen. `wanted` is given its name early, for messages. */
export async function fetchList(catalogue: Catalogue, wanted: Member, before: List | undefined): Promise<Fetched> {
  const [{ api, warn }, [, kind, id]] = [catalogue, wanted.source.split(":")];
  const wasListed = before !== undefined && !before.unlisted;
  if (api instanceof NoApi && (!kind || wasListed))
    throw new UserError(`it needs the Web API, but ${api.message}${kind ? "" : ", and then login"}`);
  if (api instanceof NoApi || (kind && kind !== "playlist" && kind !== "album")) return unlisted(wanted, before);
  try {
    if (!kind) return await accountList(wanted, before, { ...catalogue, api });
    return await (kind === "album"
      ? album(id, before, { ...catalogue, api })
      : playlist(wanted, before, { ...catalogue, api }));
  } catch (error) {
    if (!(error instanceof Refused) || /premium|registered/i.test(error.said)) throw error;
    if (!kind) throw new UserError(LOG_IN);
    if (wasListed) throw error;
    // Spotify does not list its own playlists, but the player can show them.
    if (kind === "playlist" && !(await api.hasScope(SCOPES[1])))
      warn(
        `Spotify does not list ${wanted.name ?? wanted.source}, so it is played through. If it is your own, ${LOG_IN}.`,
      );
    return unlisted(wanted, before);
  }
}
