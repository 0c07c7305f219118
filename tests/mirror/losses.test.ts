// Orders of commands in which one feature could delete what another relies on.

import { expect, test } from "bun:test";
import {
  appendFileSync,
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  truncateSync,
  writeFileSync,
} from "node:fs";
import { damage, doubt, holders, nameOf, openMirror, piece, RATE, track, withLists } from "../support/mirror.ts";
import { filesIn, output, SLICE, WITH_MOUNTS } from "../support/run.ts";
import { song, tune } from "../support/signals.ts";
import { apiError } from "../support/spotify-api.ts";
import { ALBUM_FOLDER } from "../support/studio.ts";
import { EPOCH, spotifyId } from "../support/synthetic.ts";
import { decode, encode, endErrors, flacTags } from "../support/witness.ts";

test.concurrent("an accepted doubt cannot be undone once its recording is gone", async () => {
  using mirror = await openMirror([1, doubt(2), 3]);
  await mirror.slice();
  await using desk = await mirror.serve();
  await desk.decide(desk.item(2), "accept");
  const before = mirror.digests();
  expect((await mirror.command("clean", "--yes")).stdout).toContain("Deleted 1 recording");
  expect([(await desk.undo()).isRefused, mirror.digests(), desk.view.undo]).toEqual([true, before, undefined]);
});

test.concurrent("undo leaves a file that has changed since", async () => {
  using mirror = await openMirror([1, 2]);
  await mirror.slice();
  await using desk = await mirror.serve();
  await desk.decide(desk.item(2), "accept", { endFrame: desk.item(2).cut.endFrame - 500 });
  await output(["metaflac", "--set-tag=GENRE=Jazz", mirror.path("tracks", nameOf(2))]);
  const before = mirror.digests();
  expect([(await desk.undo()).isRefused, mirror.digests()]).toEqual([true, before]);
});

test.concurrent("copies in another folder are neither promoted nor a reason to clean, unless the flags say so", async () => {
  using mirror = await openMirror([1, 2]);
  mkdirSync(mirror.path("lib"));
  const settings = `promote = true\nclean = true\ncontent = ["${mirror.path("lib")}"]\n`;
  await Bun.write(mirror.path(".config/record-slice/settings.toml"), settings);
  await mirror.command("--format", "opus", "-o", "phone");
  expect([mirror.files("phone").length, mirror.files("lib"), mirror.nights().length]).toEqual([2, [], 1]);
  await mirror.command();
  expect([mirror.files("phone").length, mirror.files("lib"), mirror.nights()]).toEqual([2, [1, 2].map(nameOf), []]);
  mirror.addNight([3]);
  await mirror.command("-o", "other", "--promote");
  expect([mirror.files("lib").length, mirror.nights().length]).toEqual([3, 1]);
});

test.concurrent("a playlist that the user has copied stays, and one that the user has edited is kept", async () => {
  using mirror = await withLists({ mine: { name: "Mine", tracks: [track(1), track(2)] } }, [1, 2]);
  await mirror.slice();
  await mirror.record("--want", "spotify:playlist:mine");
  const ours = readFileSync(mirror.path("tracks/Mine.m3u8"), "utf8");
  const edited = `${ours}my song.flac\n`;
  for (const [name, text] of Object.entries({ Copy: ours, Party: edited, Mine: edited }))
    writeFileSync(mirror.path(`tracks/${name}.m3u8`), text);
  await mirror.slice();
  const texts = filesIn(mirror.path("tracks"), "**/*.m3u8").map((name) => [
    name,
    readFileSync(mirror.path("tracks", name), "utf8"),
  ]);
  expect(Object.fromEntries(texts)).toEqual({
    "Copy.m3u8": ours,
    "Party.m3u8": edited,
    "Mine.m3u8": ours,
    "_review/.rejected/Mine.m3u8": edited,
  });
});

test.concurrent("a file of another length that has a track's name and no tags stays, and the take is cut beside it", async () => {
  using mirror = await openMirror([1, 2]);
  await encode(mirror.path("lib", nameOf(1)), tune(7, 60, { rate: RATE }), {}, RATE);
  const theirs = mirror.digests("lib");
  expect([await mirror.week(), mirror.nights()]).toMatchObject([{ code: 0, stderr: "" }, []]);
  expect(mirror.digests("lib")).toMatchObject(theirs);
  expect(await holders(mirror, "lib", piece(1))).toHaveLength(1);
});

