// Stage 1: recordings to plays.

import { findPlays, type Play } from "../plays/plays.ts";
import type { RecordingFiles } from "../recording/layout.ts";
import { findRecordings, type Recording, readRecording } from "../recording/reader.ts";
import { UserError, type Warn } from "../system/errors.ts";

export type Source = Omit<Recording, "events" | "warnings">;
export type LoadedPlay = Play & { recording: Source };

export interface Loaded {
  recordings: Source[];
  plays: LoadedPlay[];
  hasFailed: boolean;
}

/** Of several recordings, one that cannot be read costs only itself. */
export function loadPlays(folder: string, files: Partial<RecordingFiles>, warn: Warn): Loaded {
  const sources = findRecordings(folder, files);
  const loaded = sources.flatMap((source) => {
    try {
      const { events, warnings, ...recording } = readRecording(source);
      const plays = findPlays(events, recording.wav.rate, recording.wav.frames);
      for (const warning of warnings) warn(warning);
      if (plays.length === 0) warn(`No track played during ${recording.wav.path}.`);
      return [{ recording, plays: plays.map((play) => ({ ...play, recording })) }];
    } catch (error) {
      if (sources.length === 1 || !(error instanceof UserError)) throw error;
      warn(error.message);
      return [];
    }
  });
  if (loaded.length === 0) throw new UserError(`None of the recordings in ${folder} can be read.`);
  const recordings = loaded.map(({ recording }) => recording);
  return { recordings, plays: loaded.flatMap(({ plays }) => plays), hasFailed: loaded.length < sources.length };
}
