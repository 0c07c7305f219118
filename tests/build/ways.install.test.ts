import { expect, test } from "bun:test";
import { cpSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { version } from "../../package.json";
import { output, ROOT, scratch } from "../support/run.ts";
import { openStudio } from "../support/studio.ts";

const TIMEOUT_MS = 300_000;
/** The user's own, for npm's registry settings and cache, but without what `npm test` adds from our .npmrc. */
const { npm_config_ignore_scripts: _, ...env } = process.env;
const inside = (cwd) => ({ cwd, env: { ...env, XDG_DATA_HOME: scratch() } });

function copyOfProject() {
  const folder = join(scratch(), "project");
  const generated = [".git", "node_modules", "dist", "demo"].map((name) => join(ROOT, name));
  cpSync(ROOT, folder, { recursive: true, filter: (path) => !generated.includes(path) });
  return folder;
}

async function installGlobally(source) {
  const prefix = scratch();
  await output(["npm", "install", "--global", "--prefix", prefix, source], inside(scratch()));
  return join(prefix, "bin");
}

const WAYS = {
  async "npm run install-bin"() {
    const [project, folder] = [copyOfProject(), join(scratch(), "my bin")];
    symlinkSync(join(ROOT, "node_modules"), join(project, "node_modules"));
    await output(["npm", "run", "install-bin", "--", folder], inside(project));
    await output(["rm", "-r", project]);
    return folder;
  },
  async "npm install -g of a tarball"() {
    const project = copyOfProject();
    await output(["npm", "pack"], inside(project));
    return installGlobally(join(project, `record-slice-${version}.tgz`));
  },
  async "npm install -g of a git URL"() {
    const project = copyOfProject();
    const git = (...args) => output(["git", "-c", "user.name=test", "-c", "user.email=", ...args], inside(project));
    await git("init");
    await git("add", ".");
    await git("commit", "-m", "Snapshot");
    return installGlobally(`git+file://${project}`);
  },
};

test.concurrent.each(Object.keys(WAYS))(
  "%s gives three working executables",
  async (way) => {
    const folder = await WAYS[way]();
    using studio = await openStudio();
    expect((await studio.run([join(folder, "record"), "--version"])).stdout).toBe(`${version}\n`);
    expect((await studio.run([join(folder, "login"), "status"])).stdout).toContain("credentials work");
    expect((await studio.run([join(folder, "slice")])).stdout).toContain("3 written");
  },
  TIMEOUT_MS,
);
