// Lists the recordings, and deletes those that are no longer needed.

import { existsSync, lstatSync, readdirSync, readlinkSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { askYesNo } from "../cli/prompt.ts";
import { forgetSurvey, stampOf } from "../cut/cache.ts";
import type { Survey } from "../cut/survey.ts";
import { removeListing } from "../library/listing.ts";
import { REJECTED_FOLDER } from "../library/names.ts";
import { rememberNight } from "../mirror/entries.ts";
import { type Mirror, nightOf, openMirror, readDisk, reopened } from "../mirror/mirror.ts";
import type { Places } from "../mirror/places.ts";
import { cueSheetsOf } from "../mirror/status/listings.ts";
import { publish } from "../mirror/status/publish.ts";
import type { Night } from "../mirror/stored/ledger.ts";
import { ledgerPath, openLedger } from "../mirror/stored/ledger-file.ts";
import { bytesOf, recordingFiles } from "../recording/layout.ts";
import { findRecordings, type RecordingSource } from "../recording/reader.ts";
import { deleteLogs, deleteRecording, removeEmptyFolders } from "../system/discard.ts";
import { causeOf, errorCode, orNothing, UserError } from "../system/errors.ts";
import { realPath, stampOfFile } from "../system/files.ts";
import { formatBytes, plural, printable } from "../system/format.ts";
import { tryLock } from "../system/lock.ts";
import { sum } from "../system/statistics.ts";
import { collectWarnings, log, print, showStatus } from "../system/terminal.ts";
import { examine, type Holdings, setSparesAside } from "./holdings.ts";
import type { Embedding } from "./promote.ts";
import type { Workshop } from "./write/deliver.ts";
import { DEFAULT_JOBS } from "./write/options.ts";
import { claimOutput, startWorkers, type Workers } from "./write/output-folder.ts";

/** A recorder that we cannot see, as on another machine, has written again by then. */
const WATCH_MS = 1500;
const WRITABLE = 0o200;
const GROWING = "it is still being recorded";

/** `format` is the one that the run asks for, if it names one. */
type Cleaning = Places & { format?: { name: string } };

interface Examined extends Holdings {
  source: RecordingSource;
  recording?: Survey;
  bytes: number;
  stamp: string | undefined;
}

/** The files that other processes have open for writing, as srs's ffmpeg has its recording. */
function openForWriting(): Set<string | undefined> {
  const pids = readdirSync("/proc").filter((pid) => /^\d+$/.test(pid) && Number(pid) !== process.pid);
  const links = pids.flatMap(
    (pid) => orNothing(() => readdirSync(`/proc/${pid}/fd`))?.map((fd) => `/proc/${pid}/fd/${fd}`) ?? [],
  );
  return new Set(
    links.map((link) => orNothing(() => (lstatSync(link).mode & WRITABLE ? readlinkSync(link) : undefined))),
  );
}

function isGrowing({ source, stamp }: Examined, open: Set<string | undefined>): boolean {
  // record holds a lock on it.
  const unlock = orNothing(() => tryLock(source.recording) ?? false);
  if (unlock) unlock();
  return unlock === false || open.has(realPath(source.recording)) || stampOf(source) !== stamp;
}

/** `hasFound`: a file of ours has proved damaged. */
async function examineAll(
  places: Cleaning,
  pool: Workers,
): Promise<{ mirror: Mirror; all: Examined[]; hasFound: boolean }> {
  const [warn] = collectWarnings();
  const watched = Bun.sleep(WATCH_MS);
  const folder = places.folder ?? ".";
  const stamps = new Map(
    orNothing(() => findRecordings(folder, {}))?.map((source) => [source.recording, stampOf(source)]),
  );
  const mirror = await openMirror({ ...places, folder }, { pool, warn });
  const all: Examined[] = [];
  const damagedCount = mirror.ledger.damaged.length;
  for (const source of mirror.sources) {
    const recording = mirror.recordings.find((one) => one.source === source);
    const cause = mirror.unreadable.find((one) => one.source === source)?.cause ?? "";
    const stamp = stampOfFile(source.recording);
    const holdings: Holdings = recording
      ? await examine(recording, { mirror, pool, folder: undefined }, places.format?.name)
      : { keeps: [cause.replace(/\.$/, "")], losses: [], spares: [], stamps: new Map() };
    holdings.stamps.set(source.recording, stamp);
    const sheetCount = recording ? cueSheetsOf(mirror.output, recording.startUnixSec).length : 0;
    if (sheetCount > 0) holdings.losses.push("its cue sheet");
    all.push({ ...holdings, source, recording, bytes: bytesOf(source.recording), stamp: stamps.get(source.recording) });
  }
  // The time of a write to a share is the server's, so only watching shows whether a recording grows.
  if (all.some(({ keeps }) => keeps.length === 0)) await watched;
  const open = openForWriting();
  for (const one of all) if (isGrowing(one, open)) one.keeps = [GROWING];
  showStatus("");
  return { mirror, all, hasFound: mirror.ledger.damaged.length > damagedCount };
}

/** What is left of a recording whose audio is gone: its logs, its cue sheets, and its own folder if that is empty then. */
function finishDeleting(night: Night, { output, folder }: Mirror): void {
  const { path, startUnixSec } = night.recording;
  if (!existsSync(path)) {
    const { recording: _, ...logs } = recordingFiles(dirname(path));
    deleteLogs(path, Object.values(logs));
    for (const sheet of cueSheetsOf(output, startUnixSec)) removeListing(sheet, output);
    removeEmptyFolders(realPath(dirname(path)), realPath(folder));
    forgetSurvey(path);
  }
  night.isBeingDeleted = undefined;
}

async function remove(done: Examined[], workshop: Workshop, say: (line: string) => void): Promise<Examined[]> {
  const { mirror } = workshop;
  // The ledger is written first: it keeps the tracks' reasons, and lets the next run finish after a kill.
  for (const { recording } of done)
    if (recording) rememberNight(mirror, recording, nightOf(mirror, recording)?.settings ?? {}, true);
  try {
    mirror.ledger.save();
  } catch (error) {
    // A full disk has room for it once a recording has gone.
    if (!["ENOSPC", "EDQUOT"].includes(errorCode(error) ?? "")) throw error;
  }
  const deleted: Examined[] = [];
  for (const one of done) {
    try {
      for (const path of await setSparesAside(one, workshop)) say(printable(`Set a take aside as ${path}.`));
      if (isGrowing(one, openForWriting())) throw new UserError(GROWING);
      deleteRecording(one.source.recording, one);
      deleted.push(one);
    } catch (error) {
      log.error(`Cannot delete ${one.source.recording}: ${causeOf(error)}.`);
    }
  }
  return deleted;
}

const amountOf = (some: Examined[]): string =>
  `${plural(some.length, "recording")} (${formatBytes(sum(some.map(({ bytes }) => bytes)))})`;

function lineOf({ bytes, keeps, losses, spares, source }: Examined, { output }: Places): string {
  const held =
    spares.length > 0
      ? `${plural(spares.length, "take")} that no file of ours has will first be cut and set aside in ${join(output, REJECTED_FOLDER)}`
      : "it is no longer needed";
  const nothing = `${held}${losses.length > 0 ? `. Deleting it also drops ${losses.join(", ")}` : ""}`;
  const word = keeps.length > 0 ? "keep" : "done";
  return printable(`${formatBytes(bytes).padStart(8)}  ${word}  ${source.recording}: ${keeps.join("; ") || nothing}`);
}

/** `hasFound`: a file has proved damaged, so another slice would cut its track again. */
export async function clean(
  places: Cleaning,
  mode: "list" | "ask" | "delete",
  { say = print, pool = startWorkers(DEFAULT_JOBS) }: Embedding = {},
): Promise<{ code: number; hasFreed?: boolean; hasFound?: boolean }> {
  if (!existsSync(places.folder ?? "."))
    throw new UserError(`The folder ${places.folder} does not exist. Name the recordings' folder with -d.`);
  /** The next slice must know of a file that is damaged, even if nothing is deleted now. */
  async function noteDamage({ mirror, all, hasFound }: Awaited<ReturnType<typeof examineAll>>): Promise<Examined[]> {
    if (mode === "list" || !hasFound) return all;
    using _claim = await claimOutput(places.output, []);
    const { ledger } = await readDisk(places, { pool, warn: log.debug });
    Object.assign(ledger, { damaged: mirror.ledger.damaged }).save();
    return all;
  }
  const noneText = (count: number): string =>
    count > 0
      ? "Every recording is still needed."
      : `There is no recording in ${resolve(places.folder ?? ".")}. Name the recordings' folder with -d.`;
  const isDone = ({ keeps }: Examined): boolean => keeps.length === 0;
  const offered = mode === "delete" ? undefined : await examineAll(places, pool).then(noteDamage);
  if (offered) {
    for (const one of offered) say(lineOf(one, places));
    const amount = offered.some(isDone) ? amountOf(offered.filter(isDone)) : undefined;
    if (!amount || mode === "list" || !(await askYesNo(`Delete ${amount}?`))) {
      say(amount ? `Nothing was deleted. With --yes, ${amount} would be.` : noneText(offered.length));
      return { code: 0 };
    }
  }
  // No slice or promote may move the tracks between the check and the deleting. After a question the check is made anew.
  const remembered = openLedger(places.output, log.debug).places.content ?? [];
  using folder = await claimOutput(places.output, places.libraries.length > 0 ? places.libraries : remembered);
  const { mirror, all, hasFound } = await examineAll(places, pool);
  const agreed = all.filter((one) => offered?.some((other) => isDone(other) && other.stamp === one.stamp) ?? true);
  for (const one of agreed) if (!offered || !isDone(one)) say(lineOf(one, places));
  const done = agreed.filter(isDone);
  const deleted = done.length > 0 ? await remove(done, { mirror, pool, folder }, say) : [];
  const unfinished = mirror.ledger.nights.filter(({ isBeingDeleted }) => isBeingDeleted);
  for (const night of unfinished) finishDeleting(night, mirror);
  const recordings = mirror.recordings.filter((one) => !deleted.some(({ recording }) => recording === one));
  if (existsSync(ledgerPath(places.output)) || deleted.length > 0 || hasFound)
    await publish(await reopened({ ...mirror, recordings }));
  say(done.length > 0 ? `Deleted ${amountOf(deleted)}.` : noneText(all.length));
  return { code: deleted.length < done.length ? 1 : 0, hasFreed: deleted.length > 0, hasFound };
}
