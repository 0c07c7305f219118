import { expect, test } from "bun:test";
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, truncateSync } from "node:fs";
import { dirname, join } from "node:path";
import { holders, MINE, mine, nameOf, openMirror, piece, RATE, track, withLists } from "../support/mirror.ts";
import { filesIn, output, SLICE, WITH_MOUNTS } from "../support/run.ts";
import { spotifyId } from "../support/synthetic.ts";
import { decode, encode, endErrors } from "../support/witness.ts";

const targetsOf = (path) =>
  readFileSync(path, "utf8")
    .split("\n")
    .filter((line) => /^[^#]/.test(line))
    .map((line) => join(dirname(path), line));

test.concurrent("two promotes into one library take turns", async () => {
  using mirror = await openMirror([1, 2, 3, 4]);
  await mirror.slice();
  mkdirSync(mirror.path("lib"));
  cpSync(mirror.path("tracks"), mirror.path("more"), { recursive: true });
  await Promise.all(["tracks", "more"].map((folder) => mirror.command("promote", "-o", folder, "-c", "lib")));
  expect(mirror.files("lib")).toHaveLength(4);
});

test.concurrent("when the library fills up half way, the playlist and the page are true to the files", async () => {
  using mirror = await openMirror([1, 2, 3, 4]);
  await mirror.slice("--playlist");
  mkdirSync(mirror.path("lib"));
  const kilobytes = Math.ceil((2.5 * Bun.file(mirror.path("tracks", mirror.files()[0])).size) / 1024);
  const script = `mount -t tmpfs -o size=${kilobytes}k none lib; "$0" promote -c lib; echo $?; cp -a lib copy`;
  expect((await mirror.run([...WITH_MOUNTS, "sh", "-c", script, SLICE])).stdout).toMatch(/Moved 2 tracks.*\n1\n$/);
  cpSync(mirror.path("copy"), mirror.path("lib"), { recursive: true });
  const [playlist] = filesIn(mirror.folder, "{tracks,lib}/*.m3u8");
  expect(targetsOf(mirror.path(playlist)).map((path) => existsSync(path))).toEqual([true, true, true, true]);
  expect(mirror.view().items.filter(({ isReady }) => isReady)).toHaveLength(2);
});

test.concurrent("the playlist names the library's copy of a track that is kept back, and the user's cover stays alone", async () => {
  using mirror = await openMirror([1, 2]);
  await mirror.slice("--playlist", "--cover-file");
  await encode(mirror.path("lib/mine.flac"), piece(2), { spotifyTrackId: spotifyId(2) });
  await Bun.write(mirror.path("lib/Album - First Artist/Folder.jpg"), "mine");
  expect((await mirror.command("promote", "-c", "lib")).stdout).toContain("1 kept");
  const [playlist] = filesIn(mirror.path("lib"), "*.m3u8");
  expect(targetsOf(mirror.path("lib", playlist))[1]).toBe(mirror.path("lib/mine.flac"));
  expect(readdirSync(mirror.path("lib/Album - First Artist")).sort()).toEqual(["Disk 1", "Folder.jpg"]);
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

test.concurrent("a library file that is a link to the output folder's is no copy of it", async () => {
  using mirror = await openMirror([1]);
  await mirror.slice();
  cpSync(mirror.path("tracks"), mirror.path("lib"), { recursive: true, filter: (path) => !/_review|flac/.test(path) });
  await output(["ln", "-s", mirror.path("tracks", nameOf(1)), mirror.path("lib", nameOf(1))]);
  await mirror.week();
  expect(endErrors(await decode(mirror.path("lib", nameOf(1))), piece(1))[0]).toBeLessThan(RATE / 2);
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

test.concurrent("the retake of a library track takes its place, also in another format", async () => {
  using mirror = await withLists(mine(track(1)), [{ number: 1, audio: piece(8) }]);
  await mirror.week("--format", "mp3");
  await mirror.record(...MINE, "-c", "lib");
  await mirror.decide(1, "again");
  mirror.addNight([1]);
  await mirror.slice("-c", "lib");
  expect((await mirror.status()).next).toStartWith("slice promote");
  await using desk = await mirror.serve();
  expect(desk.item(1).isReady).toBe(true);
  await desk.promote();
  expect([mirror.files("lib"), readFileSync(mirror.path("lib/Mine.m3u8"), "utf8")]).toEqual([
    [nameOf(1)],
    expect.stringContaining(nameOf(1)),
  ]);
});
