// The output folder: one run at a time, and a file gets its name only when it is whole.

import { existsSync, mkdirSync, readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { REVIEW_FOLDER } from "../../library/names.ts";
import { dropOwn, removeEmptyFolders } from "../../system/discard.ts";
import { causeOf, errorCode, orNothing, UserError } from "../../system/errors.ts";
import { partialOf } from "../../system/files.ts";
import { holdFolders } from "../../system/lock.ts";
import { type Pool, startPool } from "../../system/pool.ts";
import type { Jobs } from "../encode/jobs.ts";

/** The name under which a file is written before it is whole. */
const PARTIAL = /(^|\/)\.[\da-f]{32}\.part$/;

export type Workers = Pool<Jobs>;
export const startWorkers = (count: number): Workers => startPool("lib/slice/worker.ts", count);

export interface OutputFolder extends Disposable {
  /** A new name under which to write, in this folder or in a library. It is deleted when the run ends. */
  partial(root: string): string;
}

/** Holds the folder and the libraries, and clears away what a killed run left. */
export async function claimOutput(root: string, libraries: string[]): Promise<OutputFolder> {
  const [isNew, partials] = [!existsSync(root), [] as string[]];
  using claim = new DisposableStack();
  function tidy(): void {
    for (const path of partials) orNothing(() => dropOwn(path));
    removeEmptyFolders(join(root, REVIEW_FOLDER), isNew ? dirname(root) : root);
  }
  function sweep(folder: string, names: Iterable<string> = []): void {
    for (const name of names) if (PARTIAL.test(name)) dropOwn(join(folder, name));
  }
  try {
    mkdirSync(join(root, REVIEW_FOLDER), { recursive: true });
  } catch (error) {
    // A full disk must not keep a run from freeing it.
    if (errorCode(error) !== "ENOSPC")
      throw new UserError(`Cannot write to the output folder ${root}: ${causeOf(error)}. Choose another with -o.`);
  }
  claim.use(await holdFolders([root, ...libraries]));
  orNothing(() => sweep(root, new Bun.Glob("**/*.part").scanSync({ cwd: root, dot: true })));
  for (const library of libraries.slice(0, 1)) orNothing(() => sweep(library, readdirSync(library)));
  process.on("exit", tidy);
  claim.defer(() => void (process.off("exit", tidy) && tidy()));
  const held = claim.move();
  return {
    partial(folder) {
      partials.push(partialOf(join(folder, `${partials.length}`)));
      return partials[partials.length - 1];
    },
    [Symbol.dispose]: () => held.dispose(),
  };
}
