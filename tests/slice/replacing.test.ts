// What a new cut may replace, and what it goes beside.

import { expect, test } from "bun:test";
import { mkdirSync, rmSync } from "node:fs";
import { holders, nameOf, openMirror, piece, RATE } from "../support/mirror.ts";
import { filesIn, output } from "../support/run.ts";
import { tune } from "../support/signals.ts";
import { encode, flacTags } from "../support/witness.ts";

test.concurrent("a file of another length that has a track's name and no tags stays, and the take is cut beside it", async () => {
  using mirror = await openMirror([1, 2]);
  await encode(mirror.path("lib", nameOf(1)), tune(7, 60, { rate: RATE }), {}, RATE);
  const theirs = mirror.digests("lib");
  expect([await mirror.week(), mirror.nights()]).toMatchObject([{ code: 0, stderr: "" }, []]);
  expect(mirror.digests("lib")).toMatchObject(theirs);
  expect(await holders(mirror, "lib", piece(1))).toHaveLength(1);
});

test.concurrent("--force keeps a file that the user has changed, or whose recording is gone", async () => {
  using mirror = await openMirror([1, 2, 3]);
  await mirror.slice("--only", "Piece 1", "--only", "Piece 2", "--only", "Piece 3");
  rmSync(mirror.path(mirror.nights()[0]));
  mirror.addNight([1, 4, 5]);
  await mirror.slice("-d", "session-20010102-010000");
  await output(["metaflac", "--set-tag=GENRE=Jazz", mirror.path("tracks", nameOf(4))]);
  await mirror.slice("-d", "session-20010102-010000", "--force", "--gain", "-3");
  expect(filesIn(mirror.path("tracks/_review/.rejected"))).toEqual([1, 4].map(nameOf));
});

test.concurrent("tags of the user's that a new cut took over are kept when --force replaces that", async () => {
  using mirror = await openMirror([1]);
  await mirror.slice();
  await output(["metaflac", "--set-tag=GENRE=Jazz", mirror.path("tracks", nameOf(1))]);
  await mirror.command("--only", "Piece 1", "--end", "7");
  rmSync(mirror.path("tracks/_review/.rejected"), { recursive: true });
  await mirror.slice("--force");
  expect(await flacTags(mirror.path("tracks/_review/.rejected", nameOf(1)))).toMatchObject({ GENRE: "Jazz" });
});

test.concurrent("nothing is replaced in a library, even if the output folder lies around it", async () => {
  using mirror = await openMirror([1]);
  const places = ["-o", "music", "-c", "music/lib", "--template", "lib/{title}"];
  await mirror.slice(...places);
  const before = mirror.digests("music");
  expect((await mirror.slice(...places, "--force", "--gain", "-3")).outcomes).toEqual(["exists"]);
  expect(mirror.digests("music")).toEqual(before);
});

test.concurrent("a track is cut beside a file that is no track, and has its name", async () => {
  using mirror = await openMirror([1]);
  mkdirSync(mirror.path("tracks", nameOf(1)), { recursive: true });
  expect((await mirror.slice()).tracks[0].path).toEndWith("Piece 1 (2).flac");
});
