// Phrases that the terminal and the page share.
import { formatPeak, plural } from "../system/format.ts";
import type { Entry } from "../track/outcome.ts";

export function levelText({ peakDb, clippedSamples }: Pick<Entry, "peakDb" | "clippedSamples">): string {
  if (peakDb === undefined) return "";
  return `peak ${formatPeak(peakDb)}${clippedSamples ? `, ${plural(clippedSamples, "sample")} at or over full scale (clipping)` : ""}`;
}

/** `16-bit, peak -1.2 dBFS`, as far as it is known. */
export function audioText(entry: Entry): string {
  const file = "format" in entry ? entry : undefined;
  const parts = [
    file?.bits ? `${file.bits}-bit` : file?.format?.toUpperCase(),
    levelText(entry),
    file?.gainDb ? `gain ${file.gainDb} dB` : "",
    file?.proved ? "proved by two takes" : "",
  ];
  return parts.filter(Boolean).join(", ");
}
