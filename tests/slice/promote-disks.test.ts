import { expect, test } from "bun:test";
import { cpSync, readFileSync } from "node:fs";
import { expectRefusal } from "../support/expectations.ts";
import { filesIn, output, SLICE, WITH_MOUNTS } from "../support/run.ts";
import { tune } from "../support/signals.ts";
import { ALBUM_FOLDER, openStudio } from "../support/studio.ts";
import { encode } from "../support/witness.ts";

const PROMOTE = [SLICE, "promote", "-o", "tracks", "-c", "lib"];

async function slicedStudio() {
  const studio = await openStudio();
  await studio.slice();
  cpSync(studio.path("tracks"), studio.path("before"), { recursive: true });
  return studio;
}

/** Runs a script with `lib` on a file system of its own, which is copied to `after` at the end. */
function acrossDisks(studio, size, script) {
  const whole = `mkdir lib && mount -t tmpfs -o size=${size} none lib; ${script}; code=$?; cp -r lib after; exit $code`;
  return studio.run([...WITH_MOUNTS, "sh", "-c", whole, "sh", ...PROMOTE]);
}

test("promote keeps the layout, overwrites nothing, and leaves _review behind", async () => {
  using studio = await slicedStudio();
  const names = studio.files();
  const own = await encode(studio.path("lib", names[1]), tune(1, 0.2));
  const bytes = readFileSync(own);
  await Bun.write(studio.path("tracks/_review/doubtful.flac"), "doubtful");
  expect((await studio.run([...PROMOTE, "--dry-run"])).stdout).toContain("Would move 2 tracks");
  expect(studio.files("lib")).toEqual([names[1]]);
  expect(await studio.run(PROMOTE)).toMatchObject({ code: 0, stdout: expect.stringContaining("1 kept in tracks") });
  expect(studio.files("lib")).toEqual(names);
  expect(studio.files()).toEqual([`${ALBUM_FOLDER}/2. Piece 2.flac`, "_review/doubtful.flac"]);
  expect(readFileSync(own)).toEqual(bytes);
  expectRefusal(await studio.run([SLICE, "promote", "-c", "share/music/lib"]), /Is the share mounted/);
});

test.each(["fsync", "unlink,unlinkat"])("across file systems, a kill at %s is mended by the next run", async (call) => {
  using studio = await slicedStudio();
  const killed = `strace -f -o /dev/null -e inject=${call}:signal=KILL "$@"; echo "first run: $?"`;
  const { code, stdout } = await acrossDisks(studio, "50m", `${killed}; "$@"`);
  expect([code, stdout]).toEqual([0, expect.stringMatching(/first run: 137\n(.*\n)*Moved 3 tracks/)]);
  await output(["diff", "-r", "-x", "_review", "before", "after"], { cwd: studio.folder });
  expect(studio.files()).toEqual([]);
});

test("a library that fills up loses nothing", async () => {
  using studio = await slicedStudio();
  const { code, stderr } = await acrossDisks(studio, "1m", '"$@"');
  expect([code, stderr]).toEqual([1, expect.stringContaining("the disk is full. It stays where it is")]);
  expect([...filesIn(studio.path("after"), "**/*"), ...studio.files()]).toEqual(studio.files("before"));
});
