// Reads all that a track's state depends on. Every command begins here.

import { existsSync } from "node:fs";
import { dirname, resolve } from "node:path";
import pMap from "p-map";
import { showStage } from "../cli/progress.ts";
import { cachedSurvey, stampOf } from "../cut/cache.ts";
import { comparer, markProved } from "../cut/compare-plays.ts";
import { describer } from "../cut/describe.ts";
import type { Readers } from "../cut/jobs.ts";
import { DEFAULT_SEARCH_WINDOW_SEC } from "../cut/judge.ts";
import type { Survey, Take } from "../cut/survey.ts";
import { withFolderArtists } from "../library/folders.ts";
import { findTrack, type Index, indexOf } from "../library/index.ts";
import { SRS_TEMPLATE } from "../library/names.ts";
import { type Folder, isUnknown, type LibraryFile, readFolder, readLibrary } from "../library/shelf.ts";
import { audioDigestOf } from "../library/tags/sound.ts";
import { recordingFolders } from "../recording/layout.ts";
import { findRecordings, type RecordingSource } from "../recording/reader.ts";
import { type Catalogue, catalogueFor } from "../spotify/catalogue.ts";
import { causeOf, orNothing, UserError, type Warn } from "../system/errors.ts";
import { realPath } from "../system/files.ts";
import { isHeld } from "../system/lock.ts";
import { collectAfter } from "../system/memory.ts";
import { log } from "../system/terminal.ts";
import { verdictOf } from "../track/impairments.ts";
import { type Cutting, type MirrorTake, takesOf } from "./cuts.ts";
import { readLists } from "./lists/sources.ts";
import { type Places, placesOf } from "./places.ts";
import { type Facts, type Track, trackStates } from "./state.ts";
import { DECISIONS_VERSION, DecisionSchema, readDecisions, writeDecisions } from "./stored/decisions.ts";
import type { Ledger, Night } from "./stored/ledger.ts";
import { ledgerPath, openLedger } from "./stored/ledger-file.ts";
import { readMemory } from "./stored/memory.ts";
import { OldDecisionSchema, upgradeLedger, upgradeSteps } from "./stored/upgrade.ts";

export const NO_DECODE = "it does not decode";

export interface MirrorTools {
  pool: Readers;
  warn: Warn;
  /** Spotify is asked for the lists. Else they count as it last gave them. */
  asksForLists?: boolean;
  /** Nothing will be recorded or cut, so a library may be away with none of its files known. */
  mayBeUnknown?: boolean;
  /** For slice: the recordings that it cuts, whose tags are looked up afresh. */
  own?: { sources: RecordingSource[]; searchWindowSec: number; catalogue: Catalogue };
}

/** What is on the disk, before anything is concluded from it. */
export interface Disk
  extends MirrorTools,
    Pick<Facts, "template" | "memory" | "lists" | "takesOtherReleases" | "steps">,
    Pick<Places, "wanted" | "config"> {
  folder: string;
  output: string;
  catalogue: Catalogue;
  ledger: Ledger;
  outputFolder: Folder;
  libraries: Folder[];
  /** Oldest first. */
  recordings: Survey[];
  /** Those in `folder`, or that slice was given. The others are known from the ledger. */
  sources: RecordingSource[];
  unreadable: { source: RecordingSource; cause: string }[];
  /** Of the lists of which nothing is known. */
  listFailures: string[];
  cutting?: Cutting;
}

export interface Mirror extends Disk, Omit<Facts, "ledger"> {
  /** The nights whose recordings are gone. */
  pastNights: Night[];
  tracks: Track[];
  byName: Map<string, Track>;
}

export const nightOf = ({ ledger }: Disk, { wav, startUnixSec }: Survey): Night | undefined =>
  ledger.nights.find(
    ({ recording }) => recording.startUnixSec === startUnixSec && recording.path === resolve(wav.path),
  );

/** The recordings that cannot be read, less those that a nightly slice has reported. */
export const unreportedOf = ({ unreadable, ledger }: Disk): Disk["unreadable"] =>
  unreadable.filter(({ source }) => !ledger.reported.includes(stampOf(source)));

function sourceOfNight({ recording, settings }: Night): RecordingSource {
  const [timestamps, captureLog, events] = ["timestamps", "ffmpeg-log", "events"].map((name) => settings[name]?.[0]);
  return findRecordings(dirname(recording.path), { recording: recording.path, timestamps, captureLog, events })[0];
}

