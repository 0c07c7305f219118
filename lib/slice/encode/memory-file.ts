import { dlopen } from "bun:ffi";
import { writeFileSync } from "node:fs";

/** By its number, since glibc before 2.27 has no function for it. */
const MEMFD_CREATE = process.arch === "arm64" ? 279 : 319;
const [CLOSE_ON_EXEC, MAY_EXECUTE] = [0x01, 0x10];

const { symbols: libc } = dlopen("libc.so.6", { syscall: { args: ["i64", "ptr", "i32"], returns: "i64" } });

/** The path of a file that is in memory only, and may be run. It lasts as long as the process. */
export function memoryFile(name: string, bytes: Uint8Array): string {
  const create = (flags: number): number => Number(libc.syscall(MEMFD_CREATE, Buffer.from(`${name}\0`), flags));
  // Kernels before 6.3 do not know the flag, and need none.
  const asked = create(CLOSE_ON_EXEC | MAY_EXECUTE);
  const fd = asked >= 0 ? asked : create(CLOSE_ON_EXEC);
  writeFileSync(fd, bytes);
  return `/proc/self/fd/${fd}`;
}
