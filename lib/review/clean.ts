// Lists the recordings, and deletes those that hold nothing more.

import { existsSync, lstatSync, readdirSync, readlinkSync, rmSync, statSync } from "node:fs";
import { dirname } from "node:path";
import { askYesNo } from "../cli/prompt.ts";
import { recordingFiles, recordingFolders } from "../recording/layout.ts";
import { findRecordings, type RecordingSource } from "../recording/reader.ts";
import { librariesOf, openLedger } from "../report/ledger.ts";
import type { SliceOptions } from "../slice/options.ts";
import { runPipeline } from "../slice/pipeline.ts";
import { type Pool, startPool } from "../slice/pool.ts";
import { collectWarnings } from "../slice/slice.ts";
import { causeOf, UserError, type Warn } from "../system/errors.ts";
import { realPath, removeEmptyFolders } from "../system/files.ts";
import { formatBytes, plural, printable } from "../system/format.ts";
import { tryLock, waitForLock } from "../system/lock.ts";
import { sum } from "../system/statistics.ts";
import { log, print, showStatus } from "../system/terminal.ts";
import { readContents } from "../tags/tag-file.ts";
import type { Entry } from "../track/outcome.ts";

/** A recorder that we cannot see, as on another machine, has written again by then. */
const WATCH_MS = 1500;
/** A file this much shorter than its track does not stand in for the recording. */
const SHORTER_MS = 2500;
const WRITABLE = 0o200;

interface Surveyed {
  source: RecordingSource;
  bytes: number;
  /** Why it must stay. */
  holds?: string;
}

const filesOf = ({ recording }: RecordingSource): string[] =>
  Object.values(recordingFiles(dirname(recording))).filter((path) => existsSync(path));
const sizeOf = (source: RecordingSource): number => sum(filesOf(source).map((path) => statSync(path).size));

/** record locks it. srs's ffmpeg only has it open. */
function isBeingWritten(path: string): boolean {
  const unlock = tryLock(path);
  unlock?.();
  const real = realPath(path);
  const writes = (pid: string): boolean => {
    try {
      const links = readdirSync(`/proc/${pid}/fd`).map((fd) => `/proc/${pid}/fd/${fd}`);
      return links.some(
        (link) => (lstatSync(link, { throwIfNoEntry: false })?.mode ?? 0) & WRITABLE && readlinkSync(link) === real,
      );
    } catch {
      return false;
    }
  };
  return !unlock || readdirSync("/proc").some((pid) => /^\d+$/.test(pid) && Number(pid) !== process.pid && writes(pid));
}

/** Read now, whatever the index remembers. */
async function isReadable(path: string, lengthMs = 0): Promise<boolean> {
  const file = await readContents(path).catch(() => undefined);
  return file !== undefined && (file.lengthMs ?? 0) > lengthMs - SHORTER_MS;
}

async function whatItHolds(
  source: RecordingSource,
  options: SliceOptions,
  pool: Pool,
  warn: Warn,
): Promise<string | undefined> {
  if (isBeingWritten(source.recording)) return "it is still being recorded";
  const { entries, recordings } = await runPipeline(
    { ...options, files: { recording: source.recording }, folder: dirname(source.recording) },
    pool,
    warn,
  );
  if (entries.size === 0 && recordings[0].peakDb !== null) return "it has sound, but its log names no track";
  const counts = {
    "not sliced yet": 0,
    "with an undecided doubt": 0,
    "that cannot be judged": 0,
    "whose file cannot be read, or is too short": 0,
  };
  for (const own of Map.groupBy(entries, ([{ key }]) => key).values()) {
    const has = (test: (entry: Entry) => boolean): boolean => own.some(([, entry]) => test(entry));
    const [[play, first]] = own;
    if (has(({ outcome }) => outcome === "written")) counts["not sliced yet"]++;
    else if (has(({ outcome }) => outcome === "uncertain")) counts["with an undecided doubt"]++;
    else if (has((entry) => "cause" in entry && ["no-metadata", "error", "ambiguous"].includes(entry.cause)))
      counts["that cannot be judged"]++;
    else if (first.outcome === "exists" && !(await isReadable(first.path, play.lengthMs)))
      counts["whose file cannot be read, or is too short"]++;
  }
  return (
    Object.entries(counts)
      .flatMap(([what, count]) => (count > 0 ? [`${plural(count, "track")} ${what}`] : []))
      .join("; ") || undefined
  );
}

/** Its four files, and its own folder if that is empty then. */
function remove({ source, bytes }: Surveyed, root: string): void {
  if (sizeOf(source) !== bytes || isBeingWritten(source.recording)) throw new UserError("it has begun to grow");
  for (const path of filesOf(source)) rmSync(path);
  removeEmptyFolders(dirname(source.recording), root);
}

/** Resolves to the exit code. */
export async function clean(given: SliceOptions, isConfirmed: boolean): Promise<number> {
  const [warn] = collectWarnings();
  // No slice or promote may move the tracks meanwhile.
  if (existsSync(given.output))
    await waitForLock(given.output, () => log.info(`Waiting for another slice that is using ${given.output}.`));
  const libraries = given.libraries.length > 0 ? given.libraries : librariesOf(openLedger(given.output, warn));
  const options = { ...given, libraries, isDryRun: true };
  const all: Surveyed[] = (
    existsSync(options.folder) && recordingFolders(options.folder).length === 0
      ? []
      : findRecordings(options.folder, {})
  ).map((source) => ({ source, bytes: sizeOf(source) }));
  const [pool, watch] = [startPool(options.jobs), Bun.sleep(WATCH_MS)];
  for (const one of all)
    one.holds = await whatItHolds(one.source, options, pool, warn).catch((error) => causeOf(error).replace(/\.$/, ""));
  await watch;
  showStatus("");
  for (const one of all) {
    if (sizeOf(one.source) !== one.bytes) one.holds = "it is still being recorded";
    print(
      printable(
        `${formatBytes(one.bytes).padStart(8)}  ${one.holds ? "keep" : "done"}  ${one.source.recording}: ${one.holds ?? "it holds nothing more"}`,
      ),
    );
  }
  const done = all.filter(({ holds }) => !holds);
  const amount = `${plural(done.length, "recording")} (${formatBytes(sum(done.map(({ bytes }) => bytes)))})`;
  if (done.length === 0 || !(isConfirmed || (await askYesNo(`Delete ${amount}?`)))) {
    print(done.length === 0 ? "No recording can go." : `Nothing was deleted. With --yes, ${amount} would be.`);
    return 0;
  }
  // The answer may have taken a while.
  for (const one of isConfirmed ? [] : done)
    one.holds = await whatItHolds(one.source, options, pool, warn).catch(causeOf);
  const deleted = done.filter((one) => {
    try {
      if (one.holds) throw new UserError(one.holds);
      remove(one, options.folder);
      return true;
    } catch (error) {
      log.error(`Cannot delete ${one.source.recording}: ${causeOf(error)}.`);
      return false;
    }
  });
  print(`Deleted ${plural(deleted.length, "recording")} (${formatBytes(sum(deleted.map(({ bytes }) => bytes)))}).`);
  return deleted.length < done.length ? 1 : 0;
}
