// The playlist and the cue sheets of each recording, in the output folder.

import { existsSync, readFileSync } from "node:fs";
import { join, relative } from "node:path";
import { findTrack, type Index } from "../library/index.ts";
import { clashSuffix } from "../library/names.ts";
import { isOurPlaylist, writePlaylist } from "../library/playlist.ts";
import { CUE_MARK, cueSheets } from "../report/cue-sheet.ts";
import { causeOf, UserError, type Warn } from "../system/errors.ts";
import { realPath, writeAtomically } from "../system/files.ts";
import { labelOf } from "../track/outcome.ts";
import type { CutPlay } from "./cutting.ts";
import type { Source } from "./load.ts";
import type { SliceOptions } from "./options.ts";
import { entryOf } from "./results.ts";
import type { Delivery } from "./track-writer.ts";

/** `2026-12-22 01.00.00`, in local time. */
const nameOfRecording = ({ startUnixSec }: Source): string =>
  new Date(startUnixSec * 1000).toLocaleString("sv").replaceAll(":", ".");

/** The first of `name`, `name (2)` and so on that is free, or is ours from an earlier run. */
function ownPath(output: string, name: string, extension: string, isOurs: (path: string) => boolean): string {
  for (let count = 1; ; count++) {
    const path = join(output, name + clashSuffix(count) + extension);
    if (!existsSync(path) || isOurs(path)) return path;
  }
}

/** Each track once, where it first played to its end. `fileOf` also knows the library's. */
function writeRecordingPlaylist(
  plays: CutPlay[],
  output: string,
  fileOf: (play: CutPlay) => string | undefined,
): string[] {
  const tracks = [...Map.groupBy(plays, ({ key }) => key).values()].map(
    (own) => own.find(({ isGivenUp }) => !isGivenUp) ?? own[0],
  );
  const items = tracks
    .sort((a, b) => a.frame - b.frame)
    .flatMap((play) => {
      const path = fileOf(play);
      return path ? [{ path, label: labelOf(entryOf(play, undefined)), seconds: (play.lengthMs ?? -1000) / 1000 }] : [];
    });
  if (items.length === 0) return [];
  const name = nameOfRecording(plays[0].recording);
  const path = ownPath(output, name, ".m3u8", isOurPlaylist);
  writePlaylist(path, name, items);
  return [path];
}

function writeCueSheets(plays: CutPlay[], output: string, deliveries: Map<CutPlay, Delivery>): string[] {
  const { recording } = plays[0];
  const audioPath = relative(realPath(output), realPath(recording.wav.path));
  if (/["\r\n]/.test(audioPath))
    throw new UserError("a cue sheet cannot name a file whose path has a quote or a line break");
  const whole = plays
    .filter((play) => play.cut && !(deliveries.get(play) ?? play).problem)
    .map((play) => entryOf(play, undefined));
  const name = nameOfRecording(recording);
  return cueSheets(audioPath, `Recorded ${name}`, whole).map((sheet, index) => {
    const path = ownPath(output, index === 0 ? name : `${name} part ${index + 1}`, ".cue", (old) =>
      readFileSync(old, "utf8").startsWith(CUE_MARK),
    );
    writeAtomically(path, sheet);
    return path;
  });
}

/** Returns the paths of the files. */
export function writeListings(
  plays: CutPlay[],
  deliveries: Map<CutPlay, Delivery>,
  index: Index,
  { output, template, playlist, cue }: Pick<SliceOptions, "output" | "template" | "playlist" | "cue">,
  warn: Warn,
): string[] {
  const written = new Map(
    [...deliveries].flatMap(([{ key }, { outcome }]) => (outcome?.outcome === "written" ? [[key, outcome.path]] : [])),
  );
  const fileOf = ({ key, ref, info }: CutPlay): string | undefined =>
    written.get(key) ?? findTrack(index, ref.id, info, template).at(0)?.path;
  return [...Map.groupBy(plays, ({ recording }) => recording).values()].flatMap((own) => {
    try {
      return [
        ...(playlist ? writeRecordingPlaylist(own, output, fileOf) : []),
        ...(cue ? writeCueSheets(own, output, deliveries) : []),
      ];
    } catch (error) {
      warn(`Cannot write the playlist or cue sheet of ${own[0].recording.wav.path}: ${causeOf(error)}.`);
      return [];
    }
  });
}
