// The list of tracks that are still to be recorded, in the form that record --queue reads.

import { asideIn } from "../../library/names.ts";
import { discard, writeOver } from "../../system/discard.ts";
import { stampOfFile } from "../../system/files.ts";
import { printable } from "../../system/format.ts";
import { labelOf } from "../../track/outcome.ts";
import type { Decision } from "../decisions.ts";
import { linksOnLine } from "../list-files.ts";
import { type Mirror, missingPath, readMissing } from "../mirror.ts";
import { nameOfLink } from "../sightings.ts";
import type { Track } from "../state.ts";
import { isLeftToRecord } from "./overview.ts";

const linkedTracks = ({ tracks }: Mirror): Map<string, Track> =>
  new Map(tracks.flatMap((track) => [...track.names, nameOfLink(track.link ?? "")].map((name) => [name, track])));

/** A line of the user's own may name a track that no list wants. */
const isLacking = ({ state, isGivenUp }: Track): boolean => !isGivenUp && (state === "missing" || state === "doubtful");

export const wishFor = ({ key, title }: Track, wish: Decision["wish"], startUnixSec = 0): Decision => ({
  startUnixSec,
  title,
  atSec: 0,
  wish,
  key,
});

/** Deleting a line gives its track up. Deleting the file does not, and nor does damage to it. */
export function givenUpByHand(mirror: Mirror): Decision[] {
  const { output, ledger } = mirror;
  const namesOn = (lines: string[]): string[] => lines.flatMap((line) => linksOnLine(line, output)).map(nameOfLink);
  const [linked, left] = [linkedTracks(mirror), new Set(namesOn(readMissing(mirror).lines ?? ledger.missingLines))];
  const deleted = namesOn(ledger.missingLines).flatMap((name) => (left.has(name) ? [] : (linked.get(name) ?? [])));
  return deleted.filter(isLacking).map((track) => wishFor(track, "give-up"));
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
  const [path, stamp] = [missingPath(output), stampOfFile(missingPath(output))];
  const { lines: old = [], isDamaged } = readMissing(mirror);
  const kept = old.flatMap((line) => {
    const tracks = linksOnLine(line, output).flatMap((link) => linked.get(nameOfLink(link)) ?? []);
    const isOurs = tracks.length === 1 && (ours.has(line) || line === tracks[0].link);
    const open = tracks.filter(
      (track) => isLacking(track) && (track.isWanted || !ours.has(line)) && !listed.has(track),
    );
    for (const track of open) listed.add(track);
    if (tracks.length > 0 && open.length === 0) return [];
    return isOurs ? [lineOf(tracks[0])] : [line];
  });
  const added = mirror.tracks.filter((track) => track.link && isLeftToRecord(track) && !listed.has(track));
  const lines = [...kept, ...added.map(lineOf)];
  const proof = isDamaged ? { aside: asideIn(output, "missing.txt") } : { stamp };
  const aside =
    lines.length === 0 ? discard(path, proof) : writeOver(path, `${lines.join("\n")}\n`, proof, { durable: true });
  if (aside)
    mirror.warn(
      `${path} was empty or damaged, so no track was given up. It is kept as ${aside}. To give up the track of its last line, put a # before that.`,
    );
  // The links on the user's own lines are noted too, so that deleting such a line is seen.
  ledger.missingLines = lines.flatMap((line) => (ours.has(line) ? [line] : linksOnLine(line, output)));
  return listed.size + added.length > 0;
}
