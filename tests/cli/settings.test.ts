import { expect, test } from "bun:test";
import { mkdirSync } from "node:fs";
import { expectRefusal } from "../support/expectations.ts";
import { openMirror } from "../support/mirror.ts";
import { RECORD } from "../support/run.ts";

const SETTINGS = ".config/record-slice/settings.toml";

test.concurrent("with settings, the week is one command; a flag beats the file, and --no-settings leaves it out", async () => {
  using mirror = await openMirror([1, 2]);
  mkdirSync(mirror.path("Music"));
  await Bun.write(
    mirror.path(SETTINGS),
    'output = "~/out"\ncontent = ["~/Music"]\nformat = "mp3"\npromote = true\nclean = true\nbetween = "01:00-07:00"\n',
  );
  expect((await mirror.slice("--no-settings", "--dry-run")).output).toBe("tracks");
  expect((await mirror.command("--format", "flac")).code).toBe(0);
  expect([mirror.files("Music").map((name) => name.slice(-4)), mirror.nights()]).toEqual([["flac", "flac"], []]);
  expect((await mirror.status()).counts).toMatchObject({ have: 2, wanted: 2 });
});

test.concurrent("an unknown key or flag, and a bad value, are errors that name the nearest and the file", async () => {
  using mirror = await openMirror();
  expectRefusal(await mirror.command("--ouptut", "x"), /Did you mean --output\?/, 2);
  for (const [content, message] of [
    ['contnet = "x"', /settings.toml, "contnet" is no setting. Did you mean content\?/],
    ['between = "late"', /--between must be .*settings.toml sets between/],
    ["between = late", /is not TOML/],
    ["version = 2", /newer release/],
  ]) {
    await Bun.write(mirror.path(SETTINGS), content);
    expectRefusal(await mirror.run([RECORD]), message, 2);
  }
});
