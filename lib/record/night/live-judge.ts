// While record only follows, this finds the plays that need a retake, with the inference that slice uses.

import { cutPlays } from "../../cut/cutting.ts";
import type { Describe } from "../../cut/describe.ts";
import { DEFAULT_SEARCH_WINDOW_SEC, type Judged, judgePlays } from "../../cut/judge.ts";
import { MAX_DELAY_SEC } from "../../cut/plays/announcements.ts";
import type { Play } from "../../cut/plays/plays.ts";
import { type Scan, startScan } from "../../cut/scan.ts";
import { openWav } from "../../recording/wav-header.ts";
import { orNothing } from "../../system/errors.ts";
import type { Pool } from "../../system/pool.ts";
import { roundingMsOf, timedOf } from "../../track/length.ts";
import type { RECORD_JOBS } from "./jobs.ts";

/** A take is judged this long after its end, when its last events and the next track's position have come. */
const JUDGE_AFTER_SEC = 1.5;
/** So many plays before it are judged with it, and more before those show the player's habits. */
const [AGAIN_PLAYS, CONTEXT_PLAYS] = [12, 6];

export type LiveTake = Play & Judged;

export interface Judging {
  describe: Describe;
  pool: Pool<typeof RECORD_JOBS>;
}

export interface LiveJudge {
  /** The night's finished plays. */
  readonly takes: LiveTake[];
  readonly scan: Scan;
  /** Those of these plays that still need a verdict. `restFrame` is when the player came to rest, if it is at rest. */
  unjudged(plays: Play[], restFrame: number | undefined): Play[];
  /** Judges what has finished, once the disk has it. */
  judge(plays: Play[], frame: number, restFrame: number | undefined): Promise<void>;
}

/** By when a play has ended if it is left to play. */
export function latestEndOf({ anchorFrame, slackFrames, track }: Play, rate: number): number {
  const timed = timedOf(track);
  return anchorFrame + slackFrames + (((timed.lengthMs ?? 0) + roundingMsOf(timed)) * rate) / 1000;
}

export function startLiveJudge(wavPath: string, rate: number, { describe, pool }: Judging): LiveJudge {
  const scan = startScan(rate);
  let takes: LiveTake[] = [];
  let judgedFrame = 0;

  function dueFrame(play: Play, plays: Play[], restFrame = Number.POSITIVE_INFINITY): number {
    const endFrame = play === plays.at(-1) ? restFrame : play.endFrame;
    const isLeft = play.isAbandoned || play.isSkippedByRecord;
    const heardFrame = isLeft
      ? endFrame
      : Math.min(endFrame + MAX_DELAY_SEC * rate, Math.max(endFrame, latestEndOf(play, rate)));
    return heardFrame + JUDGE_AFTER_SEC * rate;
  }
  const unjudged: LiveJudge["unjudged"] = (plays, restFrame) =>
    plays.filter((play) => !play.isSkippedByRecord && dueFrame(play, plays, restFrame) > judgedFrame);

  return {
    get takes() {
      return takes;
    },
    scan,
    unjudged,
    async judge(plays, frame, restFrame) {
      const first = unjudged(plays, restFrame).at(0);
      if (!first || dueFrame(first, plays, restFrame) > frame) return;
      const wav = orNothing(() => openWav(wavPath));
      if (!wav || wav.frames < dueFrame(first, plays, restFrame)) return;
      const heardFrame = Math.min(frame, wav.frames);
      // What follows a take is evidence too: the end of a gapless album places all its joins. So the last few are judged again.
      const from = Math.max(0, plays.indexOf(first) - AGAIN_PLAYS);
      const window = plays.slice(Math.max(0, from - CONTEXT_PLAYS));
      const described = await Promise.all(window.map(async (play) => ({ ...play, ...(await describe(play.track)) })));
      await scan.extend(wav, pool, false);
      const judged = await judgePlays(described, wav, scan, () =>
        cutPlays(described, wav, pool, DEFAULT_SEARCH_WINDOW_SEC),
      );
      const fresh = plays
        .slice(from)
        .filter((play) => dueFrame(play, plays, restFrame) <= heardFrame)
        .map((play) => ({ ...play, ...judged[window.indexOf(play)] }));
      [takes, judgedFrame] = [[...takes.filter((take) => take.frame < plays[from].frame), ...fresh], heardFrame];
    },
  };
}
