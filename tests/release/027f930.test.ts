// 027f930.tar.gz was made in /tmp/release by the executables of that commit, which led mpv through synthetic files. It
// holds the settings, a recording with a retake, .mirror.json, each cache, a library, an output folder with two
// decisions and their undo journals, the JSON of slice and of status, and the help of each command. Never make it again.

import { expect, test } from "bun:test";
import { existsSync, rmSync } from "node:fs";
import { serve } from "../support/mirror.ts";
import { filesIn, output, RECORD, SLICE, start } from "../support/run.ts";
import { decode, endErrors } from "../support/witness.ts";
import { expectEveryFlag, fieldsOf, unpack } from "./unpack.ts";

const ALBUM = "Test Signals - Tone Generator/Disk 1";

/** To within 25 ms at each end, as that release promised. The files have 8 kHz. */
const holds = async (file, source) => Math.max(...endErrors(await decode(file), await decode(source))) <= 200;

test.concurrent("every command has every flag", async () => expectEveryFlag(await unpack("027f930"), 13));

test.concurrent("the settings and .mirror.json give the same status, and the same plan", async () => {
  const { path, run } = await unpack("027f930");
  const pinned = await Bun.file(path("status.json")).json();
  const status = JSON.parse((await run([SLICE, "status", "--json"])).stdout);
  const objects = (of) => [of, of.lastNight, of.recordings, ...of.lists, ...of.tracks];
  expect(objects(status).map(fieldsOf)).toEqual(objects(pinned).map((one) => expect.arrayContaining(fieldsOf(one))));
  const facts = ({ tracks }) =>
    tracks.map(({ title, state, path: file, retryNights }) => [title, state, file, retryNights]);
  expect([status.counts, facts(status), status.warnings]).toEqual([pinned.counts, facts(pinned), []]);
  expect((await run([RECORD, "--dry-run"])).stdout.match(/\d\.flac$/gm)).toEqual(["5.flac", "6.flac"]);
});

test.concurrent("the recording gives the same outcomes and JSON fields", async () => {
  const { slice, report: pinned } = await unpack("027f930");
  const report = await slice();
  const facts = ({ tracks }) => tracks.map(({ title, outcome, cause }) => [title, outcome, cause]);
  expect([facts(report), report.warnings]).toEqual([facts(pinned), []]);
  expect(report.tracks.map(fieldsOf)).toEqual(pinned.tracks.map((one) => expect.arrayContaining(fieldsOf(one))));
});

test.concurrent("without what was stored about it, the recording gives each track, the retaken one too", async () => {
  const { path, slice } = await unpack("027f930");
  for (const name of ["tracks", "library", ".cache"]) rmSync(path(name), { recursive: true });
  expect((await slice()).counts.written).toBe(5);
  for (const [index, name] of filesIn(path("tracks")).entries())
    expect([name, await holds(path("tracks", name), path("music", `${index + 1}.flac`))]).toEqual([name, true]);
});

test.concurrent("its decisions can be undone", async () => {
  const { folder, path } = await unpack("027f930");
  const [shortened, rejected] = ["2. Retaken", "5. Rejected"].map((name) => path("tracks", ALBUM, `${name}.flac`));
  const isSource = (file, number) => holds(file, path("music", `${number}.flac`));
  expect([await isSource(shortened, 2), existsSync(rejected)]).toEqual([false, false]);
  await using desk = await serve({ start: (command) => start(command, { cwd: folder }) }, []);
  expect([await desk.undo(), await desk.undo()]).toEqual([
    { message: "Took back saving Retaken.", isRefused: false },
    { message: "Took back rejecting Rejected.", isRefused: false },
  ]);
  expect([await isSource(shortened, 2), await isSource(rejected, 5)]).toEqual([true, true]);
});

test.concurrent("an old decision is not undone over a file that has changed since", async () => {
  const { folder, path } = await unpack("027f930");
  await output(["metaflac", "--set-tag=GENRE=Jazz", path("tracks", ALBUM, "2. Retaken.flac")]);
  await using desk = await serve({ start: (command) => start(command, { cwd: folder }) }, []);
  expect((await desk.undo()).isRefused).toBe(true);
});
