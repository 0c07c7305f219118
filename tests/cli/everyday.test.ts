// What a newcomer types, and what comes back.

import { expect, test } from "bun:test";
import { mkdirSync, rmSync } from "node:fs";
import { doubt, nameOf, openMirror, track, withLists } from "../support/mirror.ts";
import { output, RECORD, SLICE } from "../support/run.ts";
import { spotifyId } from "../support/synthetic.ts";

test.concurrent.each([RECORD, SLICE])(
  "the help of %s has its flags in groups, the usual ones first",
  async (executable) => {
    const groups = (await output([executable, "--help"]))
      .split(/^(?=[A-Z][A-Z ,']+$)/m)
      .filter((part) => /^ +(-\w, )?--/m.test(part));
    expect(groups[0]).toMatch(/^USUAL\n\n +-d, --dir/);
    expect(Math.max(...groups.map((part) => part.match(/^ +(-\w, )?--/gm).length))).toBeLessThan(12);
  },
);

test.concurrent("status and clean know the output folder of the last slice, and clean says where it found nothing", async () => {
  using mirror = await openMirror([1]);
  await mirror.command("-o", "x");
  expect(await mirror.states()).toEqual({ "Piece 1": "have" });
  expect((await mirror.command("clean", "--yes")).stdout).toContain("Deleted 1 recording");
  expect((await mirror.command("clean", "--yes")).stdout).toContain(`There is no recording in ${mirror.folder}.`);
});

test.concurrent("copies for a phone let no recording go, unless their folder is named", async () => {
  using mirror = await openMirror([1]);
  await mirror.command("-o", "phone", "--format", "opus");
  await mirror.command("clean", "--yes");
  expect(mirror.nights()).toHaveLength(1);
});

test.concurrent("a link that is typed by day is recorded, whatever hours the settings have", async () => {
  using mirror = await openMirror();
  const hour = (hours) => `${(new Date().getUTCHours() + hours) % 24}:00`;
  await Bun.write(mirror.path(".config/record-slice/settings.toml"), `between = "${hour(3)}-${hour(4)}"\n`);
  const record = (...args) => mirror.run([RECORD, ...args], { TZ: "UTC", PULSE_SERVER: "unix:/none" });
  expect((await record()).stdout).toContain("Nothing is recorded");
  expect((await record("--open", `spotify:track:${spotifyId(1)}`)).stderr).toContain("No sound server answers");
});

test.concurrent("promote names the tracks by --template", async () => {
  using mirror = await openMirror([1, 2]);
  await mirror.slice();
  await mirror.command("promote", "-c", "lib", "--template", "{artist}/{title}");
  expect(mirror.files("lib")).toEqual(["First Artist/Piece 1.flac", "First Artist/Piece 2.flac"]);
});

test.concurrent("status says how to give up a song that was deleted, and keeps grey tracks out of what needs attention", async () => {
  using mirror = await withLists({ liked: { tracks: [track(1), track(2), track(3, { isWithdrawn: true })] } }, [1, 2]);
  await mirror.week();
  rmSync(mirror.path("lib", nameOf(1)));
  const [attention] = /Needs attention:\n(.+\n)+/.exec((await mirror.command("status", "--want", "liked")).stdout);
  expect([attention.match(/Piece \d/g), attention]).toEqual([["Piece 1"], expect.stringContaining("slice give-up")]);
});

test.concurrent("the decisions outlast mv tracks/* lib/", async () => {
  using mirror = await openMirror([1, doubt(2), 3]);
  await mirror.slice();
  await mirror.decide(2, "give-up");
  mkdirSync(mirror.path("lib"));
  await mirror.run(["sh", "-c", "mv tracks/* lib/"]);
  await mirror.week();
  expect([(await mirror.status()).givenUp, mirror.nights(), mirror.files()]).toMatchObject([
    [{ title: "Piece 2" }],
    [],
    [],
  ]);
});

test.concurrent("the samples' grid is said once", async () => {
  using mirror = await openMirror([1, 2, 3]);
  expect((await mirror.command()).stdout.match(/16-bit grid/g)).toHaveLength(1);
});
