// A night as the mirror sees it: the plan before the recording, and afterwards the count and what is to be remembered.

import { mkdirSync } from "node:fs";
import { cachedSurvey } from "../../cut/cache.ts";
import { comparer, markProved } from "../../cut/compare-plays.ts";
import { describer } from "../../cut/describe.ts";
import { DEFAULT_SEARCH_WINDOW_SEC } from "../../cut/judge.ts";
import type { Scan } from "../../cut/scan.ts";
import { countTracks, type Take } from "../../cut/survey.ts";
import { sourcesOf } from "../../mirror/lists/sources.ts";
import { type Mirror, mirrorOf, readDisk } from "../../mirror/mirror.ts";
import type { Places } from "../../mirror/places.ts";
import { gainedCount } from "../../mirror/state.ts";
import type { Concern } from "../../mirror/status/concerns.ts";
import { isLeftToRecord } from "../../mirror/status/overview.ts";
import { showMirror } from "../../mirror/status/publish.ts";
import { type Memory, writeMemory } from "../../mirror/stored/memory.ts";
import { noteRun } from "../../mirror/stored/runs.ts";
import { recordingFiles } from "../../recording/layout.ts";
import { findRecordings } from "../../recording/reader.ts";
import { catalogueFor } from "../../spotify/catalogue.ts";
import { clientFlaws } from "../../spotify/prefs.ts";
import { causeOf, orNothing, UserError } from "../../system/errors.ts";
import { formatClock, plural, printable } from "../../system/format.ts";
import { log, showStatus } from "../../system/terminal.ts";
import { linkOfTrack, nameOfLink, uriOfLink } from "../../track/ids.ts";
import { infoFromPlayer } from "../../track/info.ts";
import type { List, Listed } from "../../track/list.ts";
import type { Plan, PlanItem } from "./agenda.ts";
import type { Judging } from "./live-judge.ts";
import type { LoopResult } from "./loop.ts";
import { addedLinks, knownBy, planLines, queuedItems, wantedItems } from "./plan.ts";

export interface NightPlan extends Pick<Plan, "mode" | "play" | "retakes" | "verify" | "isShared"> {
  places: Places & { folder: string };
  playerName: string;
  /** The sources of --want, and the links of --queue and --open. */
  wanted: string[];
  links: Listed[];
  nightSec?: number;
  rate?: number;
  isDryRun: boolean;
}

export interface Tools {
  pool: Judging["pool"];
  /** Makes a recording. Undefined if someone had the player until the night was over. */
  record(plan: Plan, judging: Judging): Promise<(LoopResult & { folder: string; rate: number }) | undefined>;
  /** For each line of the result. */
  say(line: string): void;
  /** Is given the mirror's concerns at the end, however that came. */
  tell?(concerns: Concern[]): void;
}

/** The list with all that playing it has shown, in the order in which it was first seen. */
function withShown(list: List, { agenda }: LoopResult, night: number): List {
  const shown = [...agenda.shown].find(([{ link }]) => link === list.source)?.[1];
  if (!shown || !list.unlisted) return list;
  const seen = shown.tracks.flatMap((track) => {
    const link = linkOfTrack(track);
    return link ? [{ link: uriOfLink(link), info: infoFromPlayer({ ...track, artUrl: undefined }) }] : [];
  });
  const tracks = [...new Map([...list.tracks, ...seen].map((track) => [track.link, track])).values()];
  return { ...list, tracks, unlisted: shown.isDone ? { doneNight: night } : {} };
}

/** A list that was played through keeps what it showed while other lists are recorded. */
const shelvedOf = ({ memory, lists }: Mirror): List[] =>
  [...memory.lists, ...(memory.shelved ?? [])].filter(
    ({ unlisted, source }) => unlisted && !lists.some((list) => list.source === source),
  );

function remembered(memory: Memory, result: LoopResult): Memory {
  const { proved, failed, unplayed } = result.agenda;
  const tries = { ...memory.tries };
  function noteTry({ link }: PlanItem, reason: string, isUnplayed: boolean): void {
    const { count = 0, unplayedCount = 0 } = tries[nameOfLink(link)] ?? {};
    tries[nameOfLink(link)] = {
      count: count + 1,
      unplayedCount: unplayedCount + Number(isUnplayed),
      lastNight: memory.night,
      reason,
    };
  }
  // A new take of a flawed track may be no better, and must not be made again each night.
  for (const item of proved)
    if (item.flaws) noteTry(item, "It was taken again.", false);
    else delete tries[nameOfLink(item.link)];
  for (const [item, reason] of failed) if (!item.isList) noteTry(item, reason, false);
  // A night on which nothing sounded says nothing about its tracks.
  if (result.hasSounded || !result.failed) for (const item of unplayed) noteTry(item, "It would not play.", true);
  return { ...memory, tries, lists: memory.lists.map((list) => withShown(list, result, memory.night)) };
}

/** The verdicts are slice's own: the same survey, which slice then finds in the cache. */
async function takesOfNight(folder: string, scan: Scan, judging: Judging): Promise<Take[]> {
  const [source] = findRecordings(folder, { recording: recordingFiles(folder).recording });
  const recording = await cachedSurvey(source, { ...judging, searchWindowSec: DEFAULT_SEARCH_WINDOW_SEC, scan }, false);
  const takes = recording.plays.map((play): Take => ({ ...play, recording }));
  for (const own of Map.groupBy(takes, ({ key }) => key).values())
    if (own.some(({ impairments }) => impairments.length > 0)) await markProved(own, comparer(judging.pool));
  return takes;
}

