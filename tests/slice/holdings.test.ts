import { expect, test } from "bun:test";
import { appendFileSync, existsSync, mkdirSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import {
  damage,
  holders,
  MINE,
  mine,
  nameOf,
  openMirror,
  piece,
  RATE,
  skipped,
  tearLog,
  track,
  withLists,
} from "../support/mirror.ts";
import { filesIn, output, SLICE } from "../support/run.ts";
import { apiError } from "../support/spotify-api.ts";
import { ALBUM_FOLDER } from "../support/studio.ts";
import { spotifyId } from "../support/synthetic.ts";
import { encode, flacTags } from "../support/witness.ts";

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

test.concurrent("clean deletes only the recordings that it offered, and only if they are still needless", async () => {
  using mirror = await openMirror([1], [2], [3]);
  await mirror.slice("--only", "Piece 1", "--only", "Piece 2");
  const asking = mirror.start(["script", "-qec", `'${SLICE}' clean`, "/dev/null"], {}, { stdin: "pipe" });
  await asking.says(/Delete 2 recordings/);
  await mirror.slice();
  rmSync(mirror.path("tracks", nameOf(2)));
  asking.stdin.write("y\n");
  await asking.stdin.flush();
  await asking.done;
  expect(mirror.nights().map((name) => name.slice(14, 16))).toEqual(["02", "03"]);
});

test.concurrent("a recording stays if its file goes between the check and the deleting", async () => {
  using mirror = await openMirror([1]);
  await mirror.slice();
  const spoil = () => writeFileSync(mirror.path("tracks", nameOf(1)), "");
  const { code } = await mirror.interrupted("fsync,fdatasync", 1, ["clean", "--yes"], spoil);
  expect([
    code,
    mirror.nights().length,
    existsSync(mirror.path("session-20010101-010000/session_events.jsonl")),
  ]).toEqual([1, 1, true]);
});

test.concurrent("other audio in the place of ours, with all our tags, does not stand for the take", async () => {
  using mirror = await openMirror([1]);
  await mirror.slice();
  const path = mirror.path("tracks", nameOf(1));
  await encode(path, piece(9), await flacTags(path), RATE);
  await mirror.command("clean", "--yes");
  expect(await holders(mirror, "tracks", piece(1))).toEqual([`_review/.rejected/${nameOf(1)}`]);
});

test.concurrent("a track that cannot be judged keeps its recording", async () => {
  using mirror = await openMirror();
  rmSync(`${mirror.addNight([1, 2])}/session_events.jsonl`);
  mirror.api.intercept = (path) => path.endsWith(spotifyId(2)) && apiError(404);
  await mirror.slice();
  expect((await mirror.command("clean", "--yes")).stdout).toMatch(/keep .*cannot be judged/);
});

test.concurrent("a lossy copy does not make up for a damaged lossless file", async () => {
  using mirror = await openMirror([1]);
  for (const format of ["flac", "mp3"]) await mirror.slice("--force", "--format", format);
  damage(mirror.path("tracks", nameOf(1)));
  await mirror.command("verify");
  expect(await mirror.states()).toEqual({ "Piece 1": "recorded" });
  await mirror.week();
  expect(await holders(mirror, "lib", piece(1))).toHaveLength(1);
});

test.concurrent("a recording that is locked on another machine, or grows while clean looks at it, stays", async () => {
  using mirror = await openMirror([1], [2]);
  await mirror.slice();
  const [locked, growing] = mirror.nights().map((name) => mirror.path(name));
  await mirror.start(["sh", "-c", 'exec 9<"$0"; flock 9; echo held; exec sleep 60', locked]).says(/held/);
  const writing = setInterval(() => appendFileSync(growing, Buffer.alloc(8)), 100);
  const { stdout } = await mirror.command("clean").finally(() => clearInterval(writing));
  expect(stdout.match(/still being recorded/g)).toHaveLength(2);
});

test.concurrent("a dry run of the week changes nothing", async () => {
  using mirror = await openMirror([1]);
  await mirror.slice();
  expect([(await mirror.week("--dry-run")).code, mirror.nights().length, mirror.files().length]).toEqual([0, 1, 1]);
});

test.concurrent("an album that comes back under new ids is had, but not another recording in its place", async () => {
  const again = (number, more) => track(number, { id: spotifyId(10 + number), lengthMs: 6000, ...more });
  const reissue = [again(1), again(2, { title: "Piece Two" }), again(3, { isrc: "XXB010100003" })];
  using mirror = await withLists(mine(...reissue), [1, 2, 3]);
  await mirror.week();
  for (const more of [[], ["-o", "fresh"]])
    expect((await mirror.plan(...MINE, "-c", "lib", ...more)).numbers).toEqual([13]);
});
