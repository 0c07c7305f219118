// Brings all that shows the mirror up to date: missing.txt, the playlists and cue sheets, the ledger and the page.

import { existsSync, readdirSync } from "node:fs";
import { join, resolve } from "node:path";
import type { Readers } from "../../cut/jobs.ts";
import { COVERS_FOLDER, missingPath, REVIEW_FOLDER } from "../../library/names.ts";
import { isUnknown } from "../../library/shelf.ts";
import { dropOwn, writeOwn } from "../../system/discard.ts";
import { causeOf, orNothing } from "../../system/errors.ts";
import { realPath } from "../../system/files.ts";
import { holdFolders } from "../../system/lock.ts";
import { collectAfter } from "../../system/memory.ts";
import { log, showStatus } from "../../system/terminal.ts";
import type { Report } from "../../track/outcome.ts";
import { rememberNight } from "../entries.ts";
import { type Mirror, nightOf, openMirror } from "../mirror.ts";
import type { Places } from "../places.ts";
import { type Concern, concernsOf } from "./concerns.ts";
import { type Changes, cueSheetsOf, writeCueSheets, writeListPlaylists, writeNightPlaylists } from "./listings.ts";
import { writeMissing } from "./missing.ts";
import { commandsOf } from "./overview.ts";
import { pageOf } from "./page.ts";
import { viewOf } from "./view.ts";

type Published = Pick<Report, "reviewPage" | "listings"> & { missing: Omit<Report["missing"], "count"> };

/** Hold the output folder. What cannot be written brings a warning, and costs only itself. */
export async function publish(mirror: Mirror, changes: Changes = {}): Promise<Published> {
  const { output, ledger, warn } = mirror;
  function attempt<T>(what: string, write: () => T): T | undefined {
    try {
      return write();
    } catch (error) {
      return void warn(`Cannot write ${what}: ${causeOf(error)}.`);
    }
  }

  // Of a library that is away and not in the cache, no track is known, and all would seem to be missing.
  const isBlind = mirror.libraries.some(isUnknown);
  const hasMissing = !isBlind && attempt(missingPath(output), () => writeMissing(mirror));
  for (const recording of mirror.recordings) {
    const night = nightOf(mirror, recording);
    const isFresh = changes.fresh?.some(({ startUnixSec }) => startUnixSec === recording.startUnixSec);
    if (night && isFresh) rememberNight(mirror, recording, night.settings);
  }
  for (const { root, files, away } of mirror.libraries) if (!away) ledger.held[realPath(root)] = files.length;

  collectAfter(mirror.takes.length, mirror.tracks.length);
  const playlists = attempt("the playlists", () => writeNightPlaylists(mirror, changes)) ?? [];
  attempt("the ledger", ledger.save);
  if (!changes.sparesLibraries || mirror.libraries.length === 0)
    attempt("the lists' playlists", () => writeListPlaylists(mirror));
  const cues = (changes.fresh ?? [])
    .filter(({ startUnixSec }) => changes.makesCues || cueSheetsOf(output, startUnixSec).length > 0)
    .flatMap(
      (recording) => attempt(`the cue sheet of ${recording.wav.path}`, () => writeCueSheets(mirror, recording)) ?? [],
    );

  const reviewPage = attempt("the review page", () => {
    const [path, view] = [resolve(output, REVIEW_FOLDER, "index.html"), viewOf(mirror)];
    collectAfter(0, view.items.length);
    writeOwn(path, pageOf(view));
    const used = new Set([...view.items.map(({ cover }) => cover), ...view.lists.flatMap(({ covers }) => covers)]);
    for (const name of orNothing(() => readdirSync(join(output, COVERS_FOLDER))) ?? [])
      if (!used.has(name)) dropOwn(join(output, COVERS_FOLDER, name));
    return path;
  });
  const missing = hasMissing ? { file: missingPath(output), command: commandsOf(mirror).record } : {};
  return { reviewPage, missing, listings: [...playlists, ...(changes.makesCues ? cues : [])] };
}

/** Brings the page and the playlists up to date, unless a slice is at work, which will see to them. Undefined if the mirror cannot be read. */
export async function showMirror(places: Places, pool: Readers): Promise<Concern[] | undefined> {
  try {
    using held = await holdFolders([places.output, ...places.libraries], false);
    const mirror = await openMirror(places, { pool, warn: log.debug, mayBeUnknown: true });
    if (held && existsSync(places.output)) await publish(mirror);
    return concernsOf(mirror);
  } catch (error) {
    return void log.debug(`The page: ${causeOf(error)}`);
  } finally {
    showStatus("");
  }
}
