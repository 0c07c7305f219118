import { expect, test } from "bun:test";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { version } from "../../package.json";
import { expectRefusal } from "../support/expectations.ts";
import { copyOut, LOGIN, RECORD, ROOT, run, SLICE, scratch, WITH_MOUNTS } from "../support/run.ts";
import { openStudio, songs } from "../support/studio.ts";
import { playlist } from "../support/synthetic.ts";

test.each([RECORD, SLICE, LOGIN])("%s has help and a version, and names an unknown flag", async (executable) => {
  expect((await run([executable, "--help"])).stdout).toMatch(/--config(.|\n)*--verbose(.|\n)*EXAMPLES/);
  expect(await run([executable, "--version"])).toEqual({ code: 0, stdout: `${version}\n`, stderr: "" });
  expectRefusal(await run([executable, "--frobnicate"]), /Unknown flag --frobnicate/, 2);
});

test.each([
  [RECORD, "--duration soon"],
  [RECORD, "--sink a;b"],
  [RECORD, "--rate 1"],
  [SLICE, "--format wav"],
  [SLICE, "--search-window 9999"],
  [SLICE, "--margin x"],
  [SLICE, "--bitrate 320"],
  [SLICE, "--output"],
])("%s %s is wrong usage", async (executable, flags) => {
  const words = flags.split(" ");
  expectRefusal(await run([executable, ...words], { cwd: scratch() }), new RegExp(words[0]), 2);
});

test("a copy works alone, with nothing on the PATH, and obeys no .env or bunfig.toml", async () => {
  using studio = await openStudio();
  await Bun.write(studio.path(".env"), "XDG_CACHE_HOME=./hijacked\n");
  await Bun.write(studio.path("bunfig.toml"), 'preload = ["./preload.js"]\n');
  await Bun.write(studio.path("preload.js"), "process.exit(42)");
  const { code, stdout } = await studio.run([copyOut(SLICE)], { PATH: "/nonexistent" });
  expect([code, stdout]).toEqual([0, expect.stringMatching(/3 written to tracks.\nReview: \/.*index.html\n$/)]);
  expect(existsSync(join(studio.folder, "hijacked"))).toBe(false);
  for (const executable of [RECORD, LOGIN]) expect((await studio.run([executable, "--version"])).code).toBe(0);
});

test("a stack trace appears only with --verbose", async () => {
  expect((await run([SLICE, "--verbose"], { cwd: scratch() })).stderr).toMatch(/\n\s+at /);
});

test.each(["flac", "mp3"])("%s is written where the temporary folder is noexec", async (format) => {
  using studio = await openStudio(playlist(songs(1, 4)));
  const script =
    'for folder in /var/tmp /dev/shm "$TMPDIR"; do mkdir -p "$folder"; mount -t tmpfs -o noexec none "$folder" || exit 9; done; exec "$@"';
  const result = await studio.run([...WITH_MOUNTS, "sh", "-c", script, "sh", SLICE, "--format", format], {
    TMPDIR: studio.path("tmp"),
  });
  expect(result).toMatchObject({ code: 0, stdout: expect.stringContaining("1 written") });
});

test("the FLAC encoder needs no newer glibc than the manual says, and an older one is named in a line", async () => {
  const addon = join(ROOT, "node_modules/.cache/flac-addon/flac.addon");
  const [newest] = readFileSync(addon, "latin1")
    .match(/GLIBC_2\.\d\d\0/g)
    .sort()
    .reverse();
  const floor = /glibc 2\.(\d\d)/.exec(readFileSync(join(ROOT, "docs/desktops.md"), "utf8"))[1];
  expect(Number(newest.slice(8, 10))).toBeLessThanOrEqual(
    Math.max(floor, process.report.getReport().header.glibcVersionRuntime.slice(2) - 1),
  );
  // An addon that asks for a later glibc than this system's meets the same refusal as ours does on an older system.
  const [copy, bytes] = [copyOut(SLICE), readFileSync(SLICE)];
  const at = bytes.indexOf(readFileSync(addon).subarray(0, 4096));
  bytes.write("GLIBC_2.99", bytes.indexOf(newest, at, "latin1"));
  writeFileSync(copy, bytes);
  using studio = await openStudio(playlist(songs(1, 4)));
  expectRefusal(await studio.run([copy]), /needs glibc 2.99 or later to write FLAC/);
  expect((await studio.run([copy, "--format", "mp3"])).code).toBe(0);
});
