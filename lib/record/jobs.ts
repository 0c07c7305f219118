// What record does on its worker thread, so that no signal of the player has to wait for it.

import type { Found } from "../infer/cut/cuts.ts";
import type { TimedPlay } from "../infer/cut/priors.ts";
import { cutPlays } from "../mirror/takes/cutting.ts";
import { READ_JOBS } from "../mirror/takes/jobs.ts";
import { DEFAULT_SEARCH_WINDOW_SEC } from "../mirror/takes/judge.ts";
import type { Wav } from "../recording/wav-header.ts";
import { inlinePool } from "../system/pool.ts";
import { decide } from "./take/decide.ts";

const cut = ({ plays, wav }: { plays: TimedPlay[]; wav: Wav }): Promise<Found[]> =>
  cutPlays(plays, wav, inlinePool(READ_JOBS), DEFAULT_SEARCH_WINDOW_SEC);

export const RECORD_JOBS = { ...READ_JOBS, cut, decide };
