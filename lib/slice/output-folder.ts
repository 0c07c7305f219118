// The output folder: one run at a time, and a file gets its name only when it is whole.

import { existsSync, mkdirSync, renameSync, rmSync } from "node:fs";
import { dirname, extname, join, relative } from "node:path";
import { moveFile } from "../library/move.ts";
import { REVIEW_FOLDER, withClashSuffix } from "../library/names.ts";
import { REJECTED_FOLDER, settle } from "../mirror/undo.ts";
import { causeOf, UserError } from "../system/errors.ts";
import { flushToDisk, removeEmptyFolders, removeWithFolders, renameNew } from "../system/files.ts";
import { holdFolders } from "../system/lock.ts";
import { type Pool, startPool } from "../system/pool.ts";
import type { Jobs } from "./worker.ts";

/** The names under which this release, and earlier ones, write a file before it is whole. */
const PARTIAL = /(^|\/)\.[\da-f]{32}\.part$|\.(m3u8|cue|html|jsonl?|txt|jpe?g|png)\.\d+\.part$/;

export type Workers = Pool<Jobs>;
export const startWorkers = (count: number): Workers => startPool("lib/slice/worker.ts", count);

export interface OutputFolder {
  /** A new name under which to write. */
  partial(): string;
  /** Is called with each path before it is written or removed. A decision sets it, to keep a copy. */
  beforeChange(path: string): void;
  place(partial: string, path: string, mayReplace: boolean): Promise<void>;
  remove(path: string): void;
  /** Moves a file among the rejected ones, since it may be the only copy. Resolves to its new path. */
  setAside(path: string, root: string): Promise<string>;
}

/** Holds the folder and the libraries, and clears away what a killed run left. */
export async function claimOutput(root: string, libraries: string[]): Promise<OutputFolder & Disposable> {
  const partials = join(root, REVIEW_FOLDER, ".partial");
  const isNew = !existsSync(root);
  using claim = new DisposableStack();
  function tidy(): void {
    rmSync(partials, { recursive: true, force: true, maxRetries: 3 });
    removeEmptyFolders(dirname(partials), isNew ? dirname(root) : root);
  }
  try {
    mkdirSync(root, { recursive: true });
    claim.use(await holdFolders([root, ...libraries]));
    rmSync(partials, { recursive: true, force: true });
    for (const name of new Bun.Glob("**/*.part").scanSync({ cwd: root, dot: true }))
      if (PARTIAL.test(name)) rmSync(join(root, name));
    mkdirSync(partials, { recursive: true });
  } catch (error) {
    throw new UserError(`Cannot write to the output folder ${root}: ${causeOf(error)}. Choose another with -o.`);
  }
  process.on("exit", tidy);
  claim.defer(() => void (process.off("exit", tidy) && tidy()));
  settle(root);
  const held = claim.move();
  let count = 0;
  const folder: OutputFolder & Disposable = {
    partial: () => join(partials, `${count++}.part`),
    beforeChange() {},
    async place(partial, path, mayReplace) {
      await flushToDisk(partial);
      if (!mayReplace && existsSync(path)) throw Object.assign(new Error(`${path} exists`), { code: "EEXIST" });
      folder.beforeChange(path);
      mkdirSync(dirname(path), { recursive: true });
      try {
        (mayReplace && existsSync(path) ? renameSync : renameNew)(partial, path);
      } catch (error) {
        removeEmptyFolders(dirname(path), root);
        throw error;
      }
    },
    remove(path) {
      folder.beforeChange(path);
      removeWithFolders(path, root);
    },
    async setAside(path, from) {
      const extension = extname(path);
      const stem = relative(from, path).replace(`${REVIEW_FOLDER}/`, "").slice(0, -extension.length);
      for (let number = 1; ; number++) {
        const aside = join(root, REJECTED_FOLDER, withClashSuffix(stem, number) + extension);
        if (existsSync(aside)) continue;
        for (const changed of [path, aside]) folder.beforeChange(changed);
        await moveFile(path, aside);
        removeEmptyFolders(dirname(path), from);
        return aside;
      }
    },
    [Symbol.dispose]: () => held.dispose(),
  };
  return folder;
}
