// Where the mirror stands, in the words that slice status, record and the page share.

import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { inForce } from "../../cli/settings.ts";
import { missingPath } from "../../library/names.ts";
import { bytesOf } from "../../recording/layout.ts";
import { formatCount, plural, shellQuote } from "../../system/format.ts";
import { sum } from "../../system/statistics.ts";
import type { List } from "../../track/list.ts";
import { yieldOf } from "../entries.ts";
import { sourcesOf } from "../lists/sources.ts";
import { type Mirror, nightOf } from "../mirror.ts";
import { countStates, isRescued, isToBeRecorded, type Track, tracksOfList } from "../state.ts";
import type { Memory } from "../stored/memory.ts";
import { type Run, readRun } from "../stored/runs.ts";
import { runOfMemory } from "../stored/upgrade.ts";

/** For a track whose length is not known before it plays, and for a night that has no limit. */
const USUAL_TRACK_MS = 220_000;
export const USUAL_NIGHT_SEC = 6 * 3600;
/** What the short hearings of one track take. */
const HEARINGS_SEC = 6;

/** How long record takes for a track: two plays, or one with --no-verify. */
export const takingSecOf = (lengthMs: number, verify: boolean): number =>
  ((verify ? 2 : 1) * lengthMs) / 1000 + HEARINGS_SEC;

export interface NightResult {
  startUnixSec: number;
  durationSec: number;
  whole: number;
  missing: number;
  failure?: string;
  /** Undefined once its recording is deleted. */
  bytes?: number;
}

export const lastRecordRun = (mirror: Mirror): Run | undefined =>
  readRun("record", mirror) ?? runOfMemory(mirror.folder);

/** Newest first. */
export function nightResults(mirror: Mirror): NightResult[] {
  const { recordings, takes, pastNights, ledger } = mirror;
  const byRecording = Map.groupBy(takes, ({ recording }) => recording);
  const present = recordings.map((recording): NightResult => {
    const { startUnixSec, wav, failure } = recording;
    const gave = yieldOf(mirror, recording, byRecording.get(recording) ?? []);
    return { startUnixSec, durationSec: wav.frames / wav.rate, ...gave, failure, bytes: bytesOf(wav.path) };
  });
  const past = pastNights.map(
    ({ recording: { startUnixSec, durationSec }, gave, failure }): NightResult => ({
      startUnixSec,
      durationSec,
      whole: 0,
      missing: 0,
      ...gave,
      failure,
    }),
  );
  const nights = [...present, ...past].sort((a, b) => ledger.byOrder(b.startUnixSec, a.startUnixSec));
  // A night can fail before it makes a recording, and one that is killed leaves no word in its log.
  const { startUnixSec = 0, failure } = lastRecordRun(mirror) ?? {};
  const sinceSec = (nights[0]?.startUnixSec ?? 0) - startUnixSec;
  if (failure && sinceSec >= 0 && sinceSec < 86_400) nights[0].failure ??= failure;
  else if (failure) nights.unshift({ startUnixSec, durationSec: 0, whole: 0, missing: 0, failure });
  return nights;
}

export const nightText = ({ whole, missing, failure }: NightResult): string =>
  [failure && `failed: ${failure}`, (!failure || whole + missing > 0) && `${whole} whole, ${missing} missing`]
    .filter(Boolean)
    .join(" It gave ");

/** A track that has long been silent is still tried now and then, but counts for no time. */
export const isLeftToRecord = (track: Track): boolean => isToBeRecorded(track) && track.state !== "unavailable";

export function timeLeft(
  tracks: Pick<Track, "info">[],
  { nightSec = USUAL_NIGHT_SEC, verify = true }: Pick<Memory, "nightSec" | "verify">,
): { hours: number; nights: number; span: string; text: string } {
  const seconds = sum(tracks.map(({ info }) => takingSecOf(info?.lengthMs ?? USUAL_TRACK_MS, verify)));
  const [hours, nights] = [seconds / 3600, Math.ceil(seconds / nightSec)];
  const span = hours >= 1.5 ? plural(Math.round(hours), "hour") : plural(Math.ceil(seconds / 60), "minute");
  return { hours, nights, span, text: `${span}, about ${plural(nights, "night")} left` };
}

