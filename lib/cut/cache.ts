// Surveys are kept, so that each recording's audio is judged once.

import { statSync } from "node:fs";
import * as v from "valibot";
import { keepDataCover, keptCoverExists } from "../library/covers.ts";
import { mapLimited } from "../library/folder-walk.ts";
import { type RecordingSource, readRecording } from "../recording/reader.ts";
import { dropOwn, writeCache } from "../system/discard.ts";
import { cachePath, digest, readJsonIfValid, realPath } from "../system/files.ts";
import { collectAfter } from "../system/memory.ts";
import { type Survey, type Surveying, survey } from "./survey.ts";

/** Raised when a recording may get other verdicts than the last release gave it. */
const RULES_VERSION = 4;

/** The survey's digest stands in for a schema of all that it holds. */
const CacheSchema = v.object({ stamp: v.string(), digest: v.string(), survey: v.string() });

const folderOf = (wavPath: string): string => cachePath("takes-1", digest(realPath(wavPath)));

/** Changes with any write to one of the recording's files. */
export function stampOf(source: RecordingSource): string {
  const stamps = Object.values(source).map((path) => {
    const found = path ? statSync(path, { throwIfNoEntry: false }) : undefined;
    return found && [found.ino, found.size, found.mtimeMs, found.ctimeMs];
  });
  return JSON.stringify(stamps);
}

export const forgetSurvey = (wavPath: string): void => dropOwn(folderOf(wavPath));

/** With `isFresh`, the plays are described again, as tags need that. They are judged again only if a length has changed. */
export async function cachedSurvey(source: RecordingSource, tools: Surveying, isFresh: boolean): Promise<Survey> {
  const file = `${folderOf(source.recording)}/survey.json`;
  const stamp = `${RULES_VERSION} ${tools.searchWindowSec} ${stampOf(source)}`;
  const stored = readJsonIfValid(file, CacheSchema);
  const isValid = stored?.stamp === stamp && stored.digest === digest(stored.survey);
  let found: Survey | undefined = isValid ? JSON.parse(stored.survey) : undefined;
  if (found) found = { ...found, source, wav: { ...found.wav, path: source.recording } };
  if (found && !isFresh) return found;
  if (found) {
    const before = found.plays;
    const plays = await mapLimited(before, async (play) => ({ ...play, ...(await tools.describe(play.track)) }));
    const stands = plays.every(
      ({ lengthMs, track }, index) => lengthMs === before[index].lengthMs && keptCoverExists(track.artUrl),
    );
    found = stands ? { ...found, plays } : undefined;
  }
  found ??= await survey(readRecording(source), tools);
  const text = JSON.stringify(found, (key, value) => (/^(art|cover)Url$/.test(key) ? keepDataCover(value) : value));
  if (!isValid || text !== stored.survey) {
    if (!isValid) forgetSurvey(source.recording);
    writeCache(file, JSON.stringify({ stamp, digest: digest(text), survey: text }));
    collectAfter(found.plays.length);
  }
  return found;
}
