// Input past a limit is refused, and a bad recording costs only itself.

import { expect, test } from "bun:test";
import { mkdirSync, truncateSync, writeFileSync } from "node:fs";
import { expectRefusal } from "../support/expectations.ts";
import { nameOf, openMirror, tearLog, track, withLists } from "../support/mirror.ts";
import { SLICE } from "../support/run.ts";
import { spotifyId } from "../support/synthetic.ts";

const links = (count, from = 0) => Array.from({ length: count }, (_, at) => `spotify:track:${spotifyId(from + at)}`);

test.concurrent.each([
  ["lines", "\n"],
  ["one line", " "],
])("a file with over 250,000 links in %s is refused", async (_, separator) => {
  using mirror = await openMirror();
  writeFileSync(mirror.path("list"), links(250_001).join(separator));
  for (const flag of ["--want", "--queue"]) expectRefusal(await mirror.plan(flag, "list"), /at most 250,000 tracks/);
});

test.concurrent.each([
  ["past its total", (offset) => ({ total: 60, items: [{ added_at: offset }] })],
  ["with the same entries", () => ({ items: [{ added_at: 1 }] })],
  ["of a million", (offset) => ({ total: 1e6, items: [{ added_at: offset }] })],
])("a list that always names a next page, %s, is refused", async (_, pageAt) => {
  using mirror = await withLists({ liked: { tracks: [track(1)] } });
  mirror.api.intercept = (path, { url }) =>
    path.endsWith("/me/tracks") &&
    Response.json({ next: "more", ...pageAt(Number(new URL(url).searchParams.get("offset"))) });
  expectRefusal(await mirror.plan("--want", "liked"), /Liked Songs.* at most 250,000 tracks/);
});

test.concurrent.each([
  ["empty", (folder) => truncateSync(`${folder}/session_record.wav`, 0)],
  ["torn in its header", (folder) => truncateSync(`${folder}/session_record.wav`, 20)],
  ["torn in its logs", (folder) => tearLog(folder, 9, true)],
])("a recording that is %s is reported once, and never stops the nightly slice", async (_, spoil) => {
  using mirror = await openMirror();
  mkdirSync(mirror.path("lib"));
  spoil(mirror.addNight([1, 2, 3]));
  expect(await mirror.week("--quiet")).toMatchObject({ code: 0, stderr: expect.stringContaining("session-20010101") });
  expect(await mirror.week("--quiet")).toEqual({ code: 0, stdout: "", stderr: "" });
  mirror.addNight([4]);
  expect(await mirror.week("--quiet")).toEqual({ code: 0, stdout: "", stderr: "" });
  expect([mirror.files("lib").at(-1), mirror.nights().length]).toEqual([nameOf(4), 1]);
});

test.concurrent("a nightly slice that waits for another ends well", async () => {
  using mirror = await openMirror([1, 2]);
  mkdirSync(mirror.path("lib"));
  await mirror.command("--promote", "-c", "lib");
  let second = null;
  // The first is held still where it has the folder, and has not deleted the recording yet.
  const first = await mirror.interrupted("fsync", 1, ["clean", "--yes"], async () => {
    second = mirror.start([SLICE, "--promote", "--clean", "-c", "lib"]);
    await second.says(/Waiting/);
  });
  expect([first.code, (await second.done).code, mirror.nights()]).toEqual([0, 0, []]);
});