/** The output folder, or the library into which `mv tracks/* library/` has taken its ledger and its decisions. */
function booksOf({ output, libraries }: Places): string {
  const hasTaken = (root: string): boolean => openLedger(root, log.debug).places.output?.[0] === resolve(output);
  return (existsSync(ledgerPath(output)) ? undefined : libraries.find(hasTaken)) ?? output;
}

export async function readDisk(given: Places, opening: MirrorTools): Promise<Disk> {
  const { pool, warn, own } = opening;
  const { output } = given;
  const books = booksOf(given);
  const ledger = openLedger(output, warn, books);
  const last = orNothing(() => placesOf(ledger.places));
  const folder = given.folder ?? (own ? undefined : last?.folder) ?? ".";
  const config = given.config ?? (last?.config && existsSync(last.config) ? last.config : undefined);
  const catalogue =
    own?.catalogue ?? catalogueFor({ ...given, config, language: given.language ?? last?.language }, warn);
  const sources = own?.sources ?? (orNothing(() => recordingFolders(folder))?.length ? findRecordings(folder, {}) : []);

  async function readRecordings(): Promise<Pick<Disk, "recordings" | "unreadable">> {
    const nights = new Map(ledger.nights.map((night) => [realPath(night.recording.path), night]));
    const paths = new Set(sources.map(({ recording }) => realPath(recording)));
    const others = [...nights].filter(([path]) => !paths.has(path) && existsSync(path));
    async function read(source: RecordingSource): Promise<Survey | Disk["unreadable"][number]> {
      const isOwn = own?.sources.includes(source) === true;
      const stored = nights.get(realPath(source.recording))?.settings["search-window"]?.[0];
      const searchWindowSec = isOwn ? own.searchWindowSec : Number(stored) || DEFAULT_SEARCH_WINDOW_SEC;
      showStage(`Judging ${source.recording}`);
      try {
        return await cachedSurvey(source, { describe: describer(catalogue), pool, searchWindowSec }, isOwn);
      } catch (error) {
        if (!(error instanceof UserError)) throw error;
        return { source, cause: causeOf(error) };
      }
    }
    const all = [...sources, ...others.map(([, night]) => sourceOfNight(night))];
    const found = await pMap(all, read, { concurrency: pool.size });
    return {
      recordings: found.filter((one) => "wav" in one).sort((a, b) => ledger.byOrder(a.startUnixSec, b.startUnixSec)),
      unreadable: found.filter((one) => "cause" in one).filter(({ source }) => sources.includes(source)),
    };
  }

  async function readFolders(): Promise<Pick<Disk, "outputFolder" | "libraries">> {
    // The output folder comes first, so that a file which a promote moves meanwhile is found in one of the two.
    const outputFolder = await readFolder(output, "output", warn);
    const libraries: Folder[] = [];
    const isNamed = given.libraries.length > 0;
    for (const root of isNamed
      ? given.libraries
      : (last?.libraries.filter((one) => realPath(one) !== realPath(output)) ?? [])) {
      const heldCount = ledger.held[realPath(root)];
      const library = await readLibrary(root, isNamed || heldCount ? warn : log.debug, heldCount, pool);
      if (isUnknown(library) && !opening.mayBeUnknown) throw new UserError(library.away);
      libraries.push(library);
    }
    return { outputFolder, libraries };
  }

  const [folders, recordings] = await Promise.all([readFolders(), readRecordings()]);
  const memory = readMemory(folder);
  const context = opening.asksForLists
    ? { catalogue, memory, warn, config }
    : { catalogue: catalogueFor({ ...given, isOffline: true }, log.debug), memory, warn: log.debug, isRecalling: true };
  const { lists, failures } = given.wanted
    ? await readLists(given.wanted, context)
    : { lists: memory.lists, failures: [] };
  const template = given.template ?? (own ? undefined : last?.template) ?? SRS_TEMPLATE;
  return withDecisions(books, {
    ...opening,
    ...folders,
    ...recordings,
    folder,
    output,
    template,
    catalogue,
    ledger,
    sources,
    memory,
    lists,
    listFailures: failures,
    config,
    wanted: given.wanted,
    takesOtherReleases: given.takesOtherReleases ?? (!given.wanted && memory.takesOtherReleases === true),
    steps: [],
  });
}

