// The entry of each of slice's worker threads.

import { READ_JOBS } from "../mirror/takes/jobs.ts";
import { serveJobs } from "../system/pool.ts";
import { decodeFile } from "./decode-job.ts";
import { encodeCut, finishFile, measureLoudness } from "./track-job.ts";

const JOBS = { ...READ_JOBS, encodeCut, finishFile, measureLoudness, decodeFile };
export type Jobs = typeof JOBS;

serveJobs(JOBS);
