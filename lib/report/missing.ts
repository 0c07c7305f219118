// The list of tracks that are still to be recorded, in the form that record --queue reads.

import { rmSync } from "node:fs";
import type { Decision } from "../mirror/decisions.ts";
import { linksOnLine } from "../mirror/list-files.ts";
import { type Mirror, missingLines, missingPath } from "../mirror/mirror.ts";
import { nameOfLink, type Track } from "../mirror/state.ts";
import { writeIfChanged } from "../system/files.ts";
import { printable } from "../system/format.ts";
import { labelOf } from "../track/outcome.ts";

const linkedTracks = ({ tracks }: Mirror): Map<string, Track> =>
  new Map(tracks.flatMap((track) => [...track.names, nameOfLink(track.link ?? "")].map((name) => [name, track])));

const isToBeRecorded = ({ state, isGivenUp }: Track): boolean =>
  !isGivenUp && (state === "missing" || state === "doubtful");

export const wishFor = ({ key, title }: Track, wish: Decision["wish"], startUnixSec = 0): Decision => ({
  startUnixSec,
  title,
  atSec: 0,
  wish,
  key,
});

/** Deleting a line gives its track up. Deleting the file does not. */
export function givenUpByHand(mirror: Mirror): Decision[] {
  const { output, ledger } = mirror;
  const namesOn = (lines: string[]): string[] => lines.flatMap((line) => linksOnLine(line, output)).map(nameOfLink);
  const [linked, left] = [linkedTracks(mirror), new Set(namesOn(missingLines(output) ?? ledger.missingLines))];
  const deleted = namesOn(ledger.missingLines).flatMap((name) => (left.has(name) ? [] : (linked.get(name) ?? [])));
  return deleted.filter(isToBeRecorded).map((track) => wishFor(track, "give-up"));
}

/** The user's own comments stay. Returns whether it lists any track. */
export function writeMissing(mirror: Mirror): boolean {
  const { output, ledger } = mirror;
  const [linked, ours] = [linkedTracks(mirror), new Set(ledger.missingLines)];
  const listed = new Set<Track>();
  function lineOf(track: Track): string {
    const { link = "", info, title, reason } = track;
    const label = title === link ? undefined : labelOf({ title, artists: info?.artists ?? [] });
    const comment = printable([label, reason].filter(Boolean).join(": "));
    const line = [link.replace(/[\s\p{Cc}]/gu, encodeURIComponent), comment].filter(Boolean).join("  # ");
    ours.add(line);
    return line;
  }
  const kept = (missingLines(output) ?? []).flatMap((line) => {
    const tracks = linksOnLine(line, output).flatMap((link) => linked.get(nameOfLink(link)) ?? []);
    const isOurs = tracks.length === 1 && (ours.has(line) || line === tracks[0].link);
    const open = tracks.filter(
      (track) => isToBeRecorded(track) && (track.isWanted || !ours.has(line)) && !listed.has(track),
    );
    for (const track of open) listed.add(track);
    if (tracks.length > 0 && open.length === 0) return [];
    return isOurs ? [lineOf(tracks[0])] : [line];
  });
  const added = mirror.tracks.filter(
    (track) => track.isWanted && track.link && isToBeRecorded(track) && !listed.has(track),
  );
  const lines = [...kept, ...added.map(lineOf)];
  if (lines.length === 0) rmSync(missingPath(output), { force: true });
  else writeIfChanged(missingPath(output), `${lines.join("\n")}\n`);
  // The links on the user's own lines are noted too, so that deleting such a line is seen.
  ledger.missingLines = lines.flatMap((line) => (ours.has(line) ? [line] : linksOnLine(line, output)));
  return listed.size + added.length > 0;
}
