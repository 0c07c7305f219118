// 2fb68bf.tar.gz was made in /tmp/release by the executables of that commit, which led mpv through synthetic files. It
// holds a recording with a mend, a ledger of version 2, a sealed playlist, a file that verify found damaged, a rejected
// track and one that was given up, the caches of the library, the takes and the Web API, the JSON of slice, status and
// verify, and the help of each command. Never make it again.

import { expect, test } from "bun:test";
import { existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { filesIn, RECORD, SLICE } from "../support/run.ts";
import { decodeFlac, isSameAudio } from "../support/witness.ts";
import { expectEveryFlag, fieldsOf, unpack } from "./unpack.ts";

const expectFields = (objects, pinned) =>
  expect(objects.map(fieldsOf)).toEqual(pinned.map((one) => expect.arrayContaining(fieldsOf(one))));

test.concurrent("every command has every flag", async () => expectEveryFlag(await unpack("2fb68bf"), 14));

test.concurrent.each([[[]], [[".cache"]]])("status and the plan are the same without %p", async (names) => {
  const { path, run } = await unpack("2fb68bf");
  for (const name of names) rmSync(path(name), { recursive: true });
  // That release knew a damaged file by the time of its inode's last change, which unpacking changes.
  await run([SLICE, "verify"]);
  const pinned = await Bun.file(path("status.json")).json();
  const status = JSON.parse((await run([SLICE, "status", "--json"])).stdout);
  const objects = (of) => [of, of.lastNight, of.recordings, ...of.lists, ...of.tracks, ...of.givenUp];
  expectFields(objects(status), objects(pinned));
  const facts = ({ counts, tracks, givenUp, warnings }) => [
    counts,
    [...tracks, ...givenUp].map(({ title, state, next, path: file }) => [title, state, next, file]),
    warnings,
  ];
  expect(facts(status)).toEqual(facts(pinned));
  expect((await run([RECORD, "--dry-run"])).stdout.match(/\d\.flac$/gm)).toEqual(["4.flac"]);
});

test.concurrent("verify gives the same JSON", async () => {
  const { path, run } = await unpack("2fb68bf");
  const pinned = await Bun.file(path("verify.json")).json();
  rmSync(path("tracks", filesIn(path("tracks"), "Test*/**/*.flac")[0]));
  const { code, stdout } = await run([SLICE, "verify", "--json"]);
  const report = JSON.parse(stdout);
  expectFields([report, ...report.files], [pinned, ...pinned.files]);
  expect([code, report.counts, report.files[0].path]).toEqual([1, pinned.counts, pinned.files[0].path]);
});

test.concurrent("the recording alone gives the same cuts and the same samples, the mended track too", async () => {
  const { path, slice, report: pinned } = await unpack("2fb68bf");
  for (const name of ["tracks", "library", ".cache"]) rmSync(path(name), { recursive: true });
  const report = await slice();
  const cuts = ({ tracks }) => tracks.map((one) => [one.path, one.startFrame, one.endFrame, one.spans, one.mendsSec]);
  expect(cuts(report)).toEqual(cuts(pinned));
  expectFields(report.tracks, pinned.tracks);
  for (const [index, track] of report.tracks.entries()) {
    const [file, source] = await Promise.all([track.path, path("music", `${index + 1}.flac`)].map(decodeFlac));
    expect([track.title, isSameAudio(file, source)]).toEqual([track.title, true]);
  }
});

test.concurrent("its sealed playlist is still ours, and is written again without being set aside", async () => {
  const { path, slice } = await unpack("2fb68bf");
  writeFileSync(path("music/Mine.m3u"), "2.flac\n");
  await slice();
  const playlist = readFileSync(path("library/Mine.m3u8"), "utf8");
  expect([playlist.match(/\d\. \w+/g), existsSync(path("tracks/_review/.rejected/Mine.m3u8"))]).toEqual([
    ["2. Mended"],
    false,
  ]);
});

test.concurrent("the caches of the Web API give its list, and the login that had ended", async () => {
  const { path, run } = await unpack("2fb68bf");
  const flags = ["--offline", "--no-content", "-d", path("web/night"), "-o", path("web/tracks")];
  const plan = await run([RECORD, "--dry-run", "--want", "liked", "--config", path("web/config.json"), ...flags]);
  expect(plan.stdout.match(/Piece \d/g), plan.stderr).toEqual(["Piece 1", "Piece 2"]);
  const { stdout } = await run([SLICE, "status", "--json", "--config", path("web/ended.json")]);
  expect(JSON.parse(stdout).concerns.map(({ cause }) => cause)).toEqual(["login-ended"]);
});
