// The entry of each of slice's worker threads.

import { READ_JOBS } from "../mirror/takes/jobs.ts";
import { digestOfFile } from "../system/files.ts";
import { serveJobs } from "../system/pool.ts";
import { holdsTake, isFileWhole } from "./read-back.ts";
import { encodeCut, measureLoudness } from "./track-job.ts";

const JOBS = { ...READ_JOBS, encodeCut, digestOfFile, measureLoudness, isFileWhole, holdsTake };
export type Jobs = typeof JOBS;

serveJobs(JOBS);
