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

  function catalogue(url, isUser) {
    const [, , kind, id, more] = url.pathname.split("/");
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
      .map(({ disc = 1 }) => ({ disc_number: disc }));
    if (items.length === 0) return apiError(404, { message: "Resource not found" });
    const offset = Number(url.searchParams.get("offset"));
    const page = {
      items: items.slice(offset, offset + PAGE),
      next: offset + PAGE < items.length ? `${base}/v1/albums/${id}/tracks?offset=${offset + PAGE}` : null,
    };
    return Response.json(
      more
        ? page
        : {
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
    const token = `access-${api.grants.length}`;
    api.tokens.set(`Bearer ${token}`, type !== "client_credentials");
    return Response.json({
      access_token: token,
      token_type: "Bearer",
      expires_in: 3600,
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
    env: { SRS_SPOTIFY_API_URL: `${base}/v1`, SRS_SPOTIFY_ACCOUNTS_URL: base },
    stop,
    [Symbol.dispose]: stop,
  });
}
