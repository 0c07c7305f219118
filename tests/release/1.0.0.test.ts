// 1.0.0.tar.gz was made by the executables of release 1.0.0 (commit 6818bde) from synthetic audio. It holds a recording,
// an output folder, a library, a config, each cache, the help of each command and a JSON report. Never make it again.

import { expect, test } from "bun:test";
import { readFileSync, renameSync } from "node:fs";
import { filesIn, LOGIN, output, RECORD, run, SLICE } from "../support/run.ts";
import { startApi } from "../support/spotify-api.ts";
import { spotifyId } from "../support/synthetic.ts";
import { decode, flacTags, isSameAudio, probe } from "../support/witness.ts";
import { expectEveryFlag, fieldsOf, unpack } from "./unpack.ts";

test("every command has every flag", async () => expectEveryFlag(await unpack("1.0.0"), 8));

test("the recording and the caches give the same cuts, files and JSON fields", async () => {
  const { path, slice, report: pinned } = await unpack("1.0.0");
  renameSync(path("tracks"), path("pinned"));
  const report = await slice("--keep-uncertain", "-c", "library");
  expect(report).toMatchObject({ version: 1, counts: pinned.counts, warnings: [] });
  const objects = (of) => [of, ...of.recordings, ...of.tracks];
  expect(objects(report).map(fieldsOf)).toEqual(objects(pinned).map((one) => expect.arrayContaining(fieldsOf(one))));
  const facts = ({ tracks }) =>
    tracks.map(({ outcome, cause, id, title, path: file }) => [outcome, cause, id, title, file]);
  expect(facts(report)).toEqual(facts(pinned));
  for (const name of filesIn(path("pinned"))) {
    const [before, now] = [path("pinned", name), path("tracks", name)];
    expect(await flacTags(now)).toMatchObject(await flacTags(before));
    expect((await probe(now)).cover).toMatchObject({ width: 640 });
    expect(isSameAudio(await decode(now), await decode(before))).toBe(true);
  }
});

test("the output folder, its ledger and the library's index open whole", async () => {
  const { folder, path, slice } = await unpack("1.0.0");
  const report = await slice("-c", "library");
  expect(report).toMatchObject({ counts: { written: 0, exists: 4 }, warnings: [] });
  const page = readFileSync(report.reviewPage, "utf8");
  const { items } = JSON.parse(/<script[^>]*application\/json[^>]*>(.*?)<\/script>/s.exec(page)[1]);
  expect(items.filter(({ state }) => state === "have").map(({ title, cover }) => [title, Boolean(cover)])).toEqual([
    ["Two", true],
    ["Three", true],
    ["One", true],
  ]);
  expect(await output([SLICE, "promote", "-c", "library"], { cwd: folder })).toContain("Moved 2 tracks");
  expect(filesIn(path("library"))).toHaveLength(3);
});

test("the config opens, and the exit codes stand", async () => {
  const { folder, path } = await unpack("1.0.0");
  using api = await startApi();
  const code = async (...command) => (await run(command, { cwd: folder, env: api.env })).code;
  expect(await code(LOGIN, "status")).toBe(0);
  expect(await code(LOGIN, "init", "-i", "another")).toBe(1);
  for (const [id, answer] of [
    [spotifyId(1), "Already exists.\n"],
    [spotifyId(2), "Not found.\n"],
  ])
    expect(await output([SLICE, "check", "--offline", "--id", id, "-f", "library"], { cwd: folder })).toBe(answer);
  expect(await code(SLICE, "-d", "help")).toBe(1);
  expect((await run([RECORD], { cwd: folder, env: { PULSE_SERVER: `unix:${path("none")}` } })).code).toBe(1);
  for (const executable of [RECORD, SLICE, LOGIN]) expect(await code(executable, "--no-such-flag")).toBe(2);
});
