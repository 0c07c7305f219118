// A library that is partly away is away, and one that the user has changed is not.

import { expect, test } from "bun:test";
import { chmodSync, cpSync, mkdirSync, readFileSync, renameSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { nameOf, piece, RATE, track, withLists } from "../support/mirror.ts";
import { AS_USER, copyOut, filesIn, output, RECORD, SLICE } from "../support/run.ts";
import { ALBUM_FOLDER } from "../support/studio.ts";
import { encode } from "../support/witness.ts";

const WANT = ["--want", "spotify:playlist:mine"];

/** Tracks 1 to 3 are in the library. Track 4 is on another album, whose folder is a link to a share. Track 5 is still to come. */
async function filled() {
  const other = { album: "Other" };
  const lists = {
    mine: { name: "Mine", tracks: [1, 2, 3, 4, 5].map((number) => track(number, number === 4 && other)) },
  };
  const mirror = await withLists(lists, [1, 2, 3, { number: 4, ...other }]);
  mkdirSync(mirror.path("share"));
  mkdirSync(mirror.path("lib"));
  symlinkSync(mirror.path("share"), mirror.path("lib/Other - First Artist"));
  await mirror.plan(...WANT);
  await mirror.week(...WANT);
  return mirror;
}
const stray = (mirror, name) => encode(mirror.path("lib", name), piece(9), {}, RATE);

test.concurrent.each([
  ["a mount point with a stray file", (mirror) => mirror.unmount() ?? stray(mirror, "stray.flac")],
  [
    "one whose stray file is in an album's folder",
    (mirror) => mirror.unmount() ?? stray(mirror, `${ALBUM_FOLDER}/x.flac`),
  ],
  ["a link that leads nowhere", (mirror) => renameSync(mirror.path("share"), mirror.path("gone"))],
  [
    "a link to an empty mount point",
    (mirror) => renameSync(mirror.path("share"), mirror.path("gone")) ?? mkdirSync(mirror.path("share")),
  ],
])("%s gets no track, and nothing is planned again or dropped from a playlist", async (_, takeAway) => {
  using mirror = await filled();
  await takeAway(mirror);
  const contents = () =>
    filesIn(mirror.folder, "{lib,share}/**/*").map((name) => [name, Bun.hash(readFileSync(mirror.path(name)))]);
  const before = contents();
  expect((await mirror.plan(...WANT, "-c", "lib")).numbers).toEqual([5]);
  mirror.addNight([5]);
  expect(await mirror.week(...WANT)).toMatchObject({ code: 1, stderr: expect.stringContaining("Is it mounted?") });
  expect([contents(), mirror.files()]).toEqual([before, [nameOf(5)]]);
});

test.concurrent("a folder that cannot be read takes its library away", async () => {
  using mirror = await withLists({ mine: { name: "Mine", tracks: [track(1), track(2), track(3)] } }, [
    1,
    2,
    { number: 3, album: "Other" },
  ]);
  await mirror.week();
  await output(["chmod", "-R", "a+rwX", mirror.folder]);
  chmodSync(mirror.path("lib/Other - First Artist"), 0);
  const { stdout, stderr } = await mirror.run([...AS_USER, copyOut(RECORD), "--dry-run", ...WANT, "-c", "lib"]);
  expect([stdout, stderr]).toEqual([
    expect.stringContaining("Nothing to record"),
    expect.stringContaining("Is it mounted?"),
  ]);
  const status = await mirror.run([...AS_USER, copyOut(SLICE), "status", "--json", ...WANT, "-c", "lib"]);
  expect(JSON.parse(status.stdout).counts.have).toBe(3);
});

test.concurrent("without the cache, a mount point with a stray file is still not the library", async () => {
  using mirror = await filled();
  mirror.unmount();
  await stray(mirror, "stray.flac");
  rmSync(mirror.path(".cache"), { recursive: true });
  mirror.addNight([5]);
  expect([(await mirror.week()).code, mirror.files("lib")]).toEqual([1, ["stray.flac"]]);
});

test.concurrent.each([
  ["moved every file", (path) => renameSync(path("lib/Album - First Artist"), path("lib/New")), [5]],
  ["deleted most tracks", (path) => [1, 2].map((number) => rmSync(path("lib", nameOf(number)))), [1, 2, 5]],
  ["taken a link out", (path) => rmSync(path("lib/Other - First Artist")), [4, 5]],
  [
    "deleted an album, and said so",
    (path) => rmSync(path("lib/Album - First Artist"), { recursive: true }) ?? writeFileSync(path("lib/.empty"), ""),
    [1, 2, 3, 5],
  ],
])("a library in which the user has %s is there", async (_, change, numbers) => {
  using mirror = await filled();
  change(mirror.path);
  expect(await mirror.plan(...WANT, "-c", "lib")).toMatchObject({ numbers, stderr: "" });
});

test.concurrent("two machines that mirror their own Liked Songs into one library have a playlist each", async () => {
  using first = await withLists({ liked: { tracks: [track(1)] } }, [1]);
  using second = await withLists({ liked: { tracks: [track(2)] } }, [2]);
  const library = first.path("lib");
  const night = async (mirror, folder = mirror.folder) => {
    await mirror.plan("--want", "liked");
    await mirror.command("--promote", "--want", "liked", "-c", library, "-o", `${folder}/tracks`);
  };
  for (const mirror of [first, second, first]) await night(mirror);
  // A mirror that has moved keeps its playlist.
  cpSync(second.path("tracks"), second.path("moved/tracks"), { recursive: true });
  await night(second, second.path("moved"));
  const lines = (name) => [name, readFileSync(`${library}/${name}`, "utf8").match(/Piece \d\.flac/g)];
  expect(filesIn(library, "*.m3u8").map(lines)).toEqual([
    ["Liked Songs (2).m3u8", ["Piece 2.flac"]],
    ["Liked Songs.m3u8", ["Piece 1.flac"]],
  ]);
});
