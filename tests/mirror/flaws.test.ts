// A file whose samples were altered counts as had, and a better take replaces it.

import { expect, test } from "bun:test";
import { renameSync } from "node:fs";
import { holders, nameOf, piece, RATE, TAGS, track, withLists } from "../support/mirror.ts";
import { output } from "../support/run.ts";
import { encode, flacTags } from "../support/witness.ts";

const liked = (...numbers) => ({ liked: { tracks: numbers.map((number) => track(number, { lengthMs: 6000 })) } });
const PREFS = ".config/spotify/Users/me-user/prefs";
const altered = (fault) => ({ more: [{ type: "fault", fault, frame: 0, active: true, message: "Altered." }] });
const quieter = (audio) => audio.map((sample) => sample / 2);

test.concurrent("a normalised track is planned last, and only once the client no longer normalises", async () => {
  using mirror = await withLists(liked(1, 2));
  mirror.addNight([{ number: 1, heard: quieter }], altered("normalised"));
  await mirror.week();
  expect([(await flacTags(mirror.path("lib", nameOf(1)))).RECORDINGFLAW, await mirror.states()]).toEqual([
    "normalised",
    { "Piece 1": "have" },
  ]);
  for (const [prefs, numbers] of [
    ["audio.automix=false\n", [2]],
    ["audio.normalize_v2=false\n", [2, 1]],
  ]) {
    await Bun.write(mirror.path(PREFS), prefs);
    expect((await mirror.plan("--want", "liked", "-c", "lib")).numbers).toEqual(numbers);
  }
});

test.concurrent("a better take replaces our file in the library, and keeps the user's tags and name", async () => {
  using mirror = await withLists(liked(1));
  mirror.addNight([{ number: 1, heard: quieter }], altered("resampled"));
  await mirror.week();
  const path = mirror.path("lib/Mine.flac");
  renameSync(mirror.path("lib", nameOf(1)), path);
  await output(["metaflac", "--set-tag=GENRE=Jazz", path]);
  mirror.addNight([1]);
  expect(await mirror.week("--quiet")).toEqual({ code: 0, stdout: "", stderr: "" });
  const { GENRE, RECORDINGFLAW } = await flacTags(path);
  expect([mirror.files("lib"), await holders(mirror, "lib", piece(1)), GENRE, RECORDINGFLAW]).toEqual([
    ["Mine.flac"],
    ["Mine.flac"],
    "Jazz",
    undefined,
  ]);
  expect([mirror.files(), mirror.nights()]).toEqual([["_review/.rejected/Mine.flac"], []]);
  expect((await mirror.plan("--want", "liked", "-c", "lib")).numbers).toEqual([]);
});

test.concurrent("a flawed file that is not ours stays, and the better take goes beside it", async () => {
  using mirror = await withLists(liked(1), [1]);
  await encode(mirror.path("lib/a.flac"), quieter(piece(1)), { ...TAGS, RECORDINGFLAW: "volume" }, RATE);
  const theirs = mirror.digests("lib");
  await mirror.week();
  expect([mirror.digests("lib"), await holders(mirror, "lib", piece(1))]).toMatchObject([theirs, [nameOf(1)]]);
});
