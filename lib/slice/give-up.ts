// slice give-up: the user no longer wants these tracks, or wants them after all.

import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { linksOnLine } from "../mirror/lists/list-files.ts";
import { isListLink } from "../mirror/lists/sources.ts";
import { type Mirror, openMirror, reopened } from "../mirror/mirror.ts";
import type { Places } from "../mirror/places.ts";
import type { Track } from "../mirror/state.ts";
import { publish } from "../mirror/status/publish.ts";
import { wishFor, writeDecisions } from "../mirror/stored/decisions.ts";
import { UsageError, UserError } from "../system/errors.ts";
import { printable } from "../system/format.ts";
import { log, print, showStatus } from "../system/terminal.ts";
import { nameOfLink, parseTrackRef } from "../track/ids.ts";
import { DEFAULT_JOBS } from "./write/options.ts";
import { claimOutput, startWorkers } from "./write/output-folder.ts";

/** A track that no list has yet can be given up beforehand. The path of a track's file in the library names it too. */
function trackOf(link: string, { byName, tracks }: Mirror): Pick<Track, "key" | "title"> & Partial<Track> {
  const name = nameOfLink(link);
  const isItsFile = ({ path }: { path: string }): boolean => name === `file://${resolve(path)}`;
  const known =
    byName.get(name) ??
    tracks.find(
      (track) => nameOfLink(track.link ?? "") === name || [...track.files, ...track.badFiles].some(isItsFile),
    );
  if (known) return known;
  if (parseTrackRef(link).id || (link.startsWith("file:") && existsSync(new URL(link))))
    return { key: name, title: name };
  throw new UserError(`Nothing was changed: no track has the link ${name}. slice status --json lists the links.`);
}

export async function giveUp(words: string[], isUndo: boolean, places: Places): Promise<number> {
  const links = words.flatMap((word) => {
    const found = linksOnLine(word, ".");
    if (found.length > 0 && !found.some(isListLink)) return found;
    throw new UsageError(`"${word}" names no track. Give a track's link, or a local file's path.`);
  });
  const { output } = places;
  using _claim = await claimOutput(output, places.libraries);
  const mirror = await openMirror(places, { pool: startWorkers(DEFAULT_JOBS), warn: log.warn });
  const tracks = [...new Set(links.map((link) => trackOf(link, mirror)))];
  const wishes = mirror.steps.flat().filter(({ wish }) => wish);
  const isGivenUp = ({ key, names = [key] }: (typeof tracks)[number]): boolean =>
    wishes.findLast((wish) => names.includes(wish.key ?? ""))?.wish === "give-up";
  const changing = tracks.filter((track) => isGivenUp(track) === isUndo);
  if (changing.length > 0) {
    writeDecisions(output, [
      ...mirror.steps,
      changing.map((track) => wishFor(track, { wish: isUndo ? "again" : "give-up" })),
    ]);
    await publish(await reopened(mirror), { sparesLibraries: true });
  }
  showStatus("");
  for (const track of tracks) {
    const done = isUndo ? "is wanted again" : `is given up${track.state === "have" ? ". Its file stays" : ""}`;
    const idle = isUndo ? "was not given up" : "was given up already";
    print(printable(`${track.title} ${changing.includes(track) ? done : idle}.`));
  }
  return 0;
}