test.concurrent("one file stands for one of two tracks that are alike", async () => {
  const interludes = [6, 6.8].map((seconds, at) => song(at + 1, seconds, { rate: RATE }));
  using mirror = await openMirror(interludes.map((audio, at) => ({ number: at + 1, title: "Interlude", audio })));
  const tags = { TITLE: "Interlude", ARTIST: "First Artist", ALBUM: "Album" };
  await encode(mirror.path("lib/interlude.flac"), interludes[1], tags, RATE);
  expect((await mirror.slice("-c", "lib")).outcomes).toEqual(["written", "exists"]);
  await mirror.week();
  expect([await holders(mirror, "lib", interludes[0]), mirror.files("lib").length]).toEqual([
    [`${ALBUM_FOLDER}/1. Interlude.flac`],
    2,
  ]);
});

test.concurrent("a promote stops when the share goes, and the recording stays", async () => {
  using mirror = await openMirror([1, 2, 3]);
  await mirror.slice();
  mkdirSync(mirror.path("lib"));
  const args = ["--promote", "--clean", "-c", "lib"];
  const { code, stderr } = await mirror.interrupted("link,linkat", 2, args, mirror.unmount);
  expect([code, stderr]).toEqual([1, expect.stringContaining("unmounted")]);
  expect([readdirSync(mirror.path("lib")), mirror.files().length, mirror.nights().length]).toEqual([[], 2, 1]);
});

test.concurrent("a file that sounded wrong does not count again when its successor is deleted", async () => {
  using mirror = await openMirror([{ number: 1, audio: piece(8) }]);
  await mirror.week();
  await mirror.decide(1, "again");
  mirror.addNight([1]);
  await mirror.slice("-c", "lib");
  rmSync(mirror.path("tracks", nameOf(1)));
  await mirror.week();
  expect([await holders(mirror, "lib", piece(1)), mirror.files("lib").length]).toEqual([[nameOf(1)], 1]);
  expect(await holders(mirror, "tracks", piece(8))).toEqual([`_review/.rejected/${nameOf(1)}`]);
});

test.concurrent("--force keeps a file that the user has changed, or whose recording is gone", async () => {
  using mirror = await openMirror([1, 2, 3]);
  await mirror.slice("--only", "Piece 1", "--only", "Piece 2", "--only", "Piece 3");
  rmSync(mirror.path(mirror.nights()[0]));
  mirror.addNight([1, 4, 5]);
  await mirror.slice("-d", "session-20010102-010000");
  await output(["metaflac", "--set-tag=GENRE=Jazz", mirror.path("tracks", nameOf(4))]);
  await mirror.slice("-d", "session-20010102-010000", "--force", "--gain", "-3");
  expect(filesIn(mirror.path("tracks/_review/.rejected"))).toEqual([1, 4].map(nameOf));
});

