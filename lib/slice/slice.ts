// slice: judges the recordings, writes the tracks that are not had yet, and reports.

import { stampOf } from "../cut/cache.ts";
import type { Survey, Take } from "../cut/survey.ts";
import { readFolder } from "../library/shelf.ts";
import { entryOf, idleOutcome, recordingReport, rememberNight, trackOfTake } from "../mirror/entries.ts";
import { type Disk, type Mirror, mirrorOf, nightOf, readDisk, reopened, unreportedOf } from "../mirror/mirror.ts";
import type { Track } from "../mirror/state.ts";
import { publish } from "../mirror/status/publish.ts";
import { takeFinder } from "../mirror/stored/decisions.ts";
import { recordingFolders } from "../recording/layout.ts";
import { findRecordings } from "../recording/reader.ts";
import { catalogueFor } from "../spotify/catalogue.ts";
import { onEndingSignal } from "../system/environment.ts";
import { orNothing, UserError } from "../system/errors.ts";
import { formatClock, formatSpan, plural } from "../system/format.ts";
import { beQuiet, collectWarnings, log, print, printJson, showStatus } from "../system/terminal.ts";
import { remedyByNewTake, verdictOf } from "../track/impairments.ts";
import type { Entry, Report } from "../track/outcome.ts";
import { clean } from "./clean.ts";
import { loadFlac } from "./encode/flac-addon.ts";
import { loadLame } from "./encode/mp3.ts";
import { loadOpus } from "./encode/opus.ts";
import { noteOutput } from "./last-output.ts";
import { decisionOfFlags, selection } from "./only.ts";
import { promote } from "./promote.ts";
import { decide, ordersFor, reconcile } from "./reconcile.ts";
import { retagExisting } from "./retag.ts";
import { jsonReport, summary } from "./summary.ts";
import type { Workshop } from "./write/deliver.ts";
import { pathFlags, type SliceOptions } from "./write/options.ts";
import { claimOutput, startWorkers, type Workers } from "./write/output-folder.ts";
import { isCutTake, isInOutput, type Order, servesFor } from "./write/plan.ts";

type Sliced = Report & { hasFailed?: boolean };

/** It also promotes or cleans, as each night's does. Nothing that is wrong with one recording then stops it, and each fault is told once. */
export const isRoutine = ({ promote, clean }: SliceOptions): boolean => promote || clean;

const isKnown = (disk: Disk, recording: Survey): boolean =>
  nightOf(disk, recording)?.recording.durationSec === recording.wav.frames / recording.wav.rate;

/** Of several recordings, one that cannot be read costs only itself. */
function checkRecordings(disk: Disk, own: Survey[], options: SliceOptions): void {
  const { sources, unreadable, folder, ledger, warn } = disk;
  if (own.length === 0 && !isRoutine(options))
    throw new UserError(
      sources.length === 1 ? unreadable[0].cause : `None of the recordings in ${folder} can be read.`,
    );
  for (const { cause } of isRoutine(options) ? unreportedOf(disk) : unreadable) warn(cause);
  if (isRoutine(options)) ledger.reported = unreadable.map(({ source }) => stampOf(source));
  const plays = own.flatMap((recording) => recording.plays);
  const outage = plays.find(({ failure }) => failure?.isOutage)?.failure?.cause;
  if (outage && plays.every(({ info }) => !info) && !isRoutine(options))
    throw new UserError(
      `The recording holds only Spotify ids, so it needs the Web API (set up with login init), but ${outage}.`,
    );
  for (const { warnings, plays, wav, unexplained } of own.filter((one) => !isRoutine(options) || !isKnown(disk, one))) {
    for (const warning of warnings) warn(warning);
    if (plays.length === 0) warn(`No track played during ${wav.path}.`);
    for (const { startSec, soundSec } of unexplained)
      log.debug(
        `${wav.path} has ${formatSpan(soundSec)} of sound at ${formatClock(startSec)} that its logs do not name.`,
      );
  }
  if (outage)
    warn(
      `Without the Web API (${outage}), tags come from the player, where it gave any. Once it answers, slice --retag brings its tags.`,
    );
}

