// Takes out each guard in turn, in a copy of the checkout, and fails if its test stays green.

import { cpSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { filesIn, output, ROOT, run, scratch } from "../support/run.ts";
import { GUARDS } from "./guards.ts";
import { printTable } from "./table.ts";

const TESTS = "tests/{cli,mirror,slice,library,release,sim,system}/**/*.test.ts";
const isShort = (name) => !/\.(long|live)\./.test(name);

/** `only` has words from the names of files or tests. */
export async function mutants({ only = [""] }) {
  const cwd = scratch();
  for (const name of ["lib", "tests", "dist", "slice.ts", "package.json", "bunfig.toml", "tsconfig.json"])
    cpSync(join(ROOT, name), join(cwd, name), { recursive: true });
  symlinkSync(join(ROOT, "node_modules"), join(cwd, "node_modules"));
  const all = Object.entries(GUARDS)
    .flatMap(([own, rows]) => rows.map(([guard, without, test, file = own]) => ({ file, guard, without, test })))
    .filter(({ file, test }) => only.some((words) => `${file} ${test}`.includes(words)));

  /** Resolves to the first test that fails, if any. */
  async function failureOf(names) {
    const build = ["build", "--compile", "./slice.ts", "./lib/slice/worker.ts", "--outfile", "dist/slice"];
    const sealed = ["--no-compile-autoload-dotenv", "--no-compile-autoload-bunfig"];
    await output([process.execPath, ...build, ...sealed], { cwd });
    const flags = ["--timeout=60000", "--max-concurrency=3", "--bail", "-t", names.map(RegExp.escape).join("|")];
    const { code, stderr } = await run([process.execPath, "test", ...flags, ...filesIn(cwd, TESTS).filter(isShort)], {
      cwd,
    });
    // A name that no test has, or a file that does not load, must not count as a kill.
    if (code !== 0 && !stderr.includes("(fail)")) throw new Error(`${names}: ${stderr.slice(-2000)}`);
    return /\(fail\).*/.exec(stderr)?.[0];
  }

  const failure = await failureOf([...new Set(all.map(({ test }) => test))]);
  if (failure) throw new Error(`A test fails with every guard in place: ${failure}`);
  const survivors = [];
  for (const { file, guard, without, test } of all) {
    const path = join(cwd, "lib", file);
    const source = readFileSync(path, "utf8");
    if (source.split(guard).length !== 2) throw new Error(`lib/${file} does not have this once: ${guard}`);
    writeFileSync(path, source.split(guard).join(without));
    if (!(await failureOf([test]))) survivors.push(`lib/${file}: ${guard.trim()}`);
    writeFileSync(path, source);
  }
  console.log(survivors.join("\n"));
  printTable("Guards that were taken out", ["Guards", "Not noticed"], [[all.length, survivors.length]]);
  if (survivors.length > 0) process.exitCode = 1;
}
