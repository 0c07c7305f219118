/** A fault that the user can mend. The message says what happened, to what, and what to do. */
export class UserError extends Error {}

/** A wrong command line: exit code 2. */
export class UsageError extends UserError {}

export type Warn = (message: string) => void;

const CAUSES: Record<string, string> = {
  ENOENT: "it does not exist",
  EACCES: "permission denied",
  EPERM: "the operation is not permitted",
  EROFS: "the file system is read-only",
  ENOSPC: "the disk is full",
  EDQUOT: "the disk quota is spent",
  EFBIG: "the file is too large for this file system",
  EISDIR: "it is a folder",
  ENOTDIR: "a part of the path is not a folder",
  EEXIST: "a file of that name is in the way",
  ENAMETOOLONG: "the name is too long",
  EIO: "the disk reports an input/output error",
};

export function errorCode(error: unknown): string | undefined {
  return error instanceof Error && "code" in error ? String(error.code) : undefined;
}

/** The cause in plain words, to end a sentence with. */
export function causeOf(error: unknown): string {
  return CAUSES[errorCode(error) ?? ""] ?? (error instanceof Error ? error.message : String(error));
}

/** For a read whose failure only means that there is nothing to find. */
export function orNothing<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}
