// The entry of record's worker thread.

import { serveJobs } from "../system/pool.ts";
import { RECORD_JOBS } from "./jobs.ts";

serveJobs(RECORD_JOBS);
