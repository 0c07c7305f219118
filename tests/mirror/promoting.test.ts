import { expect, test } from "bun:test";
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { openMirror, piece } from "../support/mirror.ts";
import { filesIn, SLICE, WITH_MOUNTS } from "../support/run.ts";
import { spotifyId } from "../support/synthetic.ts";
import { encode } from "../support/witness.ts";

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
