// All that a file system knows of a file besides its content: owner, mode, and extended attributes, which hold ACLs too.

import { dlopen } from "bun:ffi";
import { fchmodSync, fchownSync, fstatSync } from "node:fs";
import { orNothing } from "../../system/errors.ts";

/** Linux's limit, for one value and for the list of names. */
const MAX_BYTES = 65_536;

const { symbols: libc } = dlopen("libc.so.6", {
  flistxattr: { args: ["i32", "ptr", "u64"], returns: "i64" },
  fgetxattr: { args: ["i32", "ptr", "ptr", "u64"], returns: "i64" },
  fsetxattr: { args: ["i32", "ptr", "ptr", "u64", "i32"], returns: "i32" },
  fremovexattr: { args: ["i32", "ptr"], returns: "i32" },
});

const cString = (text: string): Buffer => Buffer.from(`${text}\0`, "latin1");

function attributesOf(fd: number): Map<string, Buffer> {
  const buffer = Buffer.alloc(MAX_BYTES);
  const filled = (count: bigint): Buffer => Buffer.from(buffer.subarray(0, Math.max(0, Number(count))));
  const names = filled(libc.flistxattr(fd, buffer, MAX_BYTES))
    .toString("latin1")
    .split("\0")
    .filter(Boolean);
  return new Map(names.map((name) => [name, filled(libc.fgetxattr(fd, cString(name), buffer, MAX_BYTES))]));
}

/** Whether the second open file now has all that the first has. Only root may give a file to another owner. */
export function copyAttributes(fromFd: number, toFd: number): boolean {
  const [from, wanted] = [fstatSync(fromFd), attributesOf(fromFd)];
  orNothing(() => fchownSync(toFd, from.uid, from.gid));
  // A new file inherits its folder's default ACL.
  for (const name of attributesOf(toFd).keys()) if (!wanted.has(name)) libc.fremovexattr(toFd, cString(name));
  for (const [name, value] of wanted)
    libc.fsetxattr(toFd, cString(name), Buffer.concat([value, Buffer.of(0)]), value.length, 0);
  orNothing(() => fchmodSync(toFd, from.mode));
  const to = fstatSync(toFd);
  return (
    from.uid === to.uid && from.gid === to.gid && from.mode === to.mode && Bun.deepEquals(wanted, attributesOf(toFd))
  );
}
