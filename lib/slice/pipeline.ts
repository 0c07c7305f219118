// The pipeline: recording -> plays -> metadata -> cuts -> files -> report.

import { showStage } from "../cli/progress.ts";
import { withFolderArtists } from "../library/folders.ts";
import { indexFolders } from "../library/index.ts";
import type { RecordingSource } from "../recording/reader.ts";
import { readDecisions, writeDecisions } from "../report/decisions.ts";
import { type Ledger, openLedger } from "../report/ledger.ts";
import { updateMissing } from "../report/missing.ts";
import { catalogueFor } from "../spotify/catalogue.ts";
import type { Warn } from "../system/errors.ts";
import type { Entry, RecordingReport, Report } from "../track/outcome.ts";
import { shareAlbumGains } from "./album-gain.ts";
import { type CutPlay, cutPlays } from "./cutting.ts";
import { decisionOfFlags, withDecisions } from "./decide.ts";
import { deliver } from "./deliver.ts";
import { describePlays } from "./describe.ts";
import { writeListings } from "./listings.ts";
import { loadPlays } from "./load.ts";
import type { SliceOptions } from "./options.ts";
import { claimOutput } from "./output-folder.ts";
import { indexDoubts, planTracks } from "./plan.ts";
import type { Pool } from "./pool.ts";
import { provePlays } from "./prove.ts";
import { cardOf } from "./recut.ts";
import { entriesOf, reportOn } from "./results.ts";
import { retagExisting } from "./retag.ts";
import { selectPlays } from "./select.ts";
import { trackWriter, type WriterSettings } from "./track-writer.ts";

export interface PipelineResult {
  entries: Map<CutPlay, Entry>;
  recordings: (RecordingReport & { source: RecordingSource })[];
  missing: Report["missing"];
  listings: string[];
  ledger: Ledger;
  hasFailed: boolean;
}

export async function runPipeline(options: SliceOptions, pool: Pool, warn: Warn): Promise<PipelineResult> {
  const { output, template, marginSec, isDryRun } = options;
  const { recordings, plays, hasFailed } = loadPlays(options.folder, options.files, warn);
  const catalogue = catalogueFor(options, warn, options.retag);
  const folder = isDryRun ? undefined : await claimOutput(output);
  const [ledger, steps] = [openLedger(output, warn), readDecisions(output)];

  showStage("Looking up the tracks and reading the library");
  const indexing = indexFolders([output, ...options.libraries], warn, output);
  const [index, described] = await Promise.all([indexing, describePlays(plays, catalogue, warn)]);
  const selected = selectPlays(withFolderArtists(described, index, template), index, options);

  showStage("Finding the cuts");
  const proved = await provePlays(await cutPlays(selected, pool, options), marginSec === 0);
  const allSteps = options.start || options.end ? [...steps, [decisionOfFlags(proved, options)]] : steps;
  if (allSteps !== steps && !isDryRun) writeDecisions(output, allSteps);
  const cut = withDecisions(proved, allSteps, marginSec);

  showStage("Writing the tracks");
  const tracks = planTracks(cut, index, await indexDoubts(output), options);
  const onFile: WriterSettings["onFile"] = (delivery, waves, cover) =>
    ledger.noteFile(cardOf(delivery, waves, options), cover);
  const deliveries = await deliver(
    tracks,
    cut,
    trackWriter({ ...options, pool, catalogue, folder, warn, onFile }),
    options,
  );
  if (options.replayGain && !isDryRun) await shareAlbumGains([...deliveries.values()], index, output, warn);
  const entries = options.retag
    ? await retagExisting(entriesOf(cut, deliveries), catalogue, options, warn)
    : entriesOf(cut, deliveries);

  showStage("Writing the report");
  return {
    entries,
    recordings: await Promise.all(
      recordings.map(async (one) => ({
        ...(await reportOn(one, entries, deliveries, pool, ledger)),
        source: one.source,
      })),
    ),
    missing: updateMissing(output, [...entries.values()], index, { isDryRun, player: recordings.at(-1)?.player, warn }),
    listings: isDryRun ? [] : writeListings(cut, deliveries, index, options, warn),
    ledger,
    hasFailed,
  };
}
