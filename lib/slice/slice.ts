// Runs the pipeline for the command line, and shows its result.

import { loadFlac } from "../encode/flac-addon.ts";
import { loadLame } from "../encode/mp3.ts";
import { loadOpus } from "../encode/opus.ts";
import { jsonReport } from "../report/json.ts";
import type { Sliced } from "../report/ledger.ts";
import { writeReviewPage } from "../report/review.ts";
import { summary } from "../report/summary.ts";
import { causeOf, type Warn } from "../system/errors.ts";
import { plural } from "../system/format.ts";
import { log, print, showStatus } from "../system/terminal.ts";
import type { Report } from "../track/outcome.ts";
import type { SliceOptions } from "./options.ts";
import { runPipeline } from "./pipeline.ts";
import { startPool } from "./pool.ts";
import { recutFlags } from "./recut.ts";

/** Returns the function that warns of each thing once, and the list that it fills. */
export function collectWarnings(): [Warn, string[]] {
  const warnings: string[] = [];
  return [(message) => void (warnings.includes(message) || (warnings.push(message) && log.warn(message))), warnings];
}

/** Resolves to the exit code. */
export async function slice(options: SliceOptions): Promise<number> {
  const { output, isDryRun } = options;
  const [warn, warnings] = collectWarnings();
  const pool = startPool(options.jobs);
  // Before any work, so that a library that is missing costs one line.
  if (!isDryRun || options.format.name !== "flac")
    ({ flac: loadFlac, mp3: loadLame, opus: loadOpus })[options.format.name]();
  const { recordings: found, missing, listings, ledger, hasFailed } = await runPipeline(options, pool, warn);
  const sliced = found.map(
    ({ source, ...recording }): Sliced => ({ version: 1, recording, flags: recutFlags(source, options) }),
  );
  const recordings = sliced.map(({ recording }) => recording);
  const reviewPage = isDryRun
    ? undefined
    : await writeReviewPage(output, options.only.length > 0, ledger, sliced, [...warnings]).catch(
        (error) => void warn(`Cannot write the review page: ${causeOf(error)}.`),
      );
  showStatus("");
  const report: Report = { isDryRun, output, reviewPage, recordings, missing, listings, warnings };
  print(options.json ? jsonReport(report) : summary(report));
  const failures = recordings
    .flatMap(({ tracks }) => tracks)
    .flatMap((entry) => (entry.outcome === "failed" ? [entry.reason] : []));
  if (failures.length > 0) log.error(`${plural(failures.length, "track")} failed. ${failures[0]}`);
  return hasFailed || failures.length > 0 ? 1 : 0;
}
