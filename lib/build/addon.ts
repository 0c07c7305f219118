// Compiles the native part of flac-bindings, whose own install script wants a download.
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import pLimit from "p-limit";

const MODULES = join(import.meta.dir, "../../node_modules");
const CACHE = join(MODULES, ".cache/flac-addon");
const FLAGS = [
  "-std=c++17",
  "-fPIC",
  // The decoder makes a JavaScript object of each frame. Unoptimised, that slows slice verify by a twelfth.
  "-O1",
  "-w",
  "-DNAPI_VERSION=9",
  "-DNAPI_EXPERIMENTAL",
  "-DNODE_ADDON_API_DISABLE_DEPRECATED",
  "-DNODE_API_EXPERIMENTAL_NOGC_ENV_OPT_OUT",
  `-I${MODULES}/node-addon-api`,
  `-I${MODULES}/node-api-headers/include`,
];

async function compiler(args: string[]): Promise<string> {
  const child = Bun.spawn(["g++", ...args], { stdout: "pipe", stderr: "inherit" });
  const output = await new Response(child.stdout).text();
  if ((await child.exited) !== 0) throw new Error("g++ could not build the FLAC addon: see its message above.");
  return output.trim();
}

/** Static where the distribution ships it, so that the executable needs only libc. */
async function linkFlag(library: string): Promise<string> {
  const found = await compiler([`-print-file-name=lib${library}.a`]);
  return found.startsWith("/") ? `-l:lib${library}.a` : `-l${library}`;
}

/**
 * The sources in groups that compile as one, which is several times faster than each alone. The mappings specialise templates,
 * which must be done before their first use, so the parts (with the longer names) come before their wholes. One header
 * of the async sources has no include guard, so those stay apart too.
 */
function units(): string[][] {
  const cwd = join(MODULES, "flac-bindings/src");
  const names = [...new Bun.Glob("**/*.cpp").scanSync({ cwd })].sort().sort((a, b) => b.length - a.length);
  const groups = Map.groupBy(names, (name) => /mappings|async/.exec(name)?.[0]);
  return [...groups.values()].map((group) => group.map((name) => join(cwd, name)));
}

export async function buildAddon(): Promise<void> {
  const addon = join(CACHE, "flac.addon");
  const stamp = join(CACHE, "recipe");
  // libstdc++ would take arc4random from glibc 2.36, for a random device that the addon never uses.
  const libraries = [
    "-Wl,--wrap=arc4random,--defsym=__wrap_arc4random=0",
    await linkFlag("FLAC"),
    await linkFlag("ogg"),
    "-static-libstdc++",
    "-static-libgcc",
  ];
  const recipe = [...FLAGS, ...libraries].join(" ").replaceAll(MODULES, "");
  if (existsSync(addon) && existsSync(stamp) && readFileSync(stamp, "utf8") === recipe) return;

  console.error("Building the FLAC addon (once, about 15 s)...");
  mkdirSync(CACHE, { recursive: true });
  const objects = await pLimit(availableParallelism()).map(units(), async (sources, index) => {
    const object = join(CACHE, `${index}.o`);
    const includes = sources.flatMap((source) => ["-include", source]);
    await compiler([...FLAGS, ...includes, "-x", "c++", "-c", "/dev/null", "-o", object]);
    return object;
  });
  await compiler(["-shared", "-s", ...objects, ...libraries, "-o", `${addon}.new`]);
  renameSync(`${addon}.new`, addon);
  writeFileSync(stamp, recipe);
}
