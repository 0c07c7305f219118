// A line of a queue: what record reads, and slice keeps up to date.

import { existsSync } from "node:fs";

const unquoted = (text: string): string => text.trim().replace(/^(["'])(.*)\1$/, "$2");

/** Empty for a blank line or a comment. A file's name may hold a `#` too. */
export function linkOnLine(line: string): string {
  const beforeComments = [...line.matchAll(/(^|\s)#/g)].map(({ index }) => line.slice(0, index));
  const readings = [...beforeComments, line].map(unquoted);
  const link = readings.findLast((text) => text.startsWith("/") && existsSync(text)) ?? readings[0];
  return link.startsWith("/") ? Bun.pathToFileURL(link).href : link;
}
