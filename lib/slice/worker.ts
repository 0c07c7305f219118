// The entry of each worker thread.
import { causeOf } from "../system/errors.ts";
import { runLevelsJob, runPeakJob } from "./scan-jobs.ts";
import { runTrackJob } from "./track-job.ts";

const JOBS = { levels: runLevelsJob, peak: runPeakJob, track: runTrackJob };

export type Jobs = typeof JOBS;
export type Answer = { result: unknown } | { failure: string };

self.onmessage = ({ data }: MessageEvent<{ name: keyof Jobs; input: never }>): void => {
  try {
    postMessage({ result: JOBS[data.name](data.input) } satisfies Answer);
  } catch (error) {
    postMessage({ failure: causeOf(error) } satisfies Answer);
  }
};
