// A play with its cut and its verdict, whether record proved it or it was inferred.

import type { Flaw } from "../track/impairments.ts";
import type { Description } from "./describe.ts";
import type { Judged } from "./judge.ts";
import type { Play } from "./plays/plays.ts";

type Kept =
  "track" | "key" | "frame" | "anchorFrame" | "endFrame" | "isSkippedByRecord" | "isAbandoned" | "retakeReason";

export type SurveyedPlay = Pick<Play, Kept> & Description & Judged & { flaws: Flaw[]; proof?: TakeProof };

/** Of a take that record proved. */
export interface TakeProof {
  /** All of it was heard twice, with the very same samples. */
  isVerified: boolean;
  retakeCount: number;
  /** Where a dropout was mended, from the track's start. */
  mendsSec: number[];
}
