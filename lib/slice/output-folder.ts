// The output folder: one run at a time, and a file gets its name only when it is whole.

import { existsSync, mkdirSync, renameSync, rmSync } from "node:fs";
import { dirname, join } from "node:path";
import { REVIEW_FOLDER } from "../library/names.ts";
import { onEndingSignal } from "../system/environment.ts";
import { causeOf, UserError } from "../system/errors.ts";
import { flushToDisk, removeEmptyFolders, renameNew } from "../system/files.ts";
import { waitForLock } from "../system/lock.ts";
import { log, showStatus } from "../system/terminal.ts";

export interface OutputFolder {
  /** A new name under which to write. */
  partial(): string;
  place(partial: string, path: string, mayReplace: boolean): Promise<void>;
}

/** Holds the folder until the process ends. */
export async function claimOutput(root: string): Promise<OutputFolder> {
  const partials = join(root, REVIEW_FOLDER, ".partial");
  const tidy = (): void => rmSync(partials, { recursive: true, force: true, maxRetries: 3 });
  try {
    mkdirSync(root, { recursive: true });
    await waitForLock(root, () => log.info(`Waiting for another slice that is using ${root}.`));
    // What a killed run left.
    tidy();
    mkdirSync(partials, { recursive: true });
  } catch (error) {
    throw new UserError(`Cannot write to the output folder ${root}: ${causeOf(error)}. Choose another with -o.`);
  }
  process.on("exit", tidy);
  onEndingSignal((_, number) => {
    showStatus("");
    log.warn("Interrupted. The tracks written so far are whole; run slice again for the rest.");
    process.exit(128 + number);
  });
  let count = 0;
  return {
    partial: () => join(partials, `${count++}.part`),
    async place(partial, path, mayReplace) {
      await flushToDisk(partial);
      mkdirSync(dirname(path), { recursive: true });
      try {
        (mayReplace && existsSync(path) ? renameSync : renameNew)(partial, path);
      } catch (error) {
        removeEmptyFolders(dirname(path), root);
        throw error;
      }
    },
  };
}
