// Judges a synthetic recording from its timestamps, in this process.

import { rmSync } from "node:fs";
import { READ_JOBS } from "../../lib/cut/jobs.ts";
import { survey } from "../../lib/cut/survey.ts";
import { findRecordings, readRecording } from "../../lib/recording/reader.ts";
import { inlinePool } from "../../lib/system/pool.ts";
import { verdictOf } from "../../lib/track/impairments.ts";
import { scratch } from "./run.ts";

/** For each play, in order of time: its id, its cut if it has one, and its `problem` unless it is whole. */
export async function cutInMemory(recording) {
  const folder = scratch();
  recording.write(folder);
  const idOf = ({ trackId }) => recording.plays.find(({ id }) => id.includes(trackId) || trackId.includes(id));
  const describe = async (track) => ({ lengthMs: idOf(track)?.lengthMs });
  const tools = { describe, pool: inlinePool(READ_JOBS), searchWindowSec: 10 };
  const { plays } = await survey(readRecording(findRecordings(folder, {})[0]), tools);
  rmSync(folder, { recursive: true });
  return plays.map((play) => ({ id: idOf(play.track)?.id, ...play.cut, problem: verdictOf(play).why }));
}

export const deliveredOf = (verdicts) => verdicts.filter(({ problem }) => !problem);
