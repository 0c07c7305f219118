// The entry of each of slice's worker threads.

import { READ_JOBS } from "../mirror/takes/jobs.ts";
import { digestOfFile } from "../system/files.ts";
import { serveJobs } from "../system/pool.ts";
import { decodeFile } from "./decode-job.ts";
import { encodeCut, measureLoudness } from "./track-job.ts";

const JOBS = { ...READ_JOBS, encodeCut, digestOfFile, measureLoudness, decodeFile };
export type Jobs = typeof JOBS;

serveJobs(JOBS);