export const leftOutText = (count: number): string => `${formatCount(count)} left out, such as local files or episodes`;

export function listProgress(list: List, { byName, memory }: Mirror) {
  const tracks = tracksOfList(list, byName).filter(({ isWanted }) => isWanted);
  const counts = countStates(tracks);
  const left = timeLeft(tracks.filter(isLeftToRecord), memory);
  const safe = tracks.filter(isRescued).length;
  const parts = [
    `${formatCount(counts.have)} of ${formatCount(counts.wanted)}`,
    list.failure,
    left.nights > 0 && left.text,
    counts.recorded > 0 && `${formatCount(counts.recorded)} to be sliced`,
    counts.unavailable > 0 && `${formatCount(counts.unavailable)} unavailable`,
    list.leftOut && leftOutText(list.leftOut),
    list.unlisted && list.unlisted.doneNight === undefined && "more will show as it is played through",
    safe > 0 &&
      `${plural(safe, "track")} that ${list.source.startsWith("/") ? "the source" : "Spotify"} no longer offers ${safe === 1 ? "is" : "are"} safe in the mirror`,
  ];
  const { name, source } = list;
  return {
    name,
    source,
    counts,
    hoursLeft: left.hours,
    nightsLeft: left.nights,
    safe,
    text: parts.filter(Boolean).join("; "),
    tracks,
  };
}

/** With the flags that they need to work from this folder, less what the settings say. */
export function commandsOf(mirror: Mirror): Record<"record" | "slice" | "review" | "promote" | "clean", string> {
  const { folder, output, libraries, lists, memory, recordings, wanted = memory.wanted } = mirror;
  const { settings, words } = inForce;
  function flag(name: string, key: string, values: string[], usual: string[] = [], normal = resolve): string[] {
    const [own, set] = [values, settings[key] ?? usual].map((some) => some.map((one) => normal(one)).join());
    return own === set ? [] : values.flatMap((value) => [name, value]);
  }
  const player = flag(
    "--player",
    "player",
    [recordings.at(-1)?.player ?? memory.player ?? "spotify"],
    ["spotify"],
    String,
  );
  const [dir, out] = [flag("-d", "dir", [folder], ["."]), flag("-o", "output", [output], ["tracks"])];
  const content = flag(
    "-c",
    "content",
    libraries.map(({ root }) => root),
  );
  const want = flag("--want", "want", wanted ?? lists.map(({ source }) => source), [], (one = "") =>
    sourcesOf(one).join(),
  );
  const what = lists.length > 0 ? [...want, ...out, ...content] : ["--queue", missingPath(output)];
  const line = (...own: string[]): string => [...own, ...words].map(shellQuote).join(" ");
  return {
    record: line("record", ...what, ...dir, ...player),
    slice: line("slice", ...dir, ...out, ...content),
    review: line("slice", "review", ...out),
    promote: line("slice", "promote", ...out, ...content.slice(0, 2)),
    clean: line("slice", "clean", ...dir, ...out),
  };
}

/** The one thing to do next, if there is any. */
export function nextCommand(mirror: Mirror): string | undefined {
  const { tracks, lists, recordings, output } = mirror;
  const commands = commandsOf(mirror);
  const isDue = (action: Track["next"]): boolean => tracks.some(({ next }) => next === action);
  if (isDue("cut")) return commands.slice;
  if (isDue("decide")) return commands.review;
  if (isDue("promote")) return commands.promote;
  if (lists.length === 0 && recordings.some((recording) => !nightOf(mirror, recording))) return commands.slice;
  const isListed = lists.length > 0 || existsSync(missingPath(output));
  if (isListed && (tracks.some(isLeftToRecord) || lists.some(({ unlisted }) => unlisted && !unlisted.doneNight)))
    return commands.record;
  return mirror.sources.length > 0 ? commands.clean : undefined;
}

/** A track that failed before may have to wait some nights. */
export function remedyText({ remedy, retryNights = 0, state }: Track): string | undefined {
  if (retryNights === 0 || state === "doubtful") return remedy;
  return `It is tried again ${retryNights === 1 ? "on the next night" : `in ${retryNights} nights`}.`;
}
