// Puts what a release stored into a scratch folder, as if it had been made there.

import { expect } from "bun:test";
import { readdirSync, readFileSync, realpathSync, renameSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { digest } from "../../lib/system/files.ts";
import { filesIn, output, ROOT, run, SLICE, scratch } from "../support/run.ts";

const MADE_IN = "/tmp/release";

/** A seal covers the paths in its playlist, so it is made anew, by the rule that gave the stored one. */
function movedText(name, text, folder) {
  const [, body, stored] = /^(.*\n)# record-slice seal 1 (\w+)\n$/s.exec(text) ?? [];
  if (!body) return text.replaceAll(MADE_IN, folder);
  const sealOf = (of) =>
    new Bun.CryptoHasher("sha256")
      .update(basename(name) + of)
      .digest("hex")
      .slice(0, 32);
  expect(sealOf(body)).toBe(stored);
  const moved = body.replaceAll(MADE_IN, folder);
  return `${moved}# record-slice seal 1 ${sealOf(moved)}\n`;
}

export async function unpack(release) {
  const folder = realpathSync(scratch());
  await output(["tar", "-xzf", join(import.meta.dir, `${release}.tar.gz`), "-C", folder]);
  const path = (...parts) => join(folder, ...parts);
  // A cache is named after a path, and many files hold paths.
  for (const original of ["library", "tracks", "music/Mine.m3u", "night/session_record.wav"])
    for (const name of new Bun.Glob(".cache/record-slice/*/*").scanSync({ cwd: folder, dot: true, onlyFiles: false }))
      renameSync(path(name), path(name.replace(digest(`${MADE_IN}/${original}`), digest(path(original)))));
  for (const name of filesIn(folder, "**/*.{json,jsonl,toml,txt,m3u8}"))
    writeFileSync(path(name), movedText(name, readFileSync(path(name), "utf8"), folder));
  return {
    folder,
    path,
    run: (command, env) => run(command, { cwd: folder, env }),
    slice: async (...args) => JSON.parse(await output([SLICE, "--json", "--offline", ...args], { cwd: folder })),
    report: await Bun.file(path("report.json")).json(),
  };
}

export const fieldsOf = (value) => Object.entries(value).map(([name, field]) => `${name}: ${typeof field}`);

const flagsOf = (help) =>
  [...help.matchAll(/^ +(?:(-\w), )?(--[\w-]+)(=?)/gm)].flatMap(([, short, long, value]) => [
    long + value,
    `${short ?? ""}${long}`,
  ]);

export async function expectEveryFlag({ path }, commandCount) {
  const names = readdirSync(path("help"));
  expect(names).toHaveLength(commandCount);
  for (const name of names) {
    const [executable, ...words] = basename(name, ".txt").split(" ");
    const pinned = flagsOf(readFileSync(path("help", name), "utf8"));
    expect(pinned).toContain("-h--help");
    expect(flagsOf(await output([join(ROOT, "dist", executable), ...words, "--help"]))).toEqual(
      expect.arrayContaining(pinned),
    );
  }
}
