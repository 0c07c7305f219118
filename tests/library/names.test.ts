import { expect, test } from "bun:test";
import { existsSync, mkdirSync, readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { stemOf } from "../../lib/library/names.ts";
import { spotifyTrack, writeEventLog } from "../support/event-log.ts";
import { filesIn, SLICE } from "../support/run.ts";
import { openStudio, songs } from "../support/studio.ts";
import { playlist } from "../support/synthetic.ts";
import { flacTags } from "../support/witness.ts";

const named = (metadata) => openStudio(playlist(songs(metadata.length, 4), { metadata }));

test("no part of a path is hidden, and artists that differ in case share a folder", async () => {
  using studio = await named([
    { album: "...And Then", albumArtists: ["BAND"], title: ".dot" },
    { album: "Next", albumArtists: ["Band"] },
  ]);
  const { tracks } = await studio.slice("--template", "{albumArtist}/{album}/{title}");
  expect(studio.files()).toEqual(["BAND/Next/Piece 2.flac", "BAND/…And Then/_dot.flac"]);
  expect(await flacTags(studio.path(tracks[0].path))).toMatchObject({ ALBUM: "...And Then" });
  mkdirSync(studio.path("lib/band"), { recursive: true });
  await studio.run([SLICE, "promote", "-c", "lib"]);
  expect(readdirSync(studio.path("lib"))).toEqual(["band"]);
});

test.each([
  [["First Artist", "First Artist, Guest"], "First Artist"],
  [["First Artist feat. A", "First Artist & B"], "First Artist"],
  [["Earth, Wind & Fire", "Earth, Wind & Fire"], "Earth, Wind & Fire"],
  [["One", "Another"], "Various Artists"],
])("without an album artist, tracks by %p share one folder", async (artists, folderArtist) => {
  using studio = await named(artists.map((artist) => ({ artists: [artist] })));
  writeEventLog(studio.folder, studio.recording, {
    announce: (play) => [[0, { ...spotifyTrack(play), trackId: undefined }]],
  });
  await studio.slice("--only", "Piece 2");
  await studio.slice();
  expect(studio.files().map(dirname)).toEqual(Array(2).fill(`Album - ${folderArtist}/Disk 1`));
  expect((await studio.slice()).outcomes).toEqual(["exists", "exists"]);
});

test("--output=~/cut lies under the home folder", async () => {
  using studio = await named([{}]);
  const home = studio.path("home");
  await studio.run([SLICE, "--output=~/cut", "--config", studio.configPath], { HOME: home });
  expect([filesIn(join(home, "cut")).length, existsSync(studio.path("~"))]).toEqual([1, false]);
});

test.each([
  ["{title} ({year})", "Song"],
  ["{artist} - {year} - {title}", "Band - Song"],
  ["{year}/{album} [{isrc}]/{disc}-{track:02} {title}", "Record/1 Song"],
  ["{artist}/{track}. {title} - {date}", "Band/Song"],
  ["{artist}/{track}", "Band/Song"],
])("%s reads well without its unknown fields", (template, stem) => {
  expect(stemOf({ title: "Song", artists: ["Band"], album: "Record", albumArtists: [] }, template)).toBe(stem);
});
