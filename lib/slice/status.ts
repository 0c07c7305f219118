// slice status: the totals, then what needs attention. It changes nothing but caches.

import { type Mirror, mirrorOf, readDisk, unreportedOf } from "../mirror/mirror.ts";
import type { Places } from "../mirror/places.ts";
import { countStates, isRescued, STATES, type Track } from "../mirror/state.ts";
import { concernsOf } from "../mirror/status/concerns.ts";
import { listProgress, nextCommand, nightResults, nightText, remedyText } from "../mirror/status/overview.ts";
import { flawText } from "../mirror/status/wording.ts";
import { formatBytes, formatCount, formatTime, plural, printable } from "../system/format.ts";
import { legible } from "../system/raw-paths.ts";
import { sum } from "../system/statistics.ts";
import { collectWarnings, log, print, printJson, showStatus } from "../system/terminal.ts";
import { parseTrackRef } from "../track/ids.ts";
import { labelOf } from "../track/outcome.ts";
import { JSON_VERSION } from "./summary.ts";
import { DEFAULT_JOBS } from "./write/options.ts";
import { startWorkers } from "./write/output-folder.ts";

const MAX_ROWS = 20;

function jsonOf(track: Track): object {
  const { state, next, title, info, link = "", reason, remedy, files, flaws, retryNights, takes } = track;
  const { id } = parseTrackRef(link);
  const { artists = [], album, lengthMs } = info ?? {};
  return {
    ...{
      state,
      next,
      id,
      [id ? "link" : "url"]: track.link,
      title,
      artists,
      album,
      lengthMs,
      reason,
      remedy,
      retryNights,
    },
    path: files[0] && legible(files[0].path),
    recording: state === "recorded" || state === "doubtful" ? takes[0].recording.wav.path : undefined,
    flaws: flaws.length > 0 ? flaws : undefined,
    rescued: isRescued(track) || undefined,
  };
}

const shortened = (rows: string[]): string[] =>
  rows.length > MAX_ROWS
    ? [...rows.slice(0, MAX_ROWS), `  and ${rows.length - MAX_ROWS} more; --json lists all`]
    : rows;

const nameOf = ({ title, info }: Track): string => labelOf({ title, artists: info?.artists ?? [] });

/** The tracks that are worth a line, under their headings. One that was never tried needs nothing but time. */
function sections({ tracks }: Mirror): string[] {
  const row = (word: string, track: Track, text: string | undefined): string =>
    `  ${word.padEnd(11)}  ${nameOf(track)}: ${text}`;
  const inState = (state: string): string[] =>
    shortened(
      tracks
        .filter((track) => track.state === state && track.reason && (track.isWanted || track.next === "decide"))
        .map((track) => row(state, track, [track.reason, remedyText(track)].join(" "))),
    );
  const names = (some: Track[]): string[] => shortened(some.map((track) => `  ${nameOf(track)}`));
  const flawed = tracks.filter(({ isWanted, flaws }) => isWanted && flaws.length > 0);
  const all = {
    "Needs attention": [
      ...inState("doubtful"),
      ...inState("missing"),
      ...shortened(flawed.map((track) => row("altered", track, flawText(track)))),
    ],
    "Rescued, as they are no longer offered": names(tracks.filter(isRescued)),
    "Unavailable, and recorded if they come back": names(
      tracks.filter(({ state, isWanted }) => isWanted && state === "unavailable"),
    ),
    "Given up, until you run slice give-up --undo": names(
      tracks.filter(({ isGivenUp, listed }) => isGivenUp && listed),
    ),
  };
  return Object.entries(all).flatMap(([heading, rows]) => (rows.length > 0 ? ["", `${heading}:`, ...rows] : []));
}

/** Resolves to the exit code. */
export async function status(places: Places, isJson: boolean, isCheck: boolean): Promise<number> {
  const [warn, warnings] = collectWarnings();
  const disk = await readDisk(places, {
    pool: startWorkers(DEFAULT_JOBS),
    warn,
    asksForLists: true,
    mayBeUnknown: true,
  });
  const { lists, listFailures: failures } = disk;
  for (const { cause } of unreportedOf(disk)) warn(cause);
  const mirror = await mirrorOf(disk);
  const [counts, nights, next] = [countStates(mirror.tracks), nightResults(mirror), nextCommand(mirror)];
  const progress = lists.map((list) => listProgress(list, mirror)).map(({ tracks: _, ...list }) => list);
  const recordings = { count: mirror.recordings.length, bytes: sum(nights.map(({ bytes = 0 }) => bytes)) };
  const concerns = concernsOf(mirror);
  showStatus("");
  for (const failure of failures) log.error(failure);
  if (isJson) {
    const tracks = mirror.tracks.filter(({ isWanted }) => isWanted).map(jsonOf);
    printJson({
      version: JSON_VERSION,
      concerns,
      counts,
      lists: progress,
      lastNight: nights[0],
      recordings,
      next,
      tracks,
      givenUp: mirror.tracks.filter(({ isGivenUp }) => isGivenUp).map(jsonOf),
      warnings,
    });
  } else {
    const lines = [
      ...concerns.map(({ text }) => `Warning: ${text}`),
      `${plural(counts.wanted, "track")} wanted: ${STATES.map((state) => `${formatCount(counts[state])} ${state}`).join(", ")}.`,
      ...progress.map(({ name, text }) => `  ${name}: ${text}`),
      nights.length > 0
        ? `Last night, ${formatTime(nights[0].startUnixSec).slice(0, 16)}: ${nightText(nights[0])}`
        : "No night has been recorded.",
      `On disk: ${plural(recordings.count, "recording")}, ${formatBytes(recordings.bytes)}`,
      ...(next ? [`Next: ${next}`] : mirror.listFailures.length === 0 ? ["Nothing is left to do."] : []),
      ...sections(mirror),
    ];
    print(lines.map(printable).join("\n"));
  }
  return failures.length > 0 || (isCheck && concerns.length > 0) ? 1 : 0;
}
