// slice status: the totals, then what needs attention. It changes nothing but caches.

import { type Mirror, mirrorOf, readDisk, unreportedOf } from "../mirror/mirror.ts";
import type { Places } from "../mirror/places.ts";
import { concernsOf } from "../mirror/report/concerns.ts";
import { listProgress, nextCommand, nightResults, nightText, remedyText } from "../mirror/report/overview.ts";
import { flawText } from "../mirror/report/wording.ts";
import { countStates, isRescued, STATES, type Track } from "../mirror/state.ts";
import { formatBytes, formatCount, formatTime, plural, printable } from "../system/format.ts";
import { legible } from "../system/raw-paths.ts";
import { sum } from "../system/statistics.ts";
import { collectWarnings, log, print, printJson, showStatus } from "../system/terminal.ts";
import { parseTrackRef } from "../track/ids.ts";
import { labelOf } from "../track/outcome.ts";
import { DEFAULT_JOBS } from "./options.ts";
import { startWorkers } from "./output-folder.ts";
import { JSON_VERSION } from "./summary.ts";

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

/** A track that was never tried needs nothing but time. */
function attention({ tracks }: Mirror): string[] {
  const row = (word: string, track: Track, text: string | undefined): string =>
    `  ${word.padEnd(11)}  ${nameOf(track)}: ${text}`;
  const wanted = tracks.filter(({ isWanted }) => isWanted);
  const groups = [
    ...["doubtful", "missing", "unavailable"].map((state) =>
      tracks
        .filter((track) => track.state === state && track.reason && (track.isWanted || track.next === "decide"))
        .map((track) => row(state, track, [track.reason, remedyText(track)].join(" "))),
    ),
    wanted.filter(({ flaws }) => flaws.length > 0).map((track) => row("altered", track, flawText(track))),
    tracks
      .filter(({ isGivenUp, listed }) => isGivenUp && listed)
      .map((track) => row("given up", track, "It is not recorded until you run slice give-up --undo with its link.")),
  ];
  return groups.flatMap(shortened);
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
    const rows = attention(mirror);
    const rescued = shortened(mirror.tracks.filter(isRescued).map((track) => `  ${nameOf(track)}`));
    const lines = [
      ...concerns.map(({ text }) => `Warning: ${text}`),
      `${plural(counts.wanted, "track")} wanted: ${STATES.map((state) => `${formatCount(counts[state])} ${state}`).join(", ")}.`,
      ...progress.map(({ name, text }) => `  ${name}: ${text}`),
      nights.length > 0
        ? `Last night, ${formatTime(nights[0].startUnixSec).slice(0, 16)}: ${nightText(nights[0])}`
        : "No night has been recorded.",
      `On disk: ${plural(recordings.count, "recording")}, ${formatBytes(recordings.bytes)}`,
      ...(next ? [`Next: ${next}`] : mirror.listFailures.length === 0 ? ["Nothing is left to do."] : []),
      ...(rows.length > 0 ? ["", "Needs attention:", ...rows] : []),
      ...(rescued.length > 0 ? ["", "Rescued, as they are no longer offered:", ...rescued] : []),
    ];
    print(lines.map(printable).join("\n"));
  }
  return failures.length > 0 || (isCheck && concerns.length > 0) ? 1 : 0;
}
