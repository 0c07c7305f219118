// We change only what we made, and only a file of ours lets a recording go.

import { expect, test } from "bun:test";
import { appendFileSync, chmodSync, cpSync, mkdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { damage, doubt, holders, nameOf, openMirror, piece, RATE, TAGS } from "../support/mirror.ts";
import { AS_USER, copyOut, filesIn, output, SLICE } from "../support/run.ts";
import { tune } from "../support/signals.ts";
import { spotifyId } from "../support/synthetic.ts";
import { encode, ffmpeg, flacTags, picture, probe } from "../support/witness.ts";

const ASIDE = "tracks/_review/.rejected";
const verify = async (mirror, env) => {
  const { code, stdout } = await mirror.run([SLICE, "verify", "--json", "-c", "lib"], env);
  return [code, Object.keys(JSON.parse(stdout).counts).find((name) => JSON.parse(stdout).counts[name] > 0)];
};

test.concurrent.each([
  ["an MP3 that MP3Gain has been over", "a.mp3", (path) => output(["mp3gain", "-g", "-3", path]), "unchecked"],
  ["an MP3 as it came", "a.mp3", () => {}, "whole"],
  ["an M4A file", "a.m4a", () => {}, "unchecked"],
  ["an Ogg file with bytes after its end", "a.ogg", (path) => appendFileSync(path, "\0".repeat(300)), "whole"],
  ["a FLAC file with an ID3v1 tag", "a.flac", (path) => appendFileSync(path, "TAG".padEnd(128)), "whole"],
])("verify does not call %s damaged, with no other program at hand", async (_, name, change, outcome) => {
  using mirror = await openMirror([1]);
  await change(await encode(mirror.path("lib", name), piece(1), TAGS, RATE));
  const theirs = mirror.digests("lib");
  expect(await verify(mirror, { PATH: "" })).toEqual([0, outcome]);
  await mirror.week();
  expect([mirror.digests("lib"), await mirror.states()]).toEqual([theirs, { "Piece 1": "have" }]);
});

test.concurrent("a read that fails is no damage", async () => {
  using mirror = await openMirror([1]);
  await mirror.week();
  const failing = ["strace", "-f", "-o", "/dev/null", "-P", mirror.path("lib", nameOf(1))];
  const { code, stdout } = await mirror.run([...failing, "-e", "inject=read:error=EIO:when=3+", SLICE, "verify"]);
  expect([code, stdout, await mirror.states()]).toEqual([
    1,
    expect.stringMatching(/^unreadable/),
    { "Piece 1": "have" },
  ]);
});

test.concurrent.each(["a.flac", "a.mp3", nameOf(1)])(
  "their damaged %s stays, and its successor goes beside it",
  async (name) => {
    using mirror = await openMirror([1]);
    damage(await encode(mirror.path("lib", name), piece(1).subarray(400), TAGS, RATE));
    const theirs = mirror.digests("lib");
    expect(await verify(mirror)).toEqual([1, "damaged"]);
    await mirror.week();
    expect([mirror.digests("lib"), mirror.files("lib").length, mirror.nights()]).toMatchObject([theirs, 2, []]);
    expect(await mirror.states()).toEqual({ "Piece 1": "have" });
  },
);

test.concurrent("damage is remembered through a retag, a move and another mode, and not held against a good copy", async () => {
  using mirror = await openMirror([1]);
  await mirror.week();
  const [path, moved] = [mirror.path("lib", nameOf(1)), mirror.path("lib/moved.flac")];
  const good = readFileSync(path);
  damage(path);
  await verify(mirror);
  for (const change of [
    () => output(["metaflac", `--set-tag=COMMENT=${"long ".repeat(2000)}`, path]),
    () => chmodSync(path, 0o640),
    () => renameSync(path, moved),
  ]) {
    await change();
    expect(await mirror.states()).toEqual({ "Piece 1": "missing" });
  }
  writeFileSync(moved, good);
  expect(await mirror.states()).toEqual({ "Piece 1": "have" });
});

test.concurrent.each([
  ["mono at 8 kHz", (from, to) => ffmpeg("-i", from, "-ac", "1", "-ar", "8000", to)],
  ["the same but for its first sample", (_, to) => encode(to, piece(1).subarray(2), TAGS, RATE)],
  ["other music", (_, to) => encode(to, piece(9), TAGS, RATE)],
])("where their file is %s, the take is set aside once, and clean says so", async (_, make) => {
  using mirror = await openMirror([1, 2, 1]);
  mkdirSync(mirror.path("lib"));
  await make(await encode(mirror.path("source.flac"), piece(1), TAGS, RATE), mirror.path("lib/a.flac"));
  const theirs = mirror.digests("lib");
  expect((await mirror.week()).stdout).toContain(`Set a take aside as ${ASIDE}/${nameOf(1)}`);
  mirror.addNight([1]);
  expect(await mirror.week("--quiet")).toEqual({ code: 0, stdout: "", stderr: "" });
  expect([mirror.nights(), await holders(mirror, "tracks", piece(1))]).toEqual([
    [],
    [`_review/.rejected/${nameOf(1)}`],
  ]);
  expect(mirror.digests("lib")).toMatchObject(theirs);
});

test.concurrent("a later take with our file's samples leaves no copy, and one with others does", async () => {
  using mirror = await openMirror([1, 2, 1]);
  await mirror.week();
  mirror.addNight([2, { number: 1, audio: piece(98) }]);
  await mirror.week();
  expect([mirror.nights(), mirror.files(ASIDE), await holders(mirror, ASIDE, piece(98))]).toEqual([
    [],
    [nameOf(1)],
    [nameOf(1)],
  ]);
});

test.concurrent("a take that another program sounded over does not disown the good file of that night", async () => {
  const other = tune(9, 7, { rate: RATE });
  const intruder = (atSec, active) => ({
    type: "fault",
    fault: "intruder",
    frame: atSec * RATE,
    active,
    message: "Beep",
  });
  using mirror = await openMirror();
  const heard = (audio) =>
    audio.map((sample, at) => (sample ? sample / 8 + other[at] * (at % RATE < RATE / 2 ? 1 : 0.1) : 0));
  mirror.addNight([{ number: 1, heard }, 2, 1], { more: [intruder(3, true), intruder(8, false)] });
  expect(await mirror.week("--quiet")).toMatchObject({ code: 0, stdout: "" });
  expect([await mirror.states(), mirror.files("lib"), mirror.nights()]).toEqual([
    { "Piece 1": "have", "Piece 2": "have" },
    [1, 2].map(nameOf),
    [],
  ]);
});

test.concurrent("after one slice as Opus, the nightly slice still cuts FLAC", async () => {
  using mirror = await openMirror([1]);
  await mirror.slice("--format", "opus");
  expect((await mirror.command("clean", "--yes", "--format", "flac")).stdout).toMatch(/keep .* as FLAC/);
  await mirror.week();
  expect([await holders(mirror, "lib", piece(1)), mirror.nights()]).toEqual([[nameOf(1)], []]);
});

test.concurrent("our file is ours after it is moved and stripped of its tags", async () => {
  using mirror = await openMirror([1]);
  await mirror.command("--promote", "-c", "lib");
  renameSync(mirror.path("lib", nameOf(1)), mirror.path("lib/x.flac"));
  await output(["metaflac", "--remove-all", mirror.path("lib/x.flac")]);
  await mirror.week();
  expect([mirror.files("lib"), mirror.files("tracks"), mirror.nights()]).toEqual([["x.flac"], [], []]);
});

test.concurrent("their file in the output folder is moved by slice promote, and by nothing else", async () => {
  using mirror = await openMirror([1, 2]);
  const gains = { REPLAYGAIN_TRACK_GAIN: "1 dB", REPLAYGAIN_ALBUM_GAIN: "1 dB" };
  await encode(mirror.path("tracks", nameOf(1)), piece(9), { ...TAGS, ...gains }, RATE);
  const theirs = mirror.digests();
  await mirror.week("--replaygain");
  expect([mirror.digests(), mirror.files("lib")]).toEqual([theirs, [nameOf(2)]]);
  await mirror.command("promote", "-c", "lib");
  expect(mirror.digests("lib")).toMatchObject(theirs);
});

test.concurrent("retag keeps a cover that the user put in, and renews the tags", async () => {
  using mirror = await openMirror([1]);
  await mirror.slice();
  const path = mirror.path("tracks", nameOf(1));
  await Bun.write(mirror.path("mine.jpg"), await picture(100));
  await output(["metaflac", "--remove", "--block-type=PICTURE", path]);
  await output(["metaflac", `--import-picture-from=${mirror.path("mine.jpg")}`, "--remove-tag=LABEL", path]);
  await mirror.command("retag");
  expect([(await probe(path)).cover.width, (await flacTags(path)).LABEL]).toEqual([100, "Label"]);
});

test.concurrent("a promote that fails on several nights sets one copy of the old file aside", async () => {
  using mirror = await openMirror([1]);
  await mirror.week();
  damage(mirror.path("lib", nameOf(1)));
  await verify(mirror);
  mirror.addNight([1]);
  // The library is on another disk, and lets the user read but not delete.
  const library = `/dev/shm/${mirror.folder.replaceAll("/", "-")}`;
  cpSync(mirror.path("lib"), library, { recursive: true });
  await output(["chmod", "-R", "a+rwX", mirror.folder]);
  await output(["chmod", "-R", "a-w", library]);
  const slice = copyOut(SLICE);
  const codes = [];
  for (const _ of [1, 2, 3]) codes.push((await mirror.run([...AS_USER, slice, "--promote", "-c", library])).code);
  await output(["sh", "-c", 'chmod -R u+w "$0"; rm -r "$0"', library]);
  expect([codes, mirror.files(ASIDE)]).toEqual([[1, 1, 1], [nameOf(1)]]);
});

test.concurrent("a rejected file that the user has renamed and tagged comes back when it is accepted, and each step is undone", async () => {
  using mirror = await openMirror([1, 2]);
  await mirror.slice();
  renameSync(mirror.path("tracks", nameOf(2)), mirror.path("tracks/Mine.flac"));
  await output(["metaflac", "--set-tag=GENRE=Jazz", mirror.path("tracks/Mine.flac")]);
  const before = mirror.digests();
  await using desk = await mirror.serve();
  await desk.decide(desk.item(2), "reject");
  expect([(await desk.decide(desk.item(2), "accept")).message, mirror.digests()]).toEqual(["Saved Piece 2.", before]);
  expect([(await desk.undo()).isRefused, Object.keys(mirror.digests())]).toEqual([false, [nameOf(1)]]);
  await desk.decide(desk.item(2), "accept", { endFrame: desk.item(2).cut.endFrame - 500 });
  expect([(await flacTags(mirror.path("tracks/Mine.flac"))).GENRE, mirror.digests()["Mine.flac"]]).toEqual([
    "Jazz",
    expect.not.stringMatching(before["Mine.flac"]),
  ]);
  expect([(await desk.undo()).isRefused, (await desk.undo()).isRefused, mirror.digests()]).toEqual([
    false,
    false,
    before,
  ]);
});

test.concurrent("a doubt of a night that was cut in two formats is accepted in both", async () => {
  using mirror = await openMirror([1, doubt(2)]);
  await mirror.slice();
  await mirror.slice("--force", "--format", "mp3");
  await mirror.decide(2, "accept");
  expect(filesIn(mirror.path("tracks"), "**/2.*")).toEqual([nameOf(2), nameOf(2).replace("flac", "mp3")]);
});

test.concurrent("after a night with the clock ten years ahead, a track that is asked for again takes its next take", async () => {
  using mirror = await openMirror();
  mirror.addNight([1, 2], {}, 3650);
  await mirror.week();
  await mirror.decide(1, "again");
  mirror.addNight([{ number: 1, audio: piece(98) }]);
  await mirror.week();
  const { lastNight, tracks } = await mirror.status();
  expect([await holders(mirror, "lib", piece(98)), lastNight.whole]).toEqual([[nameOf(1)], 1]);
  expect(tracks.map(({ id, state }) => [id, state])).toContainEqual([spotifyId(1), "have"]);
});