/** What an earlier release stored is converted here, and is written back by the first command that holds the output folder. */
async function withDecisions(books: string, disk: Disk): Promise<Disk> {
  const { output, ledger } = disk;
  const stored = readDecisions(books, DECISIONS_VERSION, DecisionSchema);
  if (stored && !ledger.isOld && books === output) return { ...disk, steps: stored };
  if (ledger.isOld) await upgradeLedger(await mirrorOf(disk));
  const steps = stored ?? (await upgradeSteps(readDecisions(output, 1, OldDecisionSchema) ?? [], await mirrorOf(disk)));
  // On a full disk, the next run converts them again.
  if (isHeld(output))
    orNothing(() => {
      ledger.save();
      if (steps.length > 0 || !stored) writeDecisions(output, steps);
    });
  return { ...disk, steps };
}

export async function damageOf({ path, sound = "", stamp }: LibraryFile): Promise<Ledger["damaged"][number]> {
  return { sound, stamp, audio: await audioDigestOf(path).catch(() => "") };
}

/** Marks the files whose audio has failed an exact test, wherever they lie now and whatever their tags say. */
async function markDamaged(index: Index, { damaged }: Ledger): Promise<void> {
  for (const { sound, audio, stamp } of damaged)
    for (const file of index.bySound(sound).filter(({ damage }) => !damage))
      if (file.stamp === stamp || (await audioDigestOf(file.path).catch(String)) === audio) file.damage = NO_DECODE;
}

/** Takes are compared only where that can matter: for a track that is to be cut, or is in doubt. */
async function prove(tracks: Track[], { pool, own, cutting, ledger }: Disk): Promise<boolean> {
  const compare = comparer(pool);
  const inOrder = (a: MirrorTake, b: MirrorTake): number =>
    ledger.byOrder(a.recording.startUnixSec, b.recording.startUnixSec) || a.frame - b.frame;
  const open = tracks.filter(({ takes, state, isToBeCut, flaws }) => {
    const mayImprove =
      (state === "doubtful" || flaws.length > 0) && takes.some((take) => verdictOf(take).kind === "doubtful");
    return takes.length > 1 && (mayImprove || (own && (isToBeCut || cutting?.isRecut(takes[0]))));
  });
  await Promise.all(open.map(({ takes }) => markProved(takes.toSorted(inOrder), compare)));
  return open.length > 0;
}

export async function mirrorOf(disk: Disk): Promise<Mirror> {
  const { ledger, recordings, template, steps } = disk;
  const index = indexOf([disk.outputFolder, ...disk.libraries]);
  await markDamaged(index, ledger);
  const receipts = [...ledger.receipts.values()];
  const hasFile = ({ info }: Take): boolean => info !== undefined && findTrack(index, info, template).length > 0;
  const takes = withFolderArtists(takesOf(recordings, ledger, steps, hasFile, disk.cutting), index, template);
  for (const take of takes)
    take.isProved = take.proof?.isVerified || take.receipts.some(({ entry }) => "proved" in entry) || undefined;
  const present = new Set(recordings.map(({ startUnixSec }) => startUnixSec));
  const facts: Facts = {
    ...disk,
    ...{ index, takes, receipts },
    memos: [...ledger.memos.values()].filter(({ startUnixSec }) => !present.has(startUnixSec)),
    hasLibrary: disk.libraries.length > 0,
  };
  const first = trackStates(facts);
  const tracks = (await prove(first, disk)) ? trackStates(facts) : first;
  collectAfter(0, tracks.length);
  const byName = new Map<string, Track>();
  for (const track of tracks) for (const name of track.names) byName.set(name, track);
  const pastNights = ledger.nights.filter(({ recording }) => !present.has(recording.startUnixSec));
  return { ...disk, ...facts, ledger, pastNights, tracks, byName };
}

export const openMirror = async (places: Places, opening: MirrorTools): Promise<Mirror> =>
  mirrorOf(await readDisk(places, opening));

/** After the output folder has changed. */
export const reopened = async (disk: Disk): Promise<Mirror> =>
  mirrorOf({
    ...disk,
    cutting: undefined,
    steps: readDecisions(disk.output, DECISIONS_VERSION, DecisionSchema) ?? disk.steps,
    outputFolder: await readFolder(disk.output, "output", log.debug),
  });
