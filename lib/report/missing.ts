// The list of tracks that are still to be recorded, in the form that record --queue reads.

import { existsSync, rmSync } from "node:fs";
import { join } from "node:path";
import type { Index } from "../library/index.ts";
import { REVIEW_FOLDER } from "../library/names.ts";
import { causeOf, type Warn } from "../system/errors.ts";
import { readText, writeAtomically } from "../system/files.ts";
import { shellQuote } from "../system/format.ts";
import { parseTrackRef } from "../track/ids.ts";
import { linkOnLine } from "../track/link-lines.ts";
import type { Entry, Report } from "../track/outcome.ts";

export const missingPath = (output: string): string => join(output, REVIEW_FOLDER, "missing.txt");

const linkOf = ({ link, url }: Entry): string | undefined => link ?? url;

/** Keeps what earlier runs listed, until this run's entries or the index show that it is there. */
export function updateMissing(
  output: string,
  entries: Entry[],
  index: Index,
  { isDryRun, player = "spotify", warn }: { isDryRun: boolean; player?: string; warn: Warn },
): Report["missing"] {
  const file = missingPath(output);
  const had = new Set(entries.filter(({ outcome }) => outcome === "written" || outcome === "exists").map(linkOf));
  const isHad = (link: string): boolean => had.has(link) || index.byId(parseTrackRef(link).id ?? "").length > 0;
  const earlier = existsSync(file)
    ? readText(file, "list of missing tracks", 16e6)
        .split("\n")
        .map((line) => line.trim())
    : [];
  const missing = entries.filter((entry) => entry.missing);
  const found = missing.flatMap((entry) => linkOf(entry)?.replace(/[\s\p{Cc}]/gu, encodeURIComponent) ?? []);
  const kept = earlier.filter((line) => line && !(linkOnLine(line) && isHad(linkOnLine(line))));
  const listed = new Set(kept.map(linkOnLine).filter(Boolean));
  const lines = [...kept, ...new Set(found.filter((link) => !listed.has(link)))];
  try {
    if (isDryRun) return { count: missing.length };
    if (lines.length === 0) rmSync(file, { force: true });
    else writeAtomically(file, `${lines.join("\n")}\n`);
  } catch (error) {
    warn(`Cannot write ${file}: ${causeOf(error)}.`);
    return { count: missing.length };
  }
  if (listed.size + found.length === 0) return { count: missing.length };
  const words = ["record", "--queue", file, ...(player === "spotify" ? [] : ["--player", player])];
  return { count: missing.length, file, command: words.map(shellQuote).join(" ") };
}
