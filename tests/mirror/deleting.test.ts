import { expect, test } from "bun:test";
import { mkdirSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { damage, openMirror, piece, RATE, skipped, tearLog } from "../support/mirror.ts";
import { filesIn, output, SLICE } from "../support/run.ts";
import { ALBUM_FOLDER } from "../support/studio.ts";
import { flacTags } from "../support/witness.ts";

const second = `tracks/${ALBUM_FOLDER}/2. Piece 2.flac`;

test.concurrent("a log that breaks off is filled in from the timestamps, with a warning", async () => {
  using mirror = await openMirror();
  tearLog(mirror.addNight([1, 2, 3, 4, 5]), 13);
  const { counts, warnings } = await mirror.slice();
  expect([counts.written, warnings]).toEqual([5, [expect.stringContaining("breaks off")]]);
});

test.concurrent("a recording stays while any sound in it is not accounted for", async () => {
  using mirror = await openMirror();
  tearLog(mirror.addNight([1, 2, 3, 4, 5]), 13, true);
  await mirror.slice();
  expect((await mirror.command("clean", "--yes")).stdout).toMatch(/keep .*of sound that its logs do not account for/);
  expect(mirror.nights()).toHaveLength(1);
});

test.concurrent("a damaged file keeps its recording, is named, and is cut again", async () => {
  using mirror = await openMirror([1, 2, 3]);
  await mirror.slice();
  damage(mirror.path(second));
  const { stdout, stderr } = await mirror.command("clean", "--yes");
  expect([stdout, stderr]).toEqual([
    expect.stringMatching(/keep .*1 track whose file is damaged/),
    expect.stringContaining("2. Piece 2.flac is damaged"),
  ]);
  expect((await mirror.slice()).outcomes).toEqual(["exists", "written", "exists"]);
  await output(["flac", "-t", "-s", mirror.path(second)]);
  expect((await mirror.command("clean", "--yes")).stdout).toContain("Deleted 1 recording");
});

test.concurrent("a file from a take that was turned down says so, and a better take replaces it", async () => {
  using mirror = await openMirror();
  const more = [{ type: "fault", frame: 0, fault: "volume", active: true, message: "The sink is at 50% volume." }];
  mirror.addNight(
    [1, 2].map((number) => ({ number, audio: piece(number, { level: 0.25 }) })),
    { more },
  );
  await mirror.slice();
  expect(await flacTags(mirror.path(second))).toMatchObject({ RECORDINGFLAW: "volume" });
  expect((await mirror.command("status")).stdout).toMatch(/altered .*Piece 2/);
  mirror.addNight([1, 2]);
  expect((await mirror.command("clean", "--yes")).stdout).toMatch(/keep .*2 tracks with a better take/);
  expect((await mirror.slice()).counts.written).toBe(2);
  expect([mirror.files().length, (await flacTags(mirror.path(second))).RECORDINGFLAW]).toEqual([2, undefined]);
});

test.concurrent("clean says what goes with a recording, and its cue sheet goes too", async () => {
  using mirror = await openMirror([1, { number: 2, heard: skipped }, 3]);
  await mirror.slice("--cue", "--format", "mp3");
  const { stdout } = await mirror.command("clean", "--yes");
  for (const loss of ["1 track with no whole take", "2 tracks in lossless form, leaving only MP3", "its cue sheet"])
    expect(stdout).toContain(loss);
  expect([mirror.nights(), filesIn(mirror.folder, "**/*.cue")]).toEqual([[], []]);
});

test.concurrent("after a kill, the next whole run leaves no partial file", async () => {
  using mirror = await openMirror([1, 2, 3, 4].map((number) => ({ number, audio: piece(number, { rate: 4 * RATE }) })));
  mkdirSync(mirror.path("lib"));
  for (const args of [[], ["promote", "-c", "lib"]]) {
    await mirror.run([
      "strace",
      "-f",
      "-o",
      "/dev/null",
      "-e",
      "inject=fsync,fdatasync:signal=KILL:when=2",
      SLICE,
      ...args,
    ]);
    expect((await mirror.command(...args)).code).toBe(0);
  }
  expect([filesIn(mirror.folder, "**/*.part"), mirror.files("lib").length]).toEqual([[], 4]);
});

test.concurrent("a library that held tracks and is empty now is not written to, nor taken for empty", async () => {
  using mirror = await openMirror([1, 2]);
  mkdirSync(mirror.path("lib"));
  await mirror.command("--promote", "-c", "lib");
  rmSync(mirror.path("lib"), { recursive: true });
  mkdirSync(mirror.path("lib"));
  mirror.addNight([2, 3]);
  expect((await mirror.slice("-c", "lib")).counts.written).toBe(1);
  const { code, stderr } = await mirror.command("promote", "-c", "lib");
  expect([code, stderr, readdirSync(mirror.path("lib"))]).toEqual([1, expect.stringContaining("mounted"), []]);
  await mirror.command("clean", "--yes");
  expect(mirror.nights()).toHaveLength(2);
  writeFileSync(mirror.path("links"), (await mirror.status()).tracks.map(({ link }) => link).join("\n"));
  expect(
    (await mirror.run([SLICE.replace(/slice$/, "record"), "--want", "links", "-c", "lib", "--dry-run"])).stdout,
  ).toContain("Nothing to record");
});
