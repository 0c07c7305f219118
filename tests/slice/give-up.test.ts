// Only a command or the page gives a track up. Nothing is concluded from missing.txt.

import { expect, test } from "bun:test";
import { readFileSync, writeFileSync } from "node:fs";
import { expectRefusal } from "../support/expectations.ts";
import { openMirror, piece, RATE, skipped, track, withLists } from "../support/mirror.ts";
import { spotifyId } from "../support/synthetic.ts";
import { encode } from "../support/witness.ts";

const link = (number) => `https://open.spotify.com/track/${spotifyId(number)}`;
const broken = (number) => ({ number, heard: skipped });

test.concurrent.each([
  ["saved from an editor that was open overnight", (old) => old],
  ["all zero bytes", (old) => Buffer.alloc(old.length)],
  ["empty", () => ""],
  ["half written", (old) => old.slice(0, 30)],
])("a missing.txt that is %s gives up no track, and is set aside", async (_, spoil) => {
  using mirror = await openMirror([1, broken(2), 3]);
  await mirror.slice();
  const old = mirror.missingText();
  mirror.addNight([broken(4), 5]);
  await mirror.slice();
  const text = mirror.missingText();
  writeFileSync(mirror.path("tracks/_review/missing.txt"), spoil(old));
  await mirror.slice();
  expect([mirror.missingText(), (await mirror.status()).givenUp]).toEqual([text, []]);
  expect(readFileSync(mirror.path("tracks/_review/.rejected/missing.txt"))).toEqual(Buffer.from(spoil(old)));
  expect((await mirror.plan("--queue", "tracks/_review/missing.txt")).numbers).toEqual([2, 4]);
});

test.concurrent("slice give-up takes tracks out of the plan and of missing.txt, and --undo brings them back", async () => {
  using mirror = await withLists({ liked: { tracks: [1, 2, 3, 4].map((number) => track(number)) } }, [1]);
  const plan = async () => (await mirror.plan("--want", "liked")).numbers;
  const giveUp = (...words) => mirror.command("give-up", ...words, "--want", "liked");
  await plan();
  expect(await giveUp(`${link(2)}?si=x`, `spotify:track:${spotifyId(3)}`)).toEqual({
    code: 0,
    stdout: "Piece 2 is given up.\nPiece 3 is given up.\n",
    stderr: "",
  });
  expect([await plan(), mirror.missingText().match(/Piece \d/g)]).toEqual([[4], ["Piece 4"]]);
  expect((await giveUp("--undo", link(3), link(4))).stdout).toBe(
    "Piece 3 is wanted again.\nPiece 4 was not given up.\n",
  );
  expect(await plan()).toEqual([3, 4]);
  expectRefusal(await giveUp(link(3), "spotify:album:abc"), /names no track/, 2);
  expectRefusal(await giveUp(link(3), "none.flac"), /Nothing was changed/);
  expect(await plan()).toEqual([3, 4]);
});

test.concurrent("a local file's path serves as its link", async () => {
  using mirror = await openMirror();
  for (const name of ["a #1", "b"]) await encode(mirror.path(`music/${name}.flac`), piece(1), { title: name }, RATE);
  writeFileSync(mirror.path("list.m3u"), "music/a #1.flac\nmusic/b.flac\n");
  await mirror.command("give-up", "music/a #1.flac");
  expect((await mirror.plan("--want", "list.m3u")).stdout.match(/file:.*/g)).toEqual([
    expect.stringMatching(/b\.flac$/),
  ]);
});

test.concurrent("a file that sounded wrong does not count once its track is given up", async () => {
  using mirror = await openMirror([1]);
  await mirror.week();
  await mirror.decide(1, "again");
  await mirror.decide(1, "give-up");
  expect((await mirror.status()).givenUp).toMatchObject([{ title: "Piece 1", state: "missing" }]);
});
