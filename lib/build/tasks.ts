// What each `npm run` command does, once bootstrap.mjs has brought Bun.

import { readFileSync, rmSync } from "node:fs";
import { homedir } from "node:os";
import { join, resolve } from "node:path";
import { buildAddon } from "./addon.ts";
import { install, uninstall } from "./install.ts";
import { withOnlyLoopback } from "./isolation.ts";
import { BUILD, DESKTOP, ensurePackages, TESTS, WITNESSES } from "./system-packages.ts";

const EXECUTABLES = { record: ["./lib/record/worker.ts"], slice: ["./lib/slice/worker.ts"], login: [] };
const bun = process.execPath;

function run(...command: string[]): void {
  const { exitCode } = Bun.spawnSync(command, { stdio: ["inherit", "inherit", "inherit"] });
  if (exitCode !== 0) process.exit(exitCode ?? 1);
}

async function build(packages = {}): Promise<void> {
  ensurePackages({ ...BUILD, ...packages });
  await buildAddon();
  const page = await Bun.build({
    entrypoints: ["./lib/page/main.tsx"],
    format: "iife",
    minify: true,
    define: { "process.env.NODE_ENV": '"production"' },
  });
  await Bun.write("node_modules/.cache/page/main.txt", page.outputs[0]);
  for (const [name, workers] of Object.entries(EXECUTABLES)) {
    const sealed = ["--no-compile-autoload-dotenv", "--no-compile-autoload-bunfig"];
    run(
      bun,
      "build",
      "--compile",
      "--bytecode",
      "--format=esm",
      ...sealed,
      `./${name}.ts`,
      ...workers,
      "--outfile",
      `dist/${name}`,
    );
  }
}

function lint(): void {
  run(bun, "node_modules/@biomejs/biome/bin/biome", "check", "--error-on-warnings");
  run(bun, "node_modules/typescript/bin/tsc");
}

/**
 * `*.live.test.ts` needs a sound server or a browser, and `*.install.test.ts` the npm registry. Any other needs neither.
 * The live tests in tests/record/desktops and `*.long.test.ts` take minutes, and run only when they are asked for by name.
 */
function runTests(kind: "plain" | "live" | "install", filters: string[] = []): boolean {
  const all = [...new Bun.Glob("./tests/**/*.test.ts").scanSync()].sort();
  const names = all.filter(
    (name) =>
      (/\.(live|install)\./.exec(name)?.[1] ?? "plain") === kind &&
      (filters.length === 0 ? !/\/desktops\/|\.long\./.test(name) : filters.some((word) => name.includes(word))),
  );
  if (names.length === 0) return false;
  const test = [...(kind === "live" ? withOnlyLoopback() : []), bun, "test", "--timeout=120000"];
  const pooled = names.filter((name) => readFileSync(name, "utf8").includes("support/desktop.ts"));
  const others = names.filter((name) => !pooled.includes(name));
  if (others.length > 0) run(...test, "--max-concurrency=3", ...(kind === "plain" ? ["--parallel"] : []), ...others);
  // Tests of a desktop mostly wait, and more of them at once would starve the players.
  if (pooled.length > 0)
    run("env", `POOLED_TESTS=${pooled.join(" ")}`, ...test, "--max-concurrency=8", "./tests/support/pool.ts");
  return true;
}

const binFolder = (given = join(homedir(), "bin")): string => resolve(process.env.INIT_CWD ?? ".", given);

const tasks: Record<string, (args: string[]) => Promise<void>> = {
  build: () => build(),
  async "install-bin"([folder]) {
    await build();
    install(binFolder(folder));
  },
  "uninstall-bin": async ([folder]) => uninstall(binFolder(folder)),
  async package() {
    await build();
    rmSync("node_modules", { recursive: true });
  },
  async demo() {
    await build(DESKTOP);
    run(...(process.getuid?.() === 0 ? withOnlyLoopback() : []), bun, "tests/demo.ts");
  },
  async check() {
    await build(WITNESSES);
    lint();
    runTests("plain");
  },
  async test(filters) {
    await build({ ...DESKTOP, ...TESTS });
    lint();
    const ran = (["plain", "live", "install"] as const).map((kind) => runTests(kind, filters));
    if (!ran.includes(true)) throw new Error(`No test file has ${filters.join(" or ")} in its name.`);
    if (filters.length === 0) console.log("The longest tests were not run. Run them with: npm test -- desktops .long.");
  },
  async bench(args) {
    await build(DESKTOP);
    run(bun, "tests/bench/main.ts", ...args);
  },
};

const [task, ...args] = process.argv.slice(2);
await tasks[task](args).catch((error: Error) => {
  console.error(error.message);
  process.exit(1);
});
