// What record does on its worker thread, so that no signal of the player has to wait for it.

import { READ_JOBS } from "../../cut/jobs.ts";
import { decide } from "../proof/decide.ts";

export const RECORD_JOBS = { ...READ_JOBS, decide };
