// File names are bytes. One that is not UTF-8 is held as text with a lone surrogate for each high byte.
import { isUtf8 } from "node:buffer";

const ESCAPE = 0xdc00;
const ESCAPED = /(?<![\ud800-\udbff])([\udc80-\udcff])/g;

export function nameOfBytes(bytes: Uint8Array): string {
  return isUtf8(bytes)
    ? Buffer.from(bytes).toString()
    : String.fromCharCode(...[...bytes].map((byte) => (byte < 0x80 ? byte : ESCAPE + byte)));
}

/** As the file system takes it. */
export function osPath(path: string): string | Buffer {
  if (path.isWellFormed()) return path;
  return Buffer.concat(
    path.split(ESCAPED).map((part, index) => (index % 2 ? Buffer.of(part.charCodeAt(0) - ESCAPE) : Buffer.from(part))),
  );
}

/** As a person would read it: such names are nearly always Latin-1. */
export const legible = (path: string): string =>
  path.replace(ESCAPED, (byte) => String.fromCharCode(byte.charCodeAt(0) - ESCAPE));
