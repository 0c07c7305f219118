import { countOutcomes, type Report } from "../track/outcome.ts";

/** Fields may be added under one version; none is removed or changed. docs/formats.md describes them. */
const JSON_VERSION = 1;

export function jsonReport({ isDryRun, output, reviewPage, recordings, warnings, missing, listings }: Report): string {
  const tracks = recordings.flatMap(({ path, tracks: entries }) =>
    entries.map((entry) => ({ ...entry, recording: path })),
  );
  const summaries = recordings.map(({ tracks: _, ...recording }) => recording);
  const report = {
    version: JSON_VERSION,
    dryRun: isDryRun,
    output,
    reviewPage,
    counts: countOutcomes(tracks),
    missing,
    listings,
    recordings: summaries,
    tracks,
    warnings,
  };
  // JSON leaves these raw, and a terminal may obey them.
  return JSON.stringify(report, null, 2).replace(
    /[\x7f-\x9f]/g,
    (control) => `\\u00${control.charCodeAt(0).toString(16)}`,
  );
}
