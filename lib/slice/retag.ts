// Brings the tags and covers of our own files up to date, from the Web API.

import { existsSync } from "node:fs";
import { join, relative } from "node:path";
import pLimit from "p-limit";
import { coverLoader, downloadedCovers } from "../library/covers.ts";
import { walkAudio } from "../library/folder-walk.ts";
import { embeddedCover } from "../library/local-file.ts";
import { Damaged } from "../library/tags/container.ts";
import { readContents } from "../library/tags/read.ts";
import { type ApiOptions, type Catalogue, catalogueFor, NoApi } from "../spotify/catalogue.ts";
import { requireConfig } from "../spotify/config.ts";
import { causeOf, UserError, type Warn } from "../system/errors.ts";
import { realPath } from "../system/files.ts";
import { plural, printable } from "../system/format.ts";
import { holdFolders } from "../system/lock.ts";
import { legible } from "../system/raw-paths.ts";
import { log, print } from "../system/terminal.ts";
import { areSameLength, folded, type Identity, identityOfInfo } from "../track/identity.ts";
import { parseTrackRef } from "../track/ids.ts";
import type { TrackInfo } from "../track/info.ts";
import type { Entry } from "../track/outcome.ts";
import { ID_TAG, identityOfTags, tagsOf } from "../track/tags.ts";
import { editTags } from "./encode/edit-tags.ts";
import type { SliceOptions } from "./write/options.ts";

/** Each holds a cover and a part of a file in memory. */
const FILES_AT_ONCE = 4;

const PLACE_TAGS = ["TRACKNUMBER", "TRACKTOTAL", "DISCNUMBER", "DISCTOTAL"];

type Retagged = "changed" | "current" | "kept" | "foreign" | "failed";

/** Spotify blanks the names of a track that it has withdrawn, or answers with the same song on another release. */
function objectionTo(info: TrackInfo, file: Identity): string | undefined {
  if (!info.title.trim() || !info.album?.trim() || info.artists.length === 0)
    return "Spotify's answer is blank, as for a track that it has withdrawn";
  const isOtherAlbum = file.album !== undefined && folded(file.album) !== folded(info.album);
  const isOtherRelease = info.relinkedId !== undefined && (isOtherAlbum || !areSameLength(file, identityOfInfo(info)));
  return isOtherRelease ? `Spotify now answers with another release, ${info.album}` : undefined;
}

/** Returns the function that retags one file. Ours are those with our id tag, which srs wrote too. */
function retagger(
  catalogue: Catalogue,
  isOffline: boolean,
  isDryRun: boolean,
  warn: Warn,
): (path: string) => Promise<Retagged> {
  const loadCover = coverLoader(isOffline);
  const isDownloaded = downloadedCovers();
  async function lookUp(id: string): Promise<TrackInfo> {
    // The tag does not say whether it is an episode's.
    const info = await catalogue
      .describe("track", id)
      .catch((error) => catalogue.describe("episode", id).catch(() => Promise.reject(error)));
    return catalogue.complete(info).catch((error) => {
      if (!(error instanceof NoApi))
        warn(`Some albums' totals, label and copyright stay as they are: ${causeOf(error)}.`);
      return info;
    });
  }
  return async (path) => {
    try {
      const { tags, lengthMs } = await readContents(path);
      const { id } = parseTrackRef(tags[ID_TAG.toUpperCase()]?.[0].trim() ?? "");
      if (!id || !/\.(flac|mp3|opus)$/i.test(path)) return "foreign";
      const info = await lookUp(id);
      const objection = objectionTo(info, identityOfTags(tags, lengthMs));
      if (objection) {
        warn(`${legible(path)} keeps its tags: ${objection}.`);
        return "kept";
      }
      // A cover that we did not download is the user's own.
      const old = await embeddedCover(path);
      const cover =
        info.coverUrl && (!old || isDownloaded(old))
          ? await loadCover(info.coverUrl).catch(
              (error) => void warn(`${legible(path)} keeps its cover: ${causeOf(error)}.`),
            )
          : undefined;
      const fresh = tagsOf(info);
      // A date that says less than the file's does not replace it.
      if (tags.DATE?.[0].startsWith(info.date ?? "")) fresh.DATE = fresh.RELEASEDATE = tags.DATE.slice(0, 1);
      // A relinked track may have another place, on another edition of the album.
      for (const name of info.relinkedId && tags.TRACKNUMBER ? PLACE_TAGS : []) delete fresh[name];
      if (info.albumArtists.length > 0) fresh.COMPILATION ??= [];
      const isChanged = await editTags(path, { tags: fresh, cover }, isDryRun);
      return isChanged ? "changed" : "current";
    } catch (error) {
      if (error instanceof Damaged) return "foreign";
      warn(`Cannot retag ${legible(path)}: ${causeOf(error).replace(/\.$/, "")}.`);
      return "failed";
    }
  };
}

async function retagFiles(
  paths: string[],
  catalogue: Catalogue,
  { isOffline, isDryRun }: Pick<SliceOptions, "isOffline" | "isDryRun">,
  warn: Warn,
): Promise<Retagged[]> {
  return pLimit(FILES_AT_ONCE).map(paths, retagger(catalogue, isOffline, isDryRun, warn));
}

/** For `slice --retag`: the files of the tracks that exist. */
export async function retagExisting<T>(
  entries: Map<T, Entry>,
  catalogue: Catalogue,
  options: Pick<SliceOptions, "isOffline" | "isDryRun">,
  warn: Warn,
): Promise<Map<T, Entry>> {
  const paths = [
    ...new Set([...entries.values()].flatMap((entry) => (entry.outcome === "exists" && entry.id ? [entry.path] : []))),
  ];
  const results = await retagFiles(paths, catalogue, options, warn);
  const reason = `It exists already, and its tags ${options.isDryRun ? "would be" : "were"} brought up to date.`;
  return new Map(
    [...entries].map(([play, entry]) => [
      play,
      entry.outcome === "exists" && results[paths.indexOf(entry.path)] === "changed"
        ? { ...entry, reason, retagged: true }
        : entry,
    ]),
  );
}

/** Resolves to the exit code. */
export async function retag(folders: string[], options: ApiOptions & { isDryRun: boolean }): Promise<number> {
  const paths = new Set<string>();
  if (!options.isOffline) requireConfig(options.config);
  using _turn = await holdFolders(folders);
  for (const folder of new Set(folders.map(realPath))) {
    if (!existsSync(folder))
      throw new UserError(`The folder ${folder} does not exist. Name the one that holds the tracks.`);
    for (const { name } of (await walkAudio(folder, log.warn)).files) paths.add(join(folder, name));
  }
  const results = await retagFiles([...paths], catalogueFor(options, log.warn, true), options, log.warn);
  for (const [index, path] of [...paths].entries())
    if (results[index] === "changed")
      print(printable(`${options.isDryRun ? "would retag" : "retagged"}  ${legible(relative(".", path))}`));
  const count = (kind: Retagged): number => results.filter((result) => result === kind).length;
  const rest = Object.entries({
    "up to date": count("current"),
    "left as they are": count("kept"),
    "not ours": count("foreign"),
    failed: count("failed"),
  }).filter(([, number]) => number > 0);
  print(
    `${[`${options.isDryRun ? "Would retag" : "Retagged"} ${plural(count("changed"), "file")}`, ...rest.map(([what, number]) => `${number} ${what}`)].join("; ")}.`,
  );
  return count("failed") > 0 ? 1 : 0;
}
