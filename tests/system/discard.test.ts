// Each function that deletes or replaces refuses grounds that do not hold.

import { expect, test } from "bun:test";
import { existsSync, linkSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import * as files from "../../lib/system/discard.ts";
import { digestOfFile, stampOfFile } from "../../lib/system/files.ts";
import { filesIn, scratch } from "../support/run.ts";

function folderWith(contents) {
  const folder = scratch();
  for (const [name, text] of Object.entries(contents)) writeFileSync(join(folder, name), text);
  const at = (name) => join(folder, name);
  const all = () => Object.fromEntries(filesIn(folder, "**/*").map((name) => [name, readFileSync(at(name), "utf8")]));
  return { at, all };
}

const CHANGES = {
  discard: (path, grounds) => files.discard(path, grounds),
  replace: (path, grounds, at) => files.replace(path, at("new"), grounds),
  writeOver: (path, grounds) => files.writeOver(path, "new", grounds),
  patch: (path, grounds) => files.patch(path, [[0, Buffer.from("new")]], grounds),
};

test.each(Object.keys(CHANGES))("%s needs the file's digest or stamp as it is now", (name) => {
  for (const groundsOf of [(path) => ({ digest: digestOfFile(path) }), (path) => ({ stamp: stampOfFile(path) })]) {
    const { at, all } = folderWith({ file: "old", new: "new" });
    const stale = groundsOf(at("file"));
    writeFileSync(at("file"), "edited");
    for (const grounds of [{}, stale]) expect(() => CHANGES[name](at("file"), grounds, at)).toThrow("has changed");
    expect(all()).toEqual({ file: "edited", new: "new" });
    CHANGES[name](at("file"), groundsOf(at("file")), at);
    expect(all().file).not.toBe("edited");
  }
});

test("files of one name are set aside side by side", () => {
  const { at, all } = folderWith({});
  for (const text of ["first", "second"]) {
    writeFileSync(at("file"), text);
    files.discard(at("file"), { aside: { folder: at("aside"), name: "file" } });
  }
  expect(all()).toEqual({ "aside/file": "first", "aside/2/file": "second" });
});

test("a move replaces nothing", () => {
  const { at, all } = folderWith({ a: "a", b: "b" });
  expect(() => files.moveFile(at("a"), at("b"))).toThrow("exists");
  expect(all()).toEqual({ a: "a", b: "b" });
});

test.each(["within a disk", "to another disk"])("the source of a move %s stays if the check fails", (kind) => {
  const { at } = folderWith({ a: "a" });
  const target = kind === "within a disk" ? at("b") : `/dev/shm/record-slice-test-${process.pid}`;
  function check() {
    files.discard(target, { stamp: stampOfFile(target) });
    writeFileSync(target, "a");
    throw new Error("gone");
  }
  expect(() => files.moveFile(at("a"), target, check)).toThrow("gone");
  files.discard(target, { stamp: stampOfFile(target) });
  expect(existsSync(at("a"))).toBe(true);
});

test("only a true copy makes a file needless", () => {
  const { at, all } = folderWith({ a: "one", b: "two" });
  symlinkSync(at("a"), at("link"));
  for (const kept of ["b", "link"]) expect(() => files.dropCopy(at("a"), at(kept))).toThrow("differs");
  linkSync(at("a"), at("copy"));
  files.dropCopy(at("a"), at("copy"));
  expect(all()).toEqual({ b: "two", copy: "one" });
});

test("a file of the user's cannot be passed off as ours", () => {
  const { at, all } = folderWith({ "song.flac": "song", "decisions.json": "mine" });
  expect(() => files.dropOwn(at("song.flac"))).toThrow("not a file of ours");
  expect(() => files.writeOwn(at("decisions.json"), "")).toThrow("not a file of ours");
  expect(all()).toEqual({ "song.flac": "song", "decisions.json": "mine" });
});

test("a recording and its logs stay without grounds that name it", () => {
  const { at, all } = folderWith({ wav: "audio", log: "events" });
  expect(() => files.deleteRecording(at("wav"), { stamps: new Map() })).toThrow("has changed");
  files.deleteLogs(at("wav"), [at("log")]);
  expect(all()).toEqual({ wav: "audio", log: "events" });
});
