// What slice's worker threads can do.

import { READ_JOBS } from "../../cut/jobs.ts";
import { digestOfFile } from "../../system/files.ts";
import { holdsTake, isFileWhole } from "./read-back.ts";
import { encodeCut, measureLoudness } from "./track-job.ts";

export const JOBS = { ...READ_JOBS, encodeCut, digestOfFile, measureLoudness, isFileWhole, holdsTake };
export type Jobs = typeof JOBS;
