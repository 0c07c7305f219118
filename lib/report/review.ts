// Gathers what the review page shows, from this run and from earlier ones.

import { existsSync, readdirSync, rmSync } from "node:fs";
import { join, resolve } from "node:path";
import { isTrackName, walkAudio } from "../library/folder-walk.ts";
import { REVIEW_FOLDER } from "../library/names.ts";
import { writeAtomically } from "../system/files.ts";
import { log } from "../system/terminal.ts";
import type { Entry, RecordingReport } from "../track/outcome.ts";
import { COVERS_FOLDER, type Ledger, type Sliced } from "./ledger.ts";
import { renderPage } from "./page.ts";

const middleOf = ({ startSec, endSec }: Entry): number => (startSec + endSec) / 2;

/** A run with `--only` reports a few plays; the night's others stay as they were last seen. */
function withEarlierTracks(recording: RecordingReport, ledger: Ledger): RecordingReport {
  const isReported = (earlier: Entry): boolean =>
    recording.tracks.some(
      (entry) => entry.title === earlier.title && entry.id === earlier.id && entry.album === earlier.album,
    );
  const earlier = ledger.recordingLike(recording)?.tracks.filter((entry) => !isReported(entry)) ?? [];
  return { ...recording, tracks: [...earlier, ...recording.tracks].sort((a, b) => middleOf(a) - middleOf(b)) };
}

/** Resolves to the page's path. */
export async function writeReviewPage(
  output: string,
  isPartial: boolean,
  ledger: Ledger,
  reported: Sliced[],
  warnings: string[],
): Promise<string> {
  const folder = join(output, REVIEW_FOLDER);
  const doubtful = (await walkAudio(folder, log.debug)).map(({ name }) => join(REVIEW_FOLDER, name));
  const names = [...doubtful, ...(await walkAudio(output, log.debug)).map(({ name }) => name)].filter(isTrackName);
  const cards = names.flatMap((name) => ledger.cards.get(name) ?? []);
  const sliced = reported.map((one) =>
    isPartial ? { ...one, recording: withEarlierTracks(one.recording, ledger) } : one,
  );
  const recordings = sliced.map(({ recording }) => recording);
  // slice review still offers the doubts of other recordings, for as long as those are there.
  const others = ledger.sliced.filter(
    ({ recording: { path } }) => existsSync(path) && !recordings.some((recording) => recording.path === path),
  );
  ledger.compact(cards, [...others, ...sliced]);

  const covers = join(folder, COVERS_FOLDER);
  const used = new Set(cards.map(({ cover }) => cover));
  for (const name of existsSync(covers) ? readdirSync(covers) : []) if (!used.has(name)) rmSync(join(covers, name));

  const page = resolve(folder, "index.html");
  writeAtomically(
    page,
    renderPage({ cards, otherFiles: names.filter((name) => !ledger.cards.has(name)), recordings, warnings }),
  );
  return page;
}
