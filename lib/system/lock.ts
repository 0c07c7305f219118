// flock(2), because the kernel frees it however the process ends: there are no stale locks to guess about.
import { dlopen, read } from "bun:ffi";
import { closeSync, openSync, realpathSync } from "node:fs";
import { orNothing } from "./errors.ts";
import { log } from "./terminal.ts";

const [EXCLUSIVE, WITHOUT_WAITING] = [2, 4];
const EWOULDBLOCK = 11;
const RETRY_MS = 100;

const { symbols: libc } = dlopen("libc.so.6", {
  flock: { args: ["i32", "i32"], returns: "i32" },
  __errno_location: { returns: "ptr" },
});

export type Unlock = () => void;

/** Locks an existing file or folder; undefined if another process holds it. Succeeds where there are no locks. */
export function tryLock(path: string): Unlock | undefined {
  const fd = openSync(path, "r");
  const errno = libc.__errno_location();
  if (libc.flock(fd, EXCLUSIVE | WITHOUT_WAITING) === 0 || !errno || read.i32(errno) !== EWOULDBLOCK)
    return () => closeSync(fd);
  closeSync(fd);
  return undefined;
}

/** Waits for its turn. The lock ends when the file is closed. */
export const lockOpenFile = (fd: number): void => void libc.flock(fd, EXCLUSIVE);

/** The folders that this process holds. It may ask for one again, as when slice goes on to promote. */
const held = new Set<string>();

export const isHeld = (folder: string): boolean => held.has(orNothing(() => realpathSync(folder)) ?? folder);

/**
 * Commands that change the same folder take turns. A folder that cannot be opened is passed over, as its user will
 * meet that fault and name it. Without `mayWait`, the result is undefined if a folder is in use.
 */
export async function holdFolders(folders: string[], mayWait = true): Promise<Disposable | undefined> {
  const unlocks = new DisposableStack();
  const real = folders.flatMap((folder) => orNothing(() => realpathSync(folder)) ?? []);
  // All take them in the same order, so that no two wait for each other.
  for (const folder of real.sort()) {
    for (let attempt = 0; !held.has(folder); attempt++) {
      const unlock = orNothing(() => tryLock(folder) ?? false);
      if (unlock === undefined) break;
      if (unlock) {
        held.add(folder);
        unlocks.defer(() => void (held.delete(folder) && unlock()));
        break;
      }
      if (!mayWait) return void unlocks.dispose();
      if (attempt === 0) log.info(`Waiting for another slice that is using ${folder}.`);
      await Bun.sleep(RETRY_MS);
    }
  }
  return unlocks;
}
