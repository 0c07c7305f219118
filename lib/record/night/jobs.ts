// What record does on its worker thread, so that no signal of the player has to wait for it.

import { cutPlays } from "../../cut/cutting.ts";
import type { Found } from "../../cut/edges/cuts.ts";
import type { TimedPlay } from "../../cut/edges/priors.ts";
import { READ_JOBS } from "../../cut/jobs.ts";
import { DEFAULT_SEARCH_WINDOW_SEC } from "../../cut/judge.ts";
import type { Wav } from "../../recording/wav-header.ts";
import { inlinePool } from "../../system/pool.ts";
import { decide } from "../take/decide.ts";

const cut = ({ plays, wav }: { plays: TimedPlay[]; wav: Wav }): Promise<Found[]> =>
  cutPlays(plays, wav, inlinePool(READ_JOBS), DEFAULT_SEARCH_WINDOW_SEC);

export const RECORD_JOBS = { ...READ_JOBS, cut, decide };