/** Resolves to an entry for each take that was asked for. */
async function cut(
  options: SliceOptions,
  workshop: Workshop,
  isAsked: (take: Take) => boolean,
): Promise<Map<Take, Entry>> {
  const { mirror } = workshop;
  // A library that only the ledger remembers tells what is missing, but -c alone says what is skipped.
  const pathOf = (track: Track | undefined): string | undefined =>
    options.force || track?.isToBeCut
      ? undefined
      : track?.files
          .filter(({ root }) => root === options.output || options.libraries.includes(root))
          .find((file) => !options.clean || servesFor(options.format.name, file, mirror))?.path;
  const kinds = options.keepUncertain ? ["whole", "doubtful"] : ["whole"];
  const orders = mirror.tracks.flatMap((track): Order[] => {
    const takes = track.takes.filter(isCutTake);
    // Another night's play stands in for one that was rejected.
    const take = takes.find(isAsked)?.decision === "rejected" ? takes[0] : takes.find(isAsked);
    return take && !pathOf(track) && kinds.includes(verdictOf(take).kind) ? [{ track, take, options }] : [];
  });
  const { entries } = await reconcile(workshop, { orders });
  const idle = (take: Take): Entry => entryOf(take, idleOutcome(take, pathOf(trackOfTake(mirror, take))));
  return new Map(mirror.takes.filter(isAsked).map((take) => [take, entries.get(take) ?? idle(take)]));
}

/** --start and --end are a decision. The play's file is written again as it was made, and in the format that is named. */
async function cutByHand(options: SliceOptions, workshop: Workshop, named: Take[]): Promise<Map<Take, Entry>> {
  const step = [decisionOfFlags(named, options)];
  function ordersOf(mirror: Mirror): Order[] {
    const [take] = takeFinder(mirror.takes)(step[0]);
    const track = trackOfTake(mirror, take);
    const orders = track ? ordersFor(track, take, mirror, options) : [];
    return options.shaping.format || options.force
      ? [...orders.map((order) => ({ ...order, options })), ...orders]
      : orders;
  }
  return (await decide([...workshop.mirror.steps, step], step, workshop, ordersOf)).entries;
}

/** A faulty play of a track that is had needs nothing. Of a track that is still to be recorded, the last play is marked. */
function withStates(entries: Map<Take, Entry>, mirror: Mirror): Map<Take, Entry> {
  const marked = new Map(entries);
  for (const [track, own] of Map.groupBy(entries, ([take]) => trackOfTake(mirror, take))) {
    const isNeeded = track !== undefined && track.state !== "have" && track.state !== "recorded";
    for (const [take, entry] of isNeeded ? [] : own) {
      if (!("remedy" in entry) || "path" in entry || entry.outcome === "failed") continue;
      const { cause: _, remedy: __, ...rest } = entry;
      const reason = `It was started again, and another play of it was taken. ${take.retakeReason ?? ""}`.trim();
      const superseded = { ...entry, superseded: true, remedy: "Nothing is needed: another play of it is whole." };
      const isOfRetake =
        take.isAbandoned ||
        (take.isSkippedByRecord && take.recording.plays.some((play) => play.retakeReason && play.frame < take.frame));
      marked.set(take, isOfRetake ? { ...rest, outcome: "duplicate", reason } : superseded);
    }
    const last = own.findLast(([take]) => !take.isSkippedByRecord);
    if (!isNeeded || !last || track.isGivenUp) continue;
    const remedy = last[1].outcome === "incomplete" &&
      last[1].cause !== "error" &&
      track.listed && { remedy: remedyByNewTake(last[1].cause, true) };
    marked.set(last[0], { ...last[1], ...remedy, missing: true } as Entry);
  }
  return marked;
}

