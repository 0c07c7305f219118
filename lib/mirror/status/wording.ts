// Phrases that the terminal and the page share.

import { formatClock, formatPeak, plural } from "../../system/format.ts";
import { FLAWS, type Flaw } from "../../track/impairments.ts";
import type { Entry } from "../../track/outcome.ts";
import type { Track } from "../state.ts";

export function levelText({ peakDb, clippedSamples }: Pick<Entry, "peakDb" | "clippedSamples">): string {
  if (peakDb === undefined) return "";
  return `peak ${formatPeak(peakDb)}${clippedSamples ? `, ${plural(clippedSamples, "sample")} at or over full scale (clipping)` : ""}`;
}

/** The samples of an untouched lossless stream lie on a grid. Those of a lossy or normalised one do not. */
export const gridText = (grid: number | null | undefined): string =>
  grid ? `samples on the ${grid}-bit grid` : grid === null ? "samples on no grid (lossy or altered)" : "";

/** `16-bit, peak -1.2 dBFS`, as far as it is known. */
export function audioText(entry: Entry, withGrid = true): string {
  const file = "format" in entry ? entry : undefined;
  const parts = [
    file?.bits ? `${file.bits}-bit` : file?.format?.toUpperCase(),
    levelText(entry),
    withGrid ? gridText(file?.grid) : "",
    file?.gainDb ? `gain ${file.gainDb} dB` : "",
    file?.proved ? "proved by two takes" : "",
    entry.mendsSec ? `mended at ${entry.mendsSec.map(formatClock).join(" and ")}` : "",
  ];
  return parts.filter(Boolean).join(", ");
}

export function flawText({ flaws, isToBeCut }: Pick<Track, "flaws" | "isToBeCut">): string {
  const what = flaws.map((flaw) => FLAWS[flaw as Flaw] ?? flaw).join(", and ");
  return `While it was recorded, ${what}. ${isToBeCut ? "slice replaces it with a better take." : "It is recorded again once that has ended, if a list wants it."}`;
}
