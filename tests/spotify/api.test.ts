import { expect, test } from "bun:test";
import { writeEventLog } from "../support/event-log.ts";
import { expectHolds, expectRefusal } from "../support/expectations.ts";
import { output, SLICE } from "../support/run.ts";
import { song, tune } from "../support/signals.ts";
import { apiError, CREDENTIALS } from "../support/spotify-api.ts";
import { openStudio, songs } from "../support/studio.ts";
import { playlist, spotifyId } from "../support/synthetic.ts";
import { flacTags, probe } from "../support/witness.ts";

const ALL_WRITTEN = ["written", "written", "written"];
const pathOfTrack = (number) => `/v1/tracks/${spotifyId(number)}`;
const times = (count, path, answer) => (asked) => (asked === path && count-- > 0 ? answer() : undefined);

test("every tag and the largest cover; a second run asks nothing", async () => {
  const albumFields = {
    artists: [{ name: "Various Artists" }],
    release_date: "2001-02-01",
    release_date_precision: "month",
  };
  const recording = playlist(songs(2), { metadata: [{ title: "Song - Night Remix", albumFields }] });
  recording.plays.push(
    ...Array.from({ length: 60 }, (_, index) => ({ id: `other${index}`, disc: index < 55 ? 1 : 2 })),
  );
  using studio = await openStudio(recording);
  const path = studio.path((await studio.slice()).tracks[0].path);
  expect(await flacTags(path)).toEqual({
    TITLE: "Song - Night Remix",
    ARTIST: "First Artist; Second Artist",
    ARTISTS: "First Artist|Second Artist",
    ALBUM: "Album",
    ALBUMARTIST: "Various Artists",
    ALBUMARTISTS: "Various Artists",
    TRACKNUMBER: "1",
    TRACKTOTAL: "57",
    DISCNUMBER: "1",
    DISCTOTAL: "2",
    DATE: "2001-02",
    ISRC: "XXA010100001",
    COPYRIGHT: "(C) Label",
    LABEL: "Label",
    RELEASEDATE: "2001-02",
    COMPILATION: "1",
    spotifyTrackId: spotifyId(1),
  });
  await output(["metaflac", `--export-picture-to=${studio.path("cover")}`, path]);
  expect(await Bun.file(studio.path("cover")).bytes()).toEqual(studio.api.largeCover);

  studio.api.requests = [];
  const again = await studio.slice("-o", "again");
  expect([again.counts.written, studio.api.requests]).toEqual([2, []]);
  expect(await Bun.file(studio.path(again.tracks[0].path)).bytes()).toEqual(await Bun.file(path).bytes());
  expect((await studio.slice("-o", "offline", "--offline")).counts.written).toBe(2);
});

test("an access token that expires half-way is refreshed once, and a rotated refresh token is kept", async () => {
  using studio = await openStudio(undefined, { ...CREDENTIALS, theme: "dark" });
  studio.api.rotates = true;
  studio.api.intercept = times(1, pathOfTrack(2), () => studio.api.tokens.clear());
  expect((await studio.slice()).outcomes).toEqual(ALL_WRITTEN);
  expect(studio.api.grants).toEqual(["refresh_token", "refresh_token"]);
  expect(await Bun.file(studio.configPath).json()).toEqual({
    ...CREDENTIALS,
    theme: "dark",
    refreshToken: "refresh-2",
  });
});

test.each([
  ["no login", undefined, []],
  ["a dead refresh token", "dead", [expect.stringContaining("run login again")]],
])("with %s, client credentials serve for tracks and episodes", async (_, refreshToken, warnings) => {
  const recording = playlist(songs(3), { metadata: [{}, { id: `/com/spotify/episode/${spotifyId(2)}` }] });
  using studio = await openStudio(recording, { ...CREDENTIALS, refreshToken });
  expect(await studio.slice()).toMatchObject({ outcomes: ALL_WRITTEN, warnings });
  expect(studio.api.grants.at(-1)).toBe("client_credentials");
  expect(studio.files()).toContain("Show - Publisher/Disk 1/Piece 2.flac");
});

test.each([
  ["a short Retry-After", 1, () => apiError(429, {}, { "Retry-After": "1" })],
  ["two 5xx", 2, () => new Response("Bad gateway", { status: 502 })],
])("%s is outlasted", async (_, count, answer) => {
  using studio = await openStudio();
  studio.api.intercept = times(count, pathOfTrack(2), answer);
  expect(await studio.slice()).toMatchObject({ outcomes: ALL_WRITTEN, code: 0 });
});

