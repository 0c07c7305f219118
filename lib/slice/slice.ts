// The pipeline: recording -> plays -> metadata -> cuts -> files -> report.

import { showStage } from "../cli/progress.ts";
import { loadLame } from "../encode/mp3.ts";
import { indexFolders } from "../library/index.ts";
import { jsonReport } from "../report/json.ts";
import { type Ledger, openLedger } from "../report/ledger.ts";
import { updateMissing } from "../report/missing.ts";
import { writeReviewPage } from "../report/review.ts";
import { summary } from "../report/summary.ts";
import { causeOf, type Warn } from "../system/errors.ts";
import { plural } from "../system/format.ts";
import { log, print, showStatus } from "../system/terminal.ts";
import type { Image } from "../track/image.ts";
import type { Report } from "../track/outcome.ts";
import { cutPlays } from "./cutting.ts";
import { deliver } from "./deliver.ts";
import { catalogueFor, describePlays } from "./describe.ts";
import { loadPlays } from "./load.ts";
import type { SliceOptions } from "./options.ts";
import { claimOutput } from "./output-folder.ts";
import { planTracks } from "./plan.ts";
import { startPool } from "./pool.ts";
import { provePlays } from "./prove.ts";
import { cardOf } from "./recut.ts";
import { entriesOf, reportOn } from "./results.ts";
import { selectPlays } from "./select.ts";
import { type Delivery, trackWriter } from "./track-writer.ts";

async function runStages(
  options: SliceOptions,
  warn: Warn,
): Promise<Pick<Report, "recordings" | "missing"> & { ledger: Ledger; hasFailed: boolean }> {
  const { output, format, force, isOffline } = options;
  const { recordings, plays, hasFailed } = loadPlays(options.folder, options.files, warn);
  const catalogue = catalogueFor(options, warn);
  const folder = options.isDryRun ? undefined : await claimOutput(output);
  const pool = startPool(options.jobs);
  const ledger = openLedger(output, warn);

  showStage("Looking up the tracks and reading the library");
  const indexing = indexFolders([output, ...options.libraries], warn, output);
  const [index, described] = await Promise.all([indexing, describePlays(plays, catalogue, warn)]);
  const selected = selectPlays(described, index, options);

  showStage("Finding the cuts");
  const cut = await provePlays(await cutPlays(selected, pool, options), options.marginSec === 0);

  showStage("Writing the tracks");
  const onFile = (delivery: Delivery, cover?: Image): void => ledger.noteFile(cardOf(delivery, options), cover);
  const writer = trackWriter({ output, format, force, isOffline, pool, catalogue, folder, warn, onFile });
  const deliveries = await deliver(planTracks(cut, index, options), cut, writer, options);

  showStage("Finding the recording's peak");
  const entries = entriesOf(cut, deliveries);
  const reports = await Promise.all(
    recordings.map((recording) => reportOn(recording, entries, deliveries, pool, ledger)),
  );
  const missing = updateMissing(output, [...entries.values()], index, {
    isDryRun: options.isDryRun,
    player: recordings.at(-1)?.player,
    warn,
  });
  return { recordings: reports, missing, ledger, hasFailed };
}

/** Resolves to the exit code. */
export async function slice(options: SliceOptions): Promise<number> {
  const { output, isDryRun } = options;
  const warnings = new Set<string>();
  const warn: Warn = (message) => {
    if (!warnings.has(message)) log.warn(message);
    warnings.add(message);
  };
  if (options.format.name === "mp3") loadLame();
  const { recordings, missing, ledger, hasFailed } = await runStages(options, warn);
  showStage("Writing the report");
  const reviewPage = isDryRun
    ? undefined
    : await writeReviewPage(output, options.only.length > 0, ledger, recordings, [...warnings]).catch(
        (error) => void warn(`Cannot write the review page: ${causeOf(error)}.`),
      );
  showStatus("");
  const report: Report = { isDryRun, output, reviewPage, recordings, missing, warnings: [...warnings] };
  print(options.json ? jsonReport(report) : summary(report));
  const failures = recordings
    .flatMap(({ tracks }) => tracks)
    .flatMap((entry) => (entry.outcome === "failed" ? [entry.reason] : []));
  if (failures.length > 0) log.error(`${plural(failures.length, "track")} failed. ${failures[0]}`);
  return hasFailed || failures.length > 0 ? 1 : 0;
}
