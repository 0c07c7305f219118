// What slice ends with: a table, or JSON.

import { audioText, gridText, levelText } from "../mirror/status/wording.ts";
import { formatClock, plural, printable, shellQuote } from "../system/format.ts";
import { type Colour, paint } from "../system/terminal.ts";
import { countOutcomes, type Entry, labelOf, type Report } from "../track/outcome.ts";

/** Fields may be added under one version; none is removed or changed. docs/formats.md describes them. */
export const JSON_VERSION = 1;
const COLOURS: Record<Entry["outcome"], Colour> = {
  written: "green",
  exists: "dim",
  duplicate: "dim",
  ad: "dim",
  incomplete: "yellow",
  uncertain: "yellow",
  failed: "red",
};
/** A longer label pushes its own details aside, not everyone's. */
const MAX_LABEL_WIDTH = 44;
/** More tracks than this that exist already are only counted. */
const MAX_EXISTING_ROWS = 10;

/** `usualGrid` is said once, in the heading. */
function details(entry: Entry, usualGrid: number | null | undefined): string[] {
  if (entry.outcome === "written")
    return [audioText(entry, entry.grid !== usualGrid), ...entry.warnings.map((warning) => `warning: ${warning}`)];
  if (entry.outcome === "exists") return [`Already at ${entry.path}${entry.retagged ? ", with newer tags now" : ""}`];
  if (!("remedy" in entry)) return [entry.reason];
  return [entry.reason, "path" in entry && entry.path ? `Kept for you to hear: ${entry.path}` : entry.remedy];
}

function table(recording: Report["recordings"][number], isDryRun: boolean): string[] {
  const heading = printable(`${recording.path}: ${formatClock(recording.durationSec)}`);
  if (recording.isSpent) return [`${heading}, nothing new`];
  const hidesExisting = countOutcomes(recording.tracks).exists > MAX_EXISTING_ROWS;
  const rows = recording.tracks.filter(({ outcome }) => outcome !== "exists" || !hidesExisting);
  const grids = Map.groupBy(
    rows.flatMap((entry) => (entry.outcome === "written" ? [entry.grid] : [])),
    (grid) => grid,
  );
  const [[grid] = []] = [...grids.values()].sort((a, b) => b.length - a.length);
  const labels = rows.map((entry) => printable(labelOf(entry)));
  const width = Math.min(MAX_LABEL_WIDTH, Math.max(0, ...labels.map((label) => Bun.stringWidth(label))));
  const lines = rows.flatMap((entry, index) => {
    const [first, ...further] = details(entry, grid).map(printable);
    const word = paint(
      (isDryRun && entry.outcome === "written" ? "would write" : entry.outcome).padEnd(11),
      COLOURS[entry.outcome],
      1,
    );
    const padding = " ".repeat(Math.max(0, width - Bun.stringWidth(labels[index])));
    return [
      `${formatClock(entry.startSec).padStart(8)}  ${word}  ${labels[index]}${padding}  ${first}`,
      ...further.map((line) => paint(`${" ".repeat(25 + width)}${line}`, "dim", 1)),
    ];
  });
  return [[heading, levelText(recording), gridText(grid)].filter(Boolean).join(", "), ...lines, ""];
}

export function summary({ isDryRun, output, reviewPage, recordings, missing, listings }: Report): string {
  const { written, exists, ...leftOut } = countOutcomes(recordings.flatMap(({ tracks }) => tracks));
  const others = Object.entries({ "already there": exists, ...leftOut }).flatMap(([name, count]) =>
    count > 0 ? [`${count} ${name}`] : [],
  );
  const totals = [`${written} ${isDryRun ? "would be written" : "written"} to ${output}`, ...others].join(", ");
  const count = missing.count > 0 ? `${plural(missing.count, "track")} missing.` : "Other tracks are still missing.";
  const todo = missing.command ? [`${count} To record them: ${missing.command}`] : missing.count > 0 ? [count] : [];
  const doubts =
    !isDryRun &&
    recordings.some(({ tracks }) => tracks.some((entry) => entry.outcome === "uncertain" && !entry.superseded))
      ? [`To hear and settle the doubts: slice review -o ${shellQuote(output)}`]
      : [];
  const ending = [
    ...listings.map((path) => `Wrote ${path}`),
    `${totals}.`,
    ...doubts,
    ...todo,
    ...(reviewPage ? [`Review: ${reviewPage}`] : []),
  ];
  return [...recordings.flatMap((recording) => table(recording, isDryRun)), ...ending.map(printable)].join("\n");
}

export function jsonReport({ isDryRun, output, reviewPage, recordings, warnings, missing, listings }: Report): object {
  const tracks = recordings.flatMap(({ path, tracks: entries }) =>
    entries.map((entry) => ({ ...entry, recording: path })),
  );
  return {
    version: JSON_VERSION,
    dryRun: isDryRun,
    output,
    reviewPage,
    counts: countOutcomes(tracks),
    missing,
    listings,
    recordings: recordings.map(({ tracks: _, isSpent: __, ...recording }) => recording),
    tracks,
    warnings,
  };
}
