import { expect, test } from "bun:test";
import { existsSync } from "node:fs";
import { expectHolds } from "../support/expectations.ts";
import { filesIn, output, SLICE, until, WITH_MOUNTS } from "../support/run.ts";
import { openStudio, songs } from "../support/studio.ts";
import { playlist } from "../support/synthetic.ts";

const pieces = songs(10, 20);
const SLOWLY = ["--jobs", "1", "--compression", "8", "--bits", "24"];

async function expectAllWhole(studio) {
  const { tracks } = await studio.slice("--dry-run");
  expect(studio.files()).toHaveLength(pieces.length);
  for (const [index, audio] of pieces.entries()) await expectHolds(studio.path(tracks[index].path), audio);
  expect(filesIn(studio.path("tracks"), "**/*.part")).toEqual([]);
}

test.each([
  ["SIGINT", 130],
  ["SIGKILL", 137],
])("%s leaves only whole files, and the next run finishes the job", async (signal, code) => {
  using studio = await openStudio(playlist(pieces));
  const child = studio.start([SLICE, ...SLOWLY]);
  await until(() => existsSync(studio.path("tracks")) && studio.files().length > 0, "the first track");
  expect((await child.stop(signal)).code).toBe(code);
  const done = studio.files();
  await output(["flac", "-t", "-s", ...done], { cwd: studio.path("tracks") });
  expect(done.length).toBeLessThan(pieces.length);
  expect((await studio.slice()).counts).toMatchObject({ exists: done.length, written: pieces.length - done.length });
  await expectAllWhole(studio);
});

test("two runs at once write each track once", async () => {
  using studio = await openStudio(playlist(pieces));
  const reports = await Promise.all([studio.slice(), studio.slice()]);
  expect(reports.map(({ counts }) => counts.written).sort()).toEqual([0, pieces.length]);
  await expectAllWhole(studio);
});

test.each(["flac", "mp3"])("a full disk is named, and leaves no partial %s file", async (format) => {
  using studio = await openStudio(playlist(songs(pieces.length, 6)));
  const script = 'mkdir small && mount -t tmpfs -o size=1m none small && "$@"; code=$?; cp -r small tracks; exit $code';
  const command = [...WITH_MOUNTS, "sh", "-c", script, "sh", SLICE, "-o", "small", "--jobs", "1", "--format", format];
  const { code, stderr } = await studio.run(command);
  expect([code, stderr]).toEqual([1, expect.stringMatching(/error: \d+ tracks failed.*the disk is full/)]);
  expect((await studio.slice("--format", format)).counts.exists).toBeWithin(1, pieces.length);
  await studio.slice("--format", format, "-o", "whole");
  await output(["diff", "-r", "-x", "_review", "tracks", "whole"], { cwd: studio.folder });
});

test("on a terminal a progress bar shows the time left; elsewhere there is none", async () => {
  using studio = await openStudio(playlist(pieces));
  const onTerminal = (env) => studio.run(["script", "-qec", `'${SLICE}' --force`, "/dev/null"], env);
  expect((await onTerminal()).stdout).toMatch(/█+░+ +\d+% +\d+:\d\d left/);
  expect((await onTerminal({ NO_COLOR: "1" })).stdout).not.toContain("\x1b");
  expect((await studio.run([SLICE, "--force"])).stderr).toBe("");
});

test("under nohup a hang-up is ignored, and a closed pipe is no crash", async () => {
  using studio = await openStudio(playlist(pieces));
  const slicer = studio.start(["nohup", SLICE, ...SLOWLY]);
  await until(() => existsSync(studio.path("tracks/_review")), "the first track");
  expect(await slicer.stop("SIGHUP")).toMatchObject({ code: 0, stdout: expect.stringContaining("10 written") });
  const piped = await studio.run(["bash", "-c", '"$0" --verbose 2>&1 | true; exit $PIPESTATUS', SLICE]);
  expect(piped.code).toBe(0);
});
