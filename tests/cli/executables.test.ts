import { expect, test } from "bun:test";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { version } from "../../package.json";
import { expectRefusal } from "../support/expectations.ts";
import { copyOut, LOGIN, RECORD, run, SLICE, scratch } from "../support/run.ts";
import { openStudio } from "../support/studio.ts";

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
