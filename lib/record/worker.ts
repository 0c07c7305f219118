// The entry of record's worker thread.

import { serveJobs } from "../system/pool.ts";
import { RECORD_JOBS } from "./night/jobs.ts";

// The thread idles for minutes between two takes, and would hold each one's garbage all that time.
serveJobs(RECORD_JOBS, () => Bun.gc(true));
