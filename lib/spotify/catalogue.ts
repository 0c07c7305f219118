// Track and album look-ups, cached on disk so that a second run asks nothing.

import { existsSync } from "node:fs";
import * as v from "valibot";
import { writeCache } from "../system/discard.ts";
import { UserError, type Warn } from "../system/errors.ts";
import { cachePath, digest, readJsonIfValid } from "../system/files.ts";
import type { TrackInfo } from "../track/info.ts";
import { parseDate } from "../track/info.ts";
import type { Api } from "./api.ts";
import { connectApi } from "./api.ts";
import { findConfig } from "./config.ts";
import { pagePath } from "./paging.ts";
import { AlbumSchema, EpisodeSchema, type Images, TrackPageSchema, TrackSchema } from "./replies.ts";

/** Its name comes in the listener's language. */
const VARIOUS_ARTISTS_ID = "0LyfQWJT6nXafLPZqxe9Of";
/** Far beyond the largest box set. */
const MAX_ALBUM_TRACKS = 5000;
const DATE_LENGTHS: Record<string, number> = { year: 4, month: 7 };

export interface Catalogue {
  api: Api | NoApi;
  isOffline: boolean;
  warn: Warn;
  describe(kind: "track" | "episode", id: string): Promise<TrackInfo>;
  /** Adds what only the album's own entry has. */
  complete(info: TrackInfo): Promise<TrackInfo>;
  /** Keeps what a list said, as the answer to this look-up. */
  note(path: string, reply: object): void;
  cacheFile(cache: string, path: string): string;
}

/** The API is left out on purpose, or is not set up. */
export class NoApi extends UserError {}

/** The language of the locale, as `Accept-Language` takes it. */
export function localeLanguage(): string | undefined {
  const locale = process.env.LC_ALL || process.env.LC_MESSAGES || process.env.LANG || "";
  return /^[a-z]{2,3}(_[A-Z]{2})?(?=$|[.@])/.exec(locale)?.[0].replace("_", "-");
}

/** Without sizes the first counts: Spotify lists the widest first. */
function largest(images: Images): string | undefined {
  const area = ({ width, height }: Images[number]): number => (width ?? height ?? 0) * (height ?? width ?? 0);
  return images.toSorted((a, b) => area(b) - area(a))[0]?.url;
}

function dateOf(item: { release_date?: string | null; release_date_precision?: string | null }): string | undefined {
  const date = item.release_date?.slice(0, DATE_LENGTHS[item.release_date_precision ?? ""]);
  return parseDate(date);
}

const names = (people: { name: string }[]): string[] => people.map(({ name }) => name).filter((name) => name.trim());

export function fromTrack(spotifyId: string, { album, ...track }: v.InferOutput<typeof TrackSchema>): TrackInfo {
  return {
    spotifyId,
    relinkedId: [track.id, track.linked_from?.id].find((id) => id && id !== spotifyId) ?? undefined,
    title: track.name,
    artists: names(track.artists),
    album: album.name,
    albumId: album.id,
    albumArtists: names(album.artists),
    trackNumber: track.track_number ?? undefined,
    discNumber: track.disc_number ?? undefined,
    date: dateOf(album),
    isrc: track.external_ids?.isrc ?? undefined,
    isCompilation: album.artists.some(({ id }) => id === VARIOUS_ARTISTS_ID),
    coverUrl: largest(album.images),
    lengthMs: track.duration_ms,
  };
}

function fromEpisode(spotifyId: string, { show, ...episode }: v.InferOutput<typeof EpisodeSchema>): TrackInfo {
  const artists = [show.publisher || show.name];
  const coverUrl = largest(episode.images) ?? largest(show.images);
  return {
    spotifyId,
    title: episode.name,
    artists,
    album: show.name,
    albumArtists: artists,
    date: dateOf(episode),
    coverUrl,
    lengthMs: episode.duration_ms,
  };
}

/** With a `NoApi` in place of the API, only the cache answers. */
function openCatalogue(
  api: Api | NoApi,
  language: string | undefined,
  isFresh: boolean,
): Pick<Catalogue, "describe" | "complete" | "note" | "cacheFile"> {
  const market = /-([A-Z]{2})$/.exec(language ?? "")?.[1] ?? "US";
  const known = new Map<string, Promise<unknown>>();
  const cacheFile = (cache: string, path: string): string => cachePath(cache, `${digest(`${language}${path}`)}.json`);

  function lookUp<S extends v.GenericSchema>(path: string, schema: S, inMarket?: string): Promise<v.InferOutput<S>> {
    const file = cacheFile("spotify-1", path);
    // A long list has many tracks that the cache lacks, and those are not worth remembering.
    if (api instanceof NoApi && !existsSync(file)) return Promise.reject(api);
    const load = async (): Promise<unknown> => {
      const cached = readJsonIfValid(file, schema);
      if (cached && !(isFresh && !(api instanceof NoApi))) return cached;
      if (api instanceof NoApi) throw api;
      const reply = await api.get(path, schema, inMarket);
      // Spotify blanks the names of a track that is not available for now.
      if (!v.is(v.object({ name: v.literal("") }), reply)) writeCache(file, JSON.stringify(reply));
      return reply;
    };
    if (!known.has(path)) known.set(path, load());
    return known.get(path) as Promise<v.InferOutput<S>>;
  }

  return {
    cacheFile,
    note(path, reply) {
      if (!existsSync(cacheFile("spotify-1", path))) writeCache(cacheFile("spotify-1", path), JSON.stringify(reply));
    },
    // Keyed on the id that was asked for: a relinked track comes back under another.
    describe: async (kind, id) =>
      kind === "track"
        ? fromTrack(id, await lookUp(`/tracks/${id}`, TrackSchema))
        : fromEpisode(id, await lookUp(`/episodes/${id}`, EpisodeSchema, market)),
    async complete(info) {
      if (!info.albumId) return info;
      const album = await lookUp(`/albums/${info.albumId}`, AlbumSchema);
      const discs: number[] = [];
      for (
        let page = album.tracks;
        ;
        page = await lookUp(pagePath(`/albums/${info.albumId}/tracks`, discs.length), TrackPageSchema)
      ) {
        discs.push(...page.items.map((item) => item.disc_number ?? 1));
        if (!page.next || page.items.length === 0 || discs.length > MAX_ALBUM_TRACKS) break;
      }
      return {
        ...info,
        trackTotal: discs.filter((disc) => disc === (info.discNumber ?? 1)).length || undefined,
        discTotal: Math.max(0, ...discs) || undefined,
        label: album.label ?? undefined,
        copyright: (album.copyrights.find(({ type }) => type === "C") ?? album.copyrights.at(0))?.text,
      };
    },
  };
}

export interface ApiOptions {
  config?: string;
  isOffline: boolean;
  language?: string;
}

/** With `isFresh`, the Web API is asked again for what the cache has. */
export function catalogueFor(
  { config: given, isOffline, language = localeLanguage() }: ApiOptions,
  warn: Warn,
  isFresh = false,
): Catalogue {
  const config = isOffline ? undefined : findConfig(given);
  const why = isOffline ? "--offline is given" : "it is not set up; run login init";
  const api = config ? connectApi(config, language, warn) : new NoApi(why);
  return { api, isOffline, warn, ...openCatalogue(api, language, isFresh) };
}
