// A library as taggers and other systems leave it.

import { expect, test } from "bun:test";
import { writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { nameOf, openMirror, piece, RATE, TAGS, track, withLists } from "../support/mirror.ts";
import { filesIn, output } from "../support/run.ts";
import { tune } from "../support/signals.ts";
import { spotifyId } from "../support/synthetic.ts";
import { encode } from "../support/witness.ts";

const [ISRC, OTHER_ISRC] = [track(1).isrc, "GBA019900001"];
const seconds = (count) => tune(1, count, { rate: RATE });

test.concurrent.each([
  ["two ISRCs, joined as beets does", {}, [`ISRC=${OTHER_ISRC};${ISRC}`], []],
  ["two ISRCs, in two tags as Picard does", {}, [`ISRC=${OTHER_ISRC}`, `ISRC=${ISRC}`], []],
  ["another ISRC", {}, [`ISRC=${OTHER_ISRC}`], [1]],
  ["a number that counts through the discs", { disc: 2 }, ["DISCNUMBER=2", "TRACKNUMBER=3"], []],
  ["another number on the first disc", {}, ["DISCNUMBER=1", "TRACKNUMBER=3"], [1]],
  [
    "the link of a track of four minutes",
    { lengthMs: 240_000 },
    [`WOAS=https://open.spotify.com/track/${spotifyId(1)}`],
    [1],
  ],
])("a file of 30 s with %s", async (_, listed, tags, numbers) => {
  using mirror = await withLists({ liked: { tracks: [track(1, { lengthMs: 30_000, ...listed })] } });
  const path = await encode(mirror.path("lib/a.flac"), seconds(30), TAGS, RATE);
  await output(["metaflac", ...tags.map((tag) => `--set-tag=${tag}`), path]);
  expect((await mirror.plan("--want", "liked", "-c", "lib")).numbers).toEqual(numbers);
});

test.concurrent("--other-releases takes no movement for another of the same ISRC", async () => {
  const titles = ["Sonata: I. Allegro - Remastered", "Sonata: II. Adagio"];
  for (const [at, title] of titles.entries()) {
    using mirror = await withLists({ liked: { tracks: [track(1, { title, album: "Best", lengthMs: 11_500 })] } });
    await encode(mirror.path("lib/a.flac"), seconds(10), { ...TAGS, TITLE: "Sonata: I. Allegro", ISRC }, RATE);
    expect((await mirror.plan("--want", "liked", "-c", "lib", "--other-releases")).numbers).toHaveLength(at);
  }
});

const album = "Don't Wait";
test.concurrent.each([
  ["a curly apostrophe", "Don’t Wait - First Artist/Disk 1", "Don’t Wait - First Artist/Disk 2"],
  ["another layout", "First Artist/2001 Don’t Wait", "First Artist/2001 Don’t Wait"],
  ["other folders for its discs", "First Artist/Dont Wait/CD01", "First Artist/Dont Wait/CD02"],
])("the rest of an album joins a first track that lies under %s", async (_, folder, secondFolder) => {
  for (const flags of [["-c", "lib"], []]) {
    using mirror = await openMirror([
      { number: 2, album },
      { number: 3, album, disc: 2 },
    ]);
    await encode(mirror.path("lib", folder, "01.flac"), piece(1), { ...TAGS, ALBUM: "Don’t Wait" }, RATE);
    for (const name of ["._01.flac", "01.lrc", "Thumbs.db"]) writeFileSync(mirror.path("lib", folder, name), "x");
    await mirror.slice("--cover-file", ...flags);
    await mirror.command("promote", "-c", "lib");
    expect(filesIn(mirror.path("lib"), "**/*Piece*").map(dirname)).toEqual([folder, secondFolder]);
    expect(filesIn(mirror.path("lib"), "**/cover.*").map(dirname)).toEqual([folder.replace(/\/(Disk|CD).*/, "")]);
  }
});

test.concurrent("a song among the user's favourites does not draw its album there", async () => {
  using mirror = await openMirror([2]);
  await encode(mirror.path("lib/Favourites/a.flac"), piece(1), TAGS, RATE);
  await mirror.week();
  expect(mirror.files("lib")).toEqual([nameOf(2), "Favourites/a.flac"]);
});

test.concurrent("two albums of one name and artist get two folders, on one night or on several", async () => {
  const later = (number) => ({ number, albumFields: { id: "later", release_date: "2015-01-02" } });
  using mirror = await openMirror([1, later(2)]);
  await mirror.week();
  mirror.addNight([later(3), 4]);
  await mirror.week();
  const apart = (number) => nameOf(number).replace("/", " (2015)/");
  expect(mirror.files("lib")).toEqual([apart(2), apart(3), nameOf(1), nameOf(4)]);
});

test.concurrent("a PLS names the user's own files", async () => {
  using mirror = await openMirror();
  await encode(mirror.path("music/a=b.flac"), piece(1), TAGS, RATE);
  writeFileSync(
    mirror.path("list.pls"),
    "[playlist]\r\nFile1=music/a=b.flac\r\nTitle1=a.flac\r\nNumberOfEntries=1\r\n",
  );
  const { stdout, stderr } = await mirror.plan("--want", "list.pls");
  expect([stdout.match(/Piece.*/g), stderr]).toEqual([[`Piece 1  file://${mirror.path("music/a=b.flac")}`], ""]);
});
