// The only script that Node runs: it installs the npm packages, Bun among them, and hands the task to Bun.
import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync, realpathSync, unlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

const root = join(dirname(fileURLToPath(import.meta.url)), "../..");
const modules = join(root, "node_modules");
let [task, ...rest] = process.argv.slice(2);

/**
 * To install a git URL globally, npm first "prepares" a temporary clone. By mistake that links the clone into the place
 * where the package is about to be unpacked, and the install then fails. This puts the empty folder back.
 */
function undoLinkToClone() {
  const place = join(process.env.npm_config_global_prefix ?? "", "lib/node_modules/record-slice");
  if (!existsSync(place) || realpathSync(place) !== realpathSync(root)) return;
  unlinkSync(place);
  mkdirSync(place);
}

// npm also runs `preinstall` in checkouts. Of those, only one that is itself being linked globally needs a build.
if (task === "package" && (existsSync(join(root, ".git")) || !root.includes("/node_modules/"))) {
  const isTemporaryClone = root.includes("/git-clone");
  if (isTemporaryClone) undoLinkToClone();
  if (isTemporaryClone || process.env.npm_config_global !== "true") process.exit(0);
  task = "build";
}

function run(command, args, env) {
  const { status, error } = spawnSync(command, args, { cwd: root, stdio: "inherit", env });
  if (error) console.error(`Cannot run ${command}: ${error.message}`);
  if (status !== 0) process.exit(status ?? 1);
}

function installPackages() {
  const locked = existsSync(join(root, "package-lock.json"));
  const manifest = readFileSync(join(root, locked ? "package-lock.json" : "package.json"));
  const wanted = createHash("sha256").update(manifest).digest("hex");
  const stamp = join(modules, ".installed");
  if (existsSync(stamp) && readFileSync(stamp, "utf8") === wanted) return;
  console.error("Installing npm packages...");
  // Under `npm install -g` the environment would send this install to the global folder too.
  const local = ["--global=false", "--location=project", `--prefix=${root}`];
  run("npm", [locked ? "ci" : "install", ...local, "--include=dev", "--ignore-scripts", "--loglevel=error"]);
  writeFileSync(stamp, wanted);
}

function findBun() {
  const builds = readdirSync(join(modules, "@oven")).sort();
  const paths = builds.map((name) => join(modules, "@oven", name, "bin/bun"));
  const bun = paths.find((path) => spawnSync(path, ["--version"]).status === 0);
  if (bun) return bun;
  console.error("None of the Bun builds from npm runs on this machine. Linux on x64 or arm64 is needed.");
  process.exit(1);
}

installPackages();
run(findBun(), [join(root, "lib/build/tasks.ts"), task, ...rest]);
