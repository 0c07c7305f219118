// Holds lib/ to the layers that docs/architecture.md draws.

import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { filesIn, ROOT } from "../support/run.ts";

const page = readFileSync(join(ROOT, "docs/architecture.md"), "utf8");
const rows = /## Layers[^`]*```\n([^`]+)```/.exec(page)[1].trim().split("\n");
const layerOf = new Map(rows.flatMap((row, layer) => row.match(/[\w/]+(?=\/)/g).map((folder) => [folder, layer])));
const LIB = join(ROOT, "lib");
const PROGRAMS = ["record", "slice", "login"];

/** Type imports count. */
const importsOf = (name, source) =>
  [...source.matchAll(/(?:from|import|require)\s*\(?"(\.[^"]+\.tsx?)"/g)].map(([, path]) => join(dirname(name), path));

/** The imports in this source that go up or sideways. */
function wrongImports(name, source) {
  const own = dirname(name);
  const folders = importsOf(name, source).map(dirname);
  return folders.filter((to) => to !== own && !(layerOf.get(to) > layerOf.get(own))).map((to) => `${name} -> ${to}`);
}

test("a folder imports only from the rows below its own", () => {
  const names = filesIn(LIB, "**/*.{ts,tsx}");
  expect(new Set(layerOf.keys())).toEqual(new Set(names.map(dirname)));
  expect(names.flatMap((name) => wrongImports(name, readFileSync(join(LIB, name), "utf8")))).toEqual([]);
});

/** The files that lie on a circle of imports, or lead into one. */
function circleIn(imports) {
  const left = new Map(imports);
  for (let size = 0; size !== left.size; ) {
    size = left.size;
    for (const [name, others] of left) if (!others.some((other) => left.has(other))) left.delete(name);
  }
  return [...left.keys()];
}

test("no files import each other in a circle, and no folder has more than 15", () => {
  const names = filesIn(LIB, "**/*.{ts,tsx}");
  expect(circleIn(names.map((name) => [name, importsOf(name, readFileSync(join(LIB, name), "utf8"))]))).toEqual([]);
  expect(circleIn(Object.entries({ a: ["b"], b: ["a", "c"], c: [] }))).toEqual(["a", "b"]);
  expect([...Map.groupBy(names, dirname)].filter(([, own]) => own.length > 15)).toEqual([]);
});

test.each(["slice", "library", "../tests"])("an import of %s from spotify is caught", (folder) => {
  expect(wrongImports("spotify/api.ts", `export type { X } from "../${folder}/x.ts";`)).toHaveLength(1);
});

test("what only one program uses lies under its own folder, and nothing else does", () => {
  const users = new Map();
  for (const program of PROGRAMS) {
    const reached = new Set([`${program}.ts`, ...filesIn(ROOT, `lib/${program}/worker.ts`)]);
    for (const name of reached)
      for (const other of importsOf(name, readFileSync(join(ROOT, name), "utf8"))) reached.add(other);
    for (const name of reached) users.set(name, [...(users.get(name) ?? []), program]);
  }
  const isMisplaced = ([name, own]) => {
    const folder = name.split("/")[1];
    return PROGRAMS.includes(folder) ? own.join() !== folder : own.length === 1;
  };
  // The page's own script is a second user of its files.
  expect([...users].filter(([name]) => /^lib\/(?!page\/)/.test(name)).filter(isMisplaced)).toEqual([]);
});

/** Calls that delete, move, shorten or overwrite a file by its name. Writing to a descriptor needs an open that is listed here. */
const DESTRUCTIVE = [
  /\b(rm|rmdir|unlink|rename|f?truncate|copyFile|cp)(Sync)?\b(?=[(,]| })/,
  /\b(?<!\.)writeFile(Sync)?\((?!fd,)|\bBun\.write\b|\bcreateWriteStream\b|\.(delete|unlink|writer)\(\)|\bBun\.\$/,
  /\bopen(Sync)?\([^\n]*"(w\+?|r\+)"|\bO_TRUNC\b/,
];
const isDestructive = (line) => !/^\s*(\/\/|\/?\*)/.test(line) && DESTRUCTIVE.some((call) => call.test(line));

test("only system/discard.ts deletes or replaces a file", () => {
  // These three build the executables, and touch only the checkout.
  const names = ["*.ts", "lib/**/*.ts"]
    .flatMap((pattern) => filesIn(ROOT, pattern))
    .filter((name) => !/^lib\/build\/(tasks|addon|shell-help)/.test(name));
  const linesOf = (name) => readFileSync(join(ROOT, name), "utf8").split("\n");
  expect(names.filter((name) => linesOf(name).some(isDestructive))).toEqual(["lib/system/discard.ts"]);
});

test.each([
  'import { rmSync } from "node:fs";',
  "await rename(a, b);",
  "writeFileSync(path, text);",
  "await Bun.file(path).delete();",
  'openSync(path, "w");',
])("%s is caught", (line) => expect(isDestructive(line)).toBe(true));