async function tell(
  result: LoopResult & { folder: string; rate: number },
  judging: Judging,
  say: Tools["say"],
): Promise<void> {
  const { folder, frames, rate, trackCount, scan, agenda } = result;
  const summary = `Recorded ${formatClock(frames / rate)} with ${plural(trackCount, "track")} in ${folder}`;
  say(result.failed ? `${summary}.` : `${summary} (stopped: ${result.reason}).`);
  try {
    const { whole, retaken, mended, missing } = countTracks(
      trackCount > 0 ? await takesOfNight(folder, scan, judging) : [],
    );
    const unplayed = agenda.unplayed.length > 0 ? ` ${plural(agenda.unplayed.length, "link")} would not play.` : "";
    const mends = mended > 0 ? ` Mended ${plural(mended, "track")}.` : "";
    if (whole + missing > 0) say(`${whole} whole, ${retaken} retaken, ${missing} missing.${mends}${unplayed}`);
  } catch (error) {
    log.warn(`Cannot count the tracks: ${causeOf(error)}`);
  }
}

/** The last night that gained a track, or had none to gain. */
function gainOf({ tracks, memory: { gain, night } }: Mirror): Memory["gain"] {
  const count = gainedCount(tracks);
  if (!tracks.some(isLeftToRecord)) return { night: night + 1, count };
  return { night: gain && count <= gain.count ? gain.night : night, count };
}

/** Throws if the night failed. */
export async function runNight(request: NightPlan, tools: Tools): Promise<void> {
  const { places, mode, isDryRun } = request;
  const work = (): Promise<undefined> => recordNight(request, tools).then(() => undefined);
  if (isDryRun || (mode !== "want" && places.libraries.length === 0)) return work();
  try {
    await (mode === "want" ? noteRun("record", places, true, work) : work());
  } finally {
    if (mode === "want" && places.libraries.length > 0) orNothing(() => mkdirSync(places.output, { recursive: true }));
    const concerns = await showMirror(places, tools.pool);
    if (concerns && mode === "want") tools.tell?.(concerns);
  }
}

async function recordNight(request: NightPlan, tools: Tools): Promise<void> {
  const { places, mode, wanted, links, nightSec, rate, verify } = request;
  const { pool, say } = tools;
  const flaws = request.playerName === "spotify" ? clientFlaws() : [];
  const opening = { pool, warn: log.warn, asksForLists: true };
  const disk =
    mode === "want" || places.libraries.length > 0
      ? await readDisk({ ...places, wanted: mode === "want" ? wanted : undefined }, opening)
      : undefined;
  const { lists = [], listFailures: failures = [] } = disk ?? {};
  const mirror = disk && (await mirrorOf({ ...disk, memory: { ...disk.memory, nightSec, rate, verify } }));
  const catalogue = disk?.catalogue ?? catalogueFor(places, mode === "queue" ? log.warn : log.debug);
  showStatus("");
  let items = await queuedItems(links, catalogue, mirror);
  if (mode === "want" && mirror) {
    items = wantedItems(mirror, flaws);
    for (const line of lists.length > failures.length ? planLines(mirror, items) : []) say(printable(line));
  }
  if (request.isDryRun) {
    for (const { link, info } of items)
      say(printable(`  ${info ? `${[...info.artists.slice(0, 1), info.title].join(" - ")}  ` : ""}${link}`));
    if (failures.length > 0) throw new UserError(failures.join(" "));
    return;
  }

  let memory: Memory | undefined =
    mode === "want" && mirror
      ? {
          ...mirror.memory,
          lists,
          shelved: shelvedOf(mirror),
          night: mirror.memory.night + 1,
          player: request.playerName,
          wanted: wanted.flatMap(sourcesOf),
          takesOtherReleases: mirror.takesOtherReleases,
          added: addedLinks(mirror),
          gain: gainOf(mirror),
        }
      : undefined;
  function remember(): void {
    if (!memory) return;
    try {
      mkdirSync(places.folder, { recursive: true });
      writeMemory(places.folder, memory);
    } catch (error) {
      throw new UserError(`Cannot write in ${places.folder}: ${causeOf(error)}. Choose another folder with -d.`);
    }
  }
  remember();
  if (mode === "queue" && items.length === 0) say("Nothing to record: every track of the queue is had or recorded.");
  const judging = { pool, describe: describer(catalogue) };
  const spareLink = mirror?.tracks.find(({ state, listed }) => state === "have" && listed && !listed.unavailable)
    ?.listed?.link;
  for (let mayGoOn = mode === "follow" || items.length > 0; mayGoOn; ) {
    const result = await tools.record(
      { ...request, items, spareLink, clientFlaws: flaws, whyKnown: mirror && knownBy(mirror) },
      judging,
    );
    if (!result) {
      say("The player was not left idle for long enough, so the rest waits for the next night.");
      break;
    }
    memory &&= remembered(memory, result);
    remember();
    await tell(result, judging, say);
    if (result.failed) failures.push(result.reason);
    items = result.agenda.items;
    mayGoOn = request.isShared === true && result.agenda.isTakenOver && !result.failed && items.length > 0;
  }
  if (failures.length > 0) throw new UserError(failures.join(" "));
}
