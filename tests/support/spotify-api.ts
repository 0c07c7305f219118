// A stand-in for Spotify's Web API and accounts service, on loopback, as their documentation describes them.
import { createHash } from "node:crypto";
import { picture } from "./witness.ts";

export const CREDENTIALS = { spotifyClientId: "the-id", spotifyClientSecret: "the-secret", refreshToken: "refresh-0" };
const PAGE = 50;
const covers = Promise.all([picture(64), picture(640)]);

export const apiError = (status, more = {}, headers = {}) =>
  Response.json({ error: { status, ...more } }, { status, headers });
const refusal = (error) => Response.json({ error }, { status: 400 });

/**
 * `tracks` are a recording's plays. `api.intercept(path, request)` may answer in the stand-in's place. `api.redirect` is the
 * app's registered redirect URI, and `api.refreshToken` the one that is honoured.
 */
export async function startApi(tracks = []) {
  const [small, large] = await covers;
  const api = {
    requests: [],
    grants: [],
    tokens: new Map(),
    refreshToken: "refresh-0",
    rotates: false,
    consents: true,
    largeCover: large,
    /** By id: `name`, `tracks`, and perhaps `isSpotifys`, for a playlist of Spotify's own. `liked` has Liked Songs. */
    lists: {},
    scope: "",
    /** The requests that are left today. */
    quota: Infinity,
  };
  let pending = null;

  const people = (names) => names.map((name) => ({ name }));
  const albumIdOf = ({ album = "Album" }) => Bun.hash(album).toString(36);
  const images = () => [
    { url: `${base}/image/small`, width: 64, height: 64 },
    { url: `${base}/image/large`, width: 640, height: 640 },
  ];
  const describe = (track) => ({
    id: track.relinkedId ?? "relinked".padEnd(22, "0"),
    name: track.title,
    duration_ms: track.lengthMs,
    track_number: track.number,
    disc_number: track.disc ?? 1,
    artists: people(track.artists ?? ["First Artist", "Second Artist"]),
    external_ids: { isrc: track.isrc ?? "XXA010100001" },
    album: {
      id: albumIdOf(track),
      name: track.album ?? "Album",
      album_type: "album",
      artists: people(track.albumArtists ?? ["First Artist"]),
      release_date: "2001-02-03",
      release_date_precision: "day",
      images: images(),
      ...track.albumFields,
    },
  });

  const listed = (track) =>
    track && {
      ...describe(track),
      id: track.relinkedId ?? track.id,
      linked_from: track.relinkedId && { id: track.id },
      type: "track",
      is_playable: !track.isWithdrawn,
    };
  function pageOf(url, items) {
    const offset = Number(url.searchParams.get("offset"));
    const next = offset + PAGE < items.length ? `${base}${url.pathname}?offset=${offset + PAGE}` : null;
    return { items: items.slice(offset, offset + PAGE), total: items.length, next };
  }

  function list(url, isUser) {
    const [, , kind, id, more] = url.pathname.split("/");
    const snapshotOf = (one) => Bun.hash(JSON.stringify(one.tracks.map((track) => track?.id))).toString(36);
    if (id === "playlists" && isUser && api.scope.includes("playlist-read-private")) {
      const own = Object.entries(api.lists).filter(([key]) => key !== "liked");
      return Response.json(
        pageOf(
          url,
          own.map(([key, one]) => ({ id: key, name: one.name, snapshot_id: snapshotOf(one) })),
        ),
      );
    }
    const found = api.lists[kind === "me" ? "liked" : id];
    if (!found || found.isSpotifys) return apiError(404, { message: "Resource not found" });
    if (kind === "playlists" && !more) return Response.json({ name: found.name, snapshot_id: snapshotOf(found) });
    if (!isUser || !api.scope.includes(kind === "me" ? "user-library-read" : "playlist-read-private"))
      return apiError(403, { message: "Insufficient client scope" });
    return Response.json(
      pageOf(
        url,
        found.tracks.map((track) => ({ [kind === "me" ? "track" : "item"]: track?.raw ?? listed(track) })),
      ),
    );
  }

  function catalogue(url, isUser) {
    const [, , kind, id, more] = url.pathname.split("/");
    if (kind === "me" || kind === "playlists") return list(url, isUser);
    const track = tracks.find((candidate) => candidate.id.endsWith(id));
    if (kind === "tracks" && !id) return apiError(403);
    if (kind === "tracks" && track) return Response.json(describe(track));
    if (kind === "episodes" && track && (isUser || url.searchParams.has("market"))) {
      return Response.json({
        name: track.title,
        duration_ms: track.lengthMs,
        images: images(),
        show: { name: "Show", publisher: "Publisher" },
      });
    }
    const items = tracks
      .filter((candidate) => kind === "albums" && albumIdOf(candidate) === id)
      .map((candidate) => ({ ...listed(candidate), album: undefined }));
    if (items.length === 0) return apiError(404, { message: "Resource not found" });
    const page = pageOf(url, items);
    return Response.json(
      more
        ? page
        : {
            ...describe(tracks.find((candidate) => albumIdOf(candidate) === id)).album,
            label: "Label",
            copyrights: [
              { text: "(P) Label", type: "P" },
              { text: "(C) Label", type: "C" },
            ],
            tracks: page,
          },
    );
  }

  function authorize({ searchParams: query }) {
    if (query.get("client_id") !== CREDENTIALS.spotifyClientId || query.get("response_type") !== "code")
      return refusal("invalid_client");
    if (query.get("redirect_uri") !== api.redirect)
      return new Response("INVALID_CLIENT: Invalid redirect URI", { status: 400 });
    pending = query;
    const answer = new URLSearchParams({
      ...(api.consents ? { code: "the-code" } : { error: "access_denied" }),
      state: query.get("state"),
    });
    return Response.redirect(`${api.redirect}?${answer}`);
  }

  function grant(form, authorization) {
    const type = form.get("grant_type");
    api.grants.push(type);
    const hasSecret =
      authorization === `Basic ${btoa(`${CREDENTIALS.spotifyClientId}:${CREDENTIALS.spotifyClientSecret}`)}`;
    const isPublic =
      !authorization && form.get("client_id") === CREDENTIALS.spotifyClientId && type !== "client_credentials";
    if (!hasSecret && !isPublic) return refusal("invalid_client");
    if (type === "refresh_token" && form.get("refresh_token") !== api.refreshToken) return refusal("invalid_grant");
    if (type === "authorization_code") {
      const challenge = createHash("sha256")
        .update(form.get("code_verifier") ?? "")
        .digest("base64url");
      const isProven =
        hasSecret || (pending?.get("code_challenge_method") === "S256" && pending.get("code_challenge") === challenge);
      if (!isProven || form.get("code") !== "the-code" || form.get("redirect_uri") !== pending?.get("redirect_uri"))
        return refusal("invalid_grant");
    }
    const isNew = type === "authorization_code" || (type === "refresh_token" && api.rotates);
    if (isNew) api.refreshToken = `refresh-${api.grants.length}`;
    if (type === "authorization_code") api.scope = pending.get("scope") ?? "";
    const token = `access-${api.grants.length}`;
    api.tokens.set(`Bearer ${token}`, type !== "client_credentials");
    return Response.json({
      access_token: token,
      token_type: "Bearer",
      expires_in: 3600,
      scope: api.scope,
      ...(isNew && { refresh_token: api.refreshToken }),
    });
  }

  const server = Bun.serve({
    hostname: "127.0.0.1",
    port: 0,
    async fetch(request) {
      const url = new URL(request.url);
      const authorization = request.headers.get("Authorization");
      api.requests.push(url.pathname);
      const intercepted = await api.intercept?.(url.pathname, request);
      if (intercepted) return intercepted;
      if (url.pathname.startsWith("/v1") && api.quota-- <= 0)
        return apiError(429, { reason: "QUOTA_EXCEEDED" }, { "Retry-After": "80000" });
      if (url.pathname === "/authorize") return authorize(url);
      if (url.pathname === "/api/token") return grant(new URLSearchParams(await request.text()), authorization);
      if (url.pathname.startsWith("/image/")) return new Response(url.pathname.endsWith("large") ? large : small);
      return api.tokens.has(authorization)
        ? catalogue(url, api.tokens.get(authorization))
        : apiError(401, { message: "The access token expired" });
    },
  });
  const base = `http://127.0.0.1:${server.port}`;
  const stop = () => server.stop(true);
  return Object.assign(api, {
    base,
    albumIdOf,
    env: { SRS_SPOTIFY_API_URL: `${base}/v1`, SRS_SPOTIFY_ACCOUNTS_URL: base },
    stop,
    [Symbol.dispose]: stop,
  });
}
