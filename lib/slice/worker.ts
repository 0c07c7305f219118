// The entry of each of slice's worker threads.

import { serveJobs } from "../system/pool.ts";
import { JOBS } from "./encode/jobs.ts";

serveJobs(JOBS);
