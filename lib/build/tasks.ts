// What each `npm run` command does, once bootstrap.mjs has brought Bun.

import { copyFileSync, mkdirSync, renameSync, rmSync } from "node:fs";
import { homedir } from "node:os";
import { join, resolve } from "node:path";
import { buildAddon } from "./addon.ts";
import { BUILD, DESKTOP, ensurePackages, TESTS, WITNESSES } from "./system-packages.ts";

const EXECUTABLES = { record: [], slice: ["./lib/slice/worker.ts"], login: [] };
const bun = process.execPath;

function run(...command: string[]): void {
  const { exitCode } = Bun.spawnSync(command, { stdio: ["inherit", "inherit", "inherit"] });
  if (exitCode !== 0) process.exit(exitCode ?? 1);
}

async function build(packages = {}): Promise<void> {
  ensurePackages({ ...BUILD, ...packages });
  await buildAddon();
  for (const [name, workers] of Object.entries(EXECUTABLES)) {
    const sealed = ["--no-compile-autoload-dotenv", "--no-compile-autoload-bunfig"];
    run(bun, "build", "--compile", ...sealed, `./${name}.ts`, ...workers, "--outfile", `dist/${name}`);
  }
}

/** Tests named `*.live.test.ts` need a sound server, a browser or the npm registry. */
function runChecks(testFiles: string[]): void {
  run(bun, "node_modules/@biomejs/biome/bin/biome", "check", "--error-on-warnings");
  run(bun, "node_modules/typescript/bin/tsc");
  run(bun, "test", "--timeout", "120000", "--max-concurrency", "6", ...testFiles);
}

function installExecutables(folder: string): void {
  mkdirSync(folder, { recursive: true });
  for (const name of Object.keys(EXECUTABLES)) {
    // By a rename, so that a `record` that is running keeps its old file.
    copyFileSync(`dist/${name}`, join(folder, `.${name}.new`));
    renameSync(join(folder, `.${name}.new`), join(folder, name));
  }
  console.error(`Installed record, slice and login in ${folder}`);
  if (!process.env.PATH?.split(":").includes(folder)) console.error(`${folder} is not on your PATH yet.`);
}

const tasks: Record<string, (args: string[]) => Promise<void>> = {
  build: () => build(),
  async "install-bin"([folder = join(homedir(), "bin")]) {
    await build();
    installExecutables(resolve(process.env.INIT_CWD ?? ".", folder));
  },
  async package() {
    await build();
    rmSync("node_modules", { recursive: true });
  },
  async demo() {
    await build(DESKTOP);
    run(bun, "tests/demo.ts");
  },
  async check() {
    await build(WITNESSES);
    runChecks([...new Bun.Glob("./tests/**/*.test.ts").scanSync()].filter((name) => !name.includes(".live.")));
  },
  async test(filters) {
    await build({ ...DESKTOP, ...TESTS });
    runChecks(filters);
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