test.concurrent("tags of the user's that a new cut took over are kept when --force replaces that", async () => {
  using mirror = await openMirror([1]);
  await mirror.slice();
  await output(["metaflac", "--set-tag=GENRE=Jazz", mirror.path("tracks", nameOf(1))]);
  await mirror.command("--only", "Piece 1", "--end", "7");
  rmSync(mirror.path("tracks/_review/.rejected"), { recursive: true });
  await mirror.slice("--force");
  expect(await flacTags(mirror.path("tracks/_review/.rejected", nameOf(1)))).toMatchObject({ GENRE: "Jazz" });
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

test.concurrent("a recording stays if its file goes between the proof and the deleting", async () => {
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

test.concurrent.each([
  ["the week", [], ["--promote", "--clean"]],
  ["clean, if the library has every track", ["--promote"], ["clean", "--yes"]],
])("a disk with no room left is freed by one run of %s", async (_, before, args) => {
  using mirror = await openMirror([1, 2, 3], [4, 5, 6], [7, 8]);
  mkdirSync(mirror.path("lib"));
  const kilobytes = Math.ceil(
    mirror.nights().reduce((sum, name) => sum + statSync(mirror.path(name)).size, 3e6) / 1024,
  );
  const script = `mkdir disk; mount -t tmpfs -o size=${kilobytes}k none disk; mv session-* disk; cd disk; export HOME=$PWD
    cp -r ../.srs .; ${before.length > 0 ? '"$0" --promote -c ../lib' : '"$0" status'} >/dev/null
    cat /dev/zero >filler 2>/dev/null; "$0" "$@" -c ../lib >&2; echo $?; ls`;
  const { stdout, stderr } = await mirror.run([...WITH_MOUNTS, "sh", "-c", script, SLICE, ...args]);
  expect([stdout, mirror.files("lib").length], stderr).toEqual(["0\nfiller\ntracks\n", 8]);
});

test.concurrent("a library file that is a link to the output folder's is no copy of it", async () => {
  using mirror = await openMirror([1]);
  await mirror.slice();
  cpSync(mirror.path("tracks"), mirror.path("lib"), { recursive: true, filter: (path) => !/_review|flac/.test(path) });
  await output(["ln", "-s", mirror.path("tracks", nameOf(1)), mirror.path("lib", nameOf(1))]);
  await mirror.week();
  expect(endErrors(await decode(mirror.path("lib", nameOf(1))), piece(1))[0]).toBeLessThan(RATE / 2);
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

test.concurrent("a recording stays while a decision on it is not carried out yet", async () => {
  using mirror = await openMirror([1]);
  const [{ id, title, playSec }] = (await mirror.slice()).tracks;
  const steps = [[{ startUnixSec: EPOCH, id, title, atSec: playSec, verdict: "rejected" }]];
  writeFileSync(mirror.path("tracks/_review/decisions.json"), JSON.stringify({ version: 1, steps }));
  expect((await mirror.command("clean", "--yes")).stdout).toMatch(/keep .*not carried out yet/);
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

test.concurrent("a track's file stays in the library beside the new format", async () => {
  using mirror = await openMirror([1]);
  await mirror.command("--promote", "-c", "lib");
  await mirror.command("--promote", "-c", "lib", "--force", "--format", "mp3");
  expect(mirror.files("lib")).toEqual([nameOf(1), nameOf(1).replace("flac", "mp3")]);
});

test.concurrent("a damaged file is not promoted", async () => {
  using mirror = await openMirror([1]);
  await mirror.slice();
  truncateSync(mirror.path("tracks", nameOf(1)), 20_000);
  expect((await mirror.command("promote", "-c", "lib")).stdout).toContain("1 kept");
});

test.concurrent("nothing lands under the mount point when the share goes between two tracks", async () => {
  using mirror = await openMirror([1, 2]);
  await mirror.slice();
  mkdirSync(mirror.path("lib"));
  const { code } = await mirror.interrupted("rmdir", 1, ["promote", "-c", "lib"], mirror.unmount);
  expect([code, readdirSync(mirror.path("lib")), mirror.files().length]).toEqual([1, [], 1]);
});

test.concurrent("nothing is replaced in a library, even if the output folder lies around it", async () => {
  using mirror = await openMirror([1]);
  const places = ["-o", "music", "-c", "music/lib", "--template", "lib/{title}"];
  await mirror.slice(...places);
  const before = mirror.digests("music");
  expect((await mirror.slice(...places, "--force", "--gain", "-3")).outcomes).toEqual(["exists"]);
  expect(mirror.digests("music")).toEqual(before);
});

test.concurrent("a track is cut beside a file that is no track, and has its name", async () => {
  using mirror = await openMirror([1]);
  mkdirSync(mirror.path("tracks", nameOf(1)), { recursive: true });
  expect((await mirror.slice()).tracks[0].path).toEndWith("Piece 1 (2).flac");
});

test.concurrent("a rejected file is set aside, and an undo brings it back after clean", async () => {
  using mirror = await openMirror([1, 2]);
  await mirror.slice();
  const before = mirror.digests();
  await mirror.decide(2, "reject");
  await mirror.command("clean", "--yes");
  await using desk = await mirror.serve();
  await desk.undo();
  expect([mirror.nights(), mirror.digests()]).toEqual([[], before]);
});