/** Undefined if a routine run finds no recording. */
async function sliceRecordings(options: SliceOptions, pool: Workers): Promise<Sliced | undefined> {
  const { output, libraries, searchWindowSec, isDryRun } = options;
  const [warn, warnings] = collectWarnings();
  const catalogue = catalogueFor(options, warn, options.retag);
  // The recordings are listed only once the folder is held, as the run before may delete some.
  using folder = isDryRun ? undefined : await claimOutput(output, libraries);
  const isNamed = Object.values(options.files).some(Boolean);
  if (isRoutine(options) && !isNamed && orNothing(() => recordingFolders(options.folder ?? "."))?.length === 0) return;
  const sources = findRecordings(options.folder ?? ".", options.files);
  const disk = await readDisk(options, { pool, warn, own: { sources, searchWindowSec, catalogue } });
  const own = disk.recordings.filter(({ source }) => sources.includes(source));
  checkRecordings(disk, own, options);
  const isAsked = selection(own, options.only);
  const cutting = {
    marginSecOf: (recording: Survey) => (own.includes(recording) ? options.marginSec : 0),
    isRecut: (take: Take) => options.force && isAsked(take),
  };
  const mirror = await mirrorOf({ ...disk, cutting });
  const workshop = { mirror, pool, folder };
  let entries = await (options.start || options.end
    ? cutByHand(options, workshop, mirror.takes.filter(isAsked))
    : cut(options, workshop, isAsked));
  if (options.retag) entries = await retagExisting(entries, catalogue, options, warn);

  // Tracks may have gone straight into the library.
  const isInLibrary = [...entries.values()].some(
    (entry) => entry.outcome === "written" && !isInOutput(entry.path, disk),
  );
  if (isInLibrary && !isDryRun) {
    warn(`${output} is short of room, so tracks were written straight into ${libraries[0]}.`);
    disk.libraries[0] = await readFolder(libraries[0], "library", log.debug);
  }
  const after = isDryRun ? mirror : await reopened(disk);
  const marked = withStates(entries, after);
  const recordings = own.map((recording) => {
    const tracks = [...marked].flatMap(([take, entry]) => (take.recording === recording ? [entry] : []));
    const report = recordingReport(recording, tracks);
    const hasNews = tracks.some((entry) => "format" in entry || "retagged" in entry || entry.outcome === "failed");
    return { ...report, isSpent: isKnown(disk, recording) && !hasNews && !isDryRun && options.only.length === 0 };
  });
  const count = [...marked.values()].filter(({ missing }) => missing).length;
  const report = {
    isDryRun,
    output,
    recordings,
    warnings,
    hasFailed: disk.unreadable.length > 0 && !isRoutine(options),
  };
  if (isDryRun) return { ...report, listings: [], missing: { count } };

  for (const recording of own) {
    const { timestamps, captureLog, events } = recording.source;
    const files = pathFlags({ timestamps, "ffmpeg-log": captureLog, events });
    rememberNight(after, recording, {
      ...(options.only.length > 0 && nightOf(disk, recording)?.settings),
      ...options.shaping,
      ...files,
    });
  }
  noteOutput(disk.folder, output);
  const { template, language, config } = options;
  const paths = pathFlags({ dir: disk.folder, output, content: disk.libraries.map(({ root }) => root), config });
  disk.ledger.places = {
    ...paths,
    ...(template && { template: [template] }),
    ...(language && { language: [language] }),
  };
  const { missing, ...published } = await publish(after, {
    fresh: own,
    makesPlaylists: options.playlist,
    makesCues: options.cue,
  });
  return { ...report, ...published, missing: { count, ...missing } };
}

/** A later round's word on a play counts, unless an earlier one wrote it. */
function joined(first: Sliced, later: Sliced): Sliced {
  const recordings = first.recordings.map((recording) => {
    const again = later.recordings.find(({ path }) => path === recording.path)?.tracks;
    const tracks = recording.tracks.map((entry, at) => (entry.outcome === "written" ? entry : (again?.[at] ?? entry)));
    return { ...recording, tracks };
  });
  return { ...first, ...later, recordings, warnings: [...new Set([...first.warnings, ...later.warnings])] };
}

/** Resolves to the exit code. */
export async function slice(options: SliceOptions): Promise<number> {
  const { isDryRun, json, folder = "." } = options;
  const pool = startWorkers(options.jobs);
  // Before any work, so that a library that is missing costs one line.
  if (!isDryRun || options.format.name !== "flac")
    ({ flac: loadFlac, mp3: loadLame, opus: loadOpus })[options.format.name]();
  onEndingSignal((_, number) => {
    showStatus("");
    log.warn("Interrupted. The tracks written so far are whole; run slice again for the rest.");
    process.exit(128 + number);
  });
  if (options.isQuiet) beQuiet();
  const say = json || options.isQuiet ? log.info : print;
  const failuresOf = ({ recordings }: Report): string[] =>
    recordings.flatMap(({ tracks }) => tracks).flatMap((entry) => (entry.outcome === "failed" ? [entry.reason] : []));
  let report: Sliced | undefined;
  let code = 0;
  try {
    // What clean frees or finds lets another round get further.
    for (let [mayGoOn, findCount] = [true, 0]; mayGoOn; ) {
      const nothing = {
        isDryRun,
        output: options.output,
        recordings: [],
        warnings: [],
        listings: [],
        missing: { count: 0 },
      };
      const sliced = await sliceRecordings({ ...options, force: options.force && !report }, pool);
      const round: Sliced = sliced ?? nothing;
      report = report ? joined(report, round) : round;
      showStatus("");
      if (!json) say(sliced ? summary(sliced) : `No recording is waiting in ${folder}.`);
      const promoted = options.promote
        ? await promote(options, isDryRun, { say, pool, isRoutine: true, isUnwatched: options.isQuiet })
        : undefined;
      const cleaned = options.clean
        ? await clean({ ...options, folder }, isDryRun ? "list" : "delete", { say, pool })
        : undefined;
      code = report.hasFailed || promoted?.failures.length ? 1 : (cleaned?.code ?? 0);
      const mayFit = cleaned?.hasFreed === true && failuresOf(round).length > 0;
      mayGoOn = mayFit || (cleaned?.hasFound === true && options.only.length === 0 && findCount++ === 0);
    }
  } finally {
    if (json && report) printJson(jsonReport(report));
  }
  const failures = report ? failuresOf(report) : [];
  if (failures.length > 0) log.error(`${plural(failures.length, "track")} failed. ${failures[0]}`);
  return failures.length > 0 ? 1 : code;
}