test.each([
  ["an unknown id", () => apiError(404), 1],
  ["a reply of another shape", () => Response.json({ name: 7 }), 1],
  ["a reply over the limit", () => new Response(Buffer.alloc(5e6)), 1],
  ["a lasting 5xx", () => apiError(500), 3],
])("%s costs one track", async (_, answer, tries) => {
  using studio = await openStudio();
  studio.api.intercept = times(Infinity, pathOfTrack(2), answer);
  expect(await studio.slice()).toMatchObject({ outcomes: ["written", "no-metadata", "written"], code: 1 });
  expect(studio.api.requests.filter((path) => path === pathOfTrack(2))).toHaveLength(tries);
});

test.each([
  ["a long Retry-After", () => apiError(429, {}, { "Retry-After": "7200" }), /come back after \d{4}-/],
  ["a spent quota", () => apiError(429, { reason: "QUOTA_EXCEEDED" }), /quota is spent; come back/],
  ["an owner without Premium", () => new Response("Active premium required", { status: 403 }), /needs Premium/],
  ["a token that is always refused", () => apiError(401), /run login again/],
])("%s stops the asking", async (_, answer, message) => {
  using studio = await openStudio(playlist(songs(30, 1)));
  studio.api.intercept = (path) => (path.startsWith("/v1/") ? answer() : undefined);
  expectRefusal(await studio.run([SLICE]), message);
  expect(new Set(studio.api.requests).size).toBeLessThan(10);
});

test("an srs recording without the API says what it needs", async () => {
  using studio = await openStudio(undefined, null);
  expectRefusal(await studio.run([SLICE]), /only Spotify ids.*login init/);
  await Bun.write(studio.configPath, JSON.stringify(CREDENTIALS));
  const ftp = { SRS_SPOTIFY_API_URL: studio.api.base.replace("http", "ftp") };
  expectRefusal(await studio.run([SLICE], ftp), /SRS_SPOTIFY_API_URL must be an https address/);
  studio.api.stop();
  expectRefusal(await studio.run([SLICE]), /cannot be reached/);
});

test.each([
  ["answers 404", () => apiError(404), /404/],
  ["is no image", () => new Response("<html>", { headers: { "Content-Type": "image/jpeg" } }), /not an image/],
  ["is too large", () => new Response(Buffer.alloc(11e6)), /over the limit/],
])("a cover that %s leaves a track with a warning", async (_, answer, warning) => {
  using studio = await openStudio(playlist(songs(1)));
  studio.api.intercept = times(Infinity, "/image/large", answer);
  const report = await studio.slice();
  expect(report).toMatchObject({
    code: 0,
    tracks: [{ outcome: "written", warnings: [expect.stringMatching(warning)] }],
  });
  expect((await probe(studio.path(report.tracks[0].path))).cover).toBeUndefined();
});

test("the language of names follows the locale, or the flag", async () => {
  using studio = await openStudio(playlist(songs(1)));
  const languages = [];
  studio.api.intercept = (path, { headers }) =>
    void (path === pathOfTrack(1) && languages.push(headers.get("Accept-Language")));
  await studio.run([SLICE, "--dry-run"], { LANG: "ja_JP.UTF-8" });
  await studio.run([SLICE, "--dry-run", "--language", "th"], { LANG: "ja_JP.UTF-8" });
  expect(languages).toEqual(["ja-JP", "th"]);
});

test("blank names leave the player's, and another recording's length does not replace the true one", async () => {
  const recording = playlist([song(1, 8), tune(2, 8, { fadeSec: 1 })]);
  using studio = await openStudio(recording);
  writeEventLog(studio.folder, recording);
  Object.assign(recording.plays[0], { title: "", artists: [""], album: "" });
  recording.plays[1].lengthMs = 10_437;
  const { tracks } = await studio.slice();
  expect(await flacTags(studio.path(tracks[0].path))).toMatchObject({
    TITLE: "Piece 1",
    ARTIST: "First Artist",
    ALBUM: "Album",
    DATE: "2001-02-03",
  });
  await expectHolds(studio.path(tracks[1].path), recording.pieces.at(-2));
});

test.each(["/api/token", "/image/large", `/v1/albums/${Bun.hash("Album").toString(36)}`])(
  "%s honours Retry-After",
  async (path) => {
    using studio = await openStudio(playlist(songs(1)));
    let refusedMs = null;
    studio.api.intercept = (asked) => {
      if (asked !== path) return undefined;
      refusedMs ??= performance.now();
      return performance.now() - refusedMs < 950 ? apiError(429, {}, { "Retry-After": "1" }) : undefined;
    };
    const report = await studio.slice();
    expect([report.warnings, report.tracks[0].warnings]).toEqual([[], []]);
    expect(studio.api.requests.filter((asked) => asked === path)).toHaveLength(2);
  },
);
