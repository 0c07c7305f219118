// The recipes of docs/using.md that need no sound server, as they stand there.

import { expect, test } from "bun:test";
import { chmodSync, existsSync, readFileSync, statSync } from "node:fs";
import { nameOf, piece, RATE, TAGS, track, withLists } from "../support/mirror.ts";
import { ROOT, recipe } from "../support/run.ts";
import { encode, mutagenTags } from "../support/witness.ts";

const SETTINGS = ".config/record-slice/settings.toml";

test.concurrent("the phone gets what the library had and what it gains, with playlists, and an idle night changes nothing", async () => {
  const tracks = [1, 2].map((number) => track(number, { lengthMs: 6000, title: `Piece ${number}` }));
  using mirror = await withLists({ liked: { tracks } }, [2]);
  await Bun.write(mirror.path(SETTINGS), 'want = ["liked"]\ncontent = ["Music"]\n');
  await encode(mirror.path("Music/it's $mine.mp3"), piece(1), TAGS, RATE);
  await mirror.plan();
  await mirror.command("--promote");
  const copy = () => mirror.run(["sh", "-c", recipe("An Opus copy for a phone")]);
  expect(await copy()).toEqual({ code: 0, stdout: "", stderr: "" });
  const opus = nameOf(2).replace("flac", "opus");
  expect(readFileSync(mirror.path("phone/Liked Songs.m3u8"), "utf8").match(/^[^#].*/gm)).toEqual([
    "it's $mine.mp3",
    opus,
  ]);
  expect([mirror.files("phone"), (await mutagenTags(mirror.path("phone", opus))).title]).toEqual([
    [opus, "it's $mine.mp3"],
    "Piece 2",
  ]);
  const before = statSync(mirror.path("phone", opus)).ino;
  expect([await copy(), statSync(mirror.path("phone", opus)).ino]).toEqual([
    { code: 0, stdout: "", stderr: "" },
    before,
  ]);
});

test.concurrent("the alert is sent while the mirror needs its user, and not otherwise", async () => {
  using mirror = await withLists({ liked: { tracks: [track(1)] } }, [1]);
  await Bun.write(mirror.path("bin/mail"), '#!/bin/sh\ncat > "$HOME/sent"\n');
  chmodSync(mirror.path("bin/mail"), 0o755);
  const PATH = `${mirror.path("bin")}:${ROOT}/dist:${process.env.PATH}`;
  const alert = () => mirror.run(["sh", "-c", recipe("An alert by any command")], { PATH });
  await mirror.week();
  await alert();
  expect(existsSync(mirror.path("sent"))).toBe(false);
  mirror.unmount();
  await alert();
  expect(readFileSync(mirror.path("sent"), "utf8")).toContain("Is it mounted?");
});
