// A run has failed unless it noted its success. Each scheduled command keeps one small file for that.

import { join } from "node:path";
import * as v from "valibot";
import { REVIEW_FOLDER } from "../../library/names.ts";
import { writeOwn } from "../../system/discard.ts";
import { causeOf, orNothing } from "../../system/errors.ts";
import { readJsonIfValid } from "../../system/files.ts";
import { tryLock } from "../../system/lock.ts";

const RUN_VERSION = 1;
const UNENDED = "It did not come to its end, as after a kill or a power cut. Check what stopped it.";

const RunSchema = v.object({
  version: v.literal(RUN_VERSION),
  /** When the last run began. */
  startUnixSec: v.number(),
  /** When the last run that succeeded began, or else when the first one was due. */
  goodUnixSec: v.number(),
  /** A schedule starts it, so another run is to be expected. */
  isScheduled: v.boolean(),
  /** Why the last run that ended has failed. */
  failure: v.optional(v.string()),
  isUnderWay: v.optional(v.boolean()),
});

export type Run = Omit<v.InferOutput<typeof RunSchema>, "version">;
export type RunKind = "record" | "slice" | "verify";
type Folders = { folder?: string; output: string };

const pathOf = (kind: RunKind, { folder = ".", output }: Folders): string =>
  join(kind === "record" ? folder : join(output, REVIEW_FOLDER), `.last-${kind}.json`);

/** A run that is under way holds a lock on its file, and the kernel frees that however it ends. */
export function readRun(kind: RunKind, folders: Folders): Run | undefined {
  const run = readJsonIfValid(pathOf(kind, folders), RunSchema);
  const unlock = run?.isUnderWay ? orNothing(() => tryLock(pathOf(kind, folders))) : undefined;
  unlock?.();
  // It may have ended just now.
  const isUnended = unlock && readJsonIfValid(pathOf(kind, folders), RunSchema)?.isUnderWay;
  return run && isUnended ? { ...run, failure: UNENDED, isUnderWay: false } : run;
}

/** A note that cannot be written shows as a run that is overdue. */
const writeRun = (kind: RunKind, folders: Folders, run: Run): void =>
  orNothing(() => writeOwn(pathOf(kind, folders), JSON.stringify({ ...run, version: RUN_VERSION }), { durable: true }));

/** From now on, a schedule starts this command. */
export function expectRuns(kind: RunKind, folders: Folders): void {
  const now = Date.now() / 1000;
  writeRun(kind, folders, { startUnixSec: now, ...readRun(kind, folders), goodUnixSec: now, isScheduled: true });
}

/** Notes that `work` began, and how it ended. It resolves to why it failed, or to nothing. */
export async function noteRun(
  kind: RunKind,
  folders: Folders,
  isScheduled: boolean,
  work: () => Promise<string | undefined>,
): Promise<string | undefined> {
  const [startUnixSec, before] = [Date.now() / 1000, readRun(kind, folders)];
  const run = {
    goodUnixSec: startUnixSec,
    ...before,
    startUnixSec,
    isScheduled: isScheduled || before?.isScheduled === true,
  };
  writeRun(kind, folders, { ...run, isUnderWay: true });
  const unlock = orNothing(() => tryLock(pathOf(kind, folders)));
  let failure: string | undefined = UNENDED;
  try {
    failure = await work();
    return failure;
  } catch (error) {
    failure = error instanceof Error ? error.message : causeOf(error);
    throw error;
  } finally {
    const goodUnixSec = failure ? run.goodUnixSec : startUnixSec;
    writeRun(kind, folders, { ...run, goodUnixSec, failure, isUnderWay: undefined });
    unlock?.();
  }
}
