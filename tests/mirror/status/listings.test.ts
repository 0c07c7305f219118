import { expect, test } from "bun:test";
import { readdirSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { cueSheets } from "../../../lib/mirror/status/cue-sheet.ts";
import { output, SLICE, scratch } from "../../support/run.ts";
import { RATE, tune } from "../../support/signals.ts";
import { ALBUM_FOLDER, openStudio, songs } from "../../support/studio.ts";
import { playlist, spotifyId } from "../../support/synthetic.ts";
import { encode } from "../../support/witness.ts";

test("the playlist has the playing order and the library's tracks, and with the cover it follows promote", async () => {
  using studio = await openStudio(playlist(songs(3, 4), { metadata: [{ title: "Zed\n#EXTINF:1,x", album: "#1" }] }));
  await encode(studio.path("lib/had: it.flac"), tune(1, 0.2), { spotifyTrackId: spotifyId(2) });
  const { listings } = await studio.slice("--playlist", "--cover-file", "-c", "lib");
  const entries = (path) =>
    readFileSync(path, "utf8")
      .split("\n")
      .filter((line) => line && !line.startsWith("#"));
  const [first, third] = ["./#1 - First Artist/Disk 1/1. Zed #EXTINF 1,x.flac", `${ALBUM_FOLDER}/3. Piece 3.flac`];
  expect(entries(studio.path(listings[0]))).toEqual([first, "../lib/had: it.flac", third]);
  await studio.run([SLICE, "promote", "-c", "lib"]);
  const moved = studio.path("lib", basename(listings[0]));
  expect(entries(moved)).toEqual([first, "./had: it.flac", third]);
  expect(await Bun.file(studio.path("lib/Album - First Artist/cover.jpg")).bytes()).toEqual(studio.api.largeCover);
  expect(readdirSync(studio.path("tracks"))).toEqual(["_review"]);
  const played = await output(["mpv", "--no-config", "--no-video", "--ao=null", "--ao-null-untimed", moved]);
  expect(played.match(/(?<=Playing: .*\/)[^/\n]*$/gm)).toEqual(
    [first, "had: it.flac", third].map((name) => basename(name)),
  );
});

test("cuetools reads the cue sheet, which also has the tracks that exist", async () => {
  using studio = await openStudio(playlist(songs(2, 4), { metadata: [{ title: 'Say "no"\nFILE x' }] }));
  await studio.slice();
  const sheet = studio.path((await studio.slice("--cue")).listings[0]);
  expect(await output(["cueprint", "-d", "", "-t", "%t|%f\\n", sheet])).toBe(
    "Say 'no' FILE x|../session_record.wav\nPiece 2|../session_record.wav\n",
  );
  const [minutes, seconds, frames] = (await output(["cuebreakpoints", sheet]))
    .trim()
    .split("\n")
    .at(-1)
    .split(/[:.]/)
    .map(Number);
  expect(Math.abs(60 * minutes + seconds + frames / 75 - studio.recording.plays[1].start / RATE)).toBeLessThan(1 / 75);
});

test("a cue sheet holds at most 99 tracks", async () => {
  const tracks = Array.from({ length: 120 }, (_, index) => ({
    title: `T${index}`,
    artists: [],
    startSec: 200 * index,
    endSec: 200 * index + 199,
  }));
  const counts = [];
  for (const sheet of cueSheets("a.wav", "Night", tracks)) {
    const path = join(scratch(), "sheet.cue");
    await Bun.write(path, sheet);
    counts.push(await output(["cueprint", "-d", "%N", "-t", "", path]));
  }
  expect(counts).toEqual(["99", "22"]);
});
