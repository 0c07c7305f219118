// The steering's states, what it is told, and what it can ask for.

import type { Target } from "../player/cue.ts";
import type { PlayerState } from "../player/player.ts";
import type { Play } from "../plays/plays.ts";
import type { Impairment } from "../track/impairments.ts";
import type { Agenda, Debt, Errand, Plan } from "./agenda.ts";
import type { LiveTake } from "./live-judge.ts";

export interface Listening {
  name: "listening";
  /** Undefined while the player follows its own list. */
  errand?: Errand;
  /** Plays that began before this frame are not of this start. */
  sinceFrame: number;
  /** If the track was only started again since: the earlier start, whose plays still lie behind it in the player's list. */
  reachFrame?: number;
  /** The key of each play so far, and whether it was needed. */
  met: { key: string; frame: number; need: "needed" | "known" | "foreign" }[];
  /** When Next was last sent. */
  skipFrame?: number;
  /** A track was taken again, and the tracks that follow it may be whole already. */
  isCatchingUp?: boolean;
}

export type State =
  | {
      name: "waiting";
      sinceFrame: number;
      appearedFrame?: number /** Set once a player has gone: whether that left something undone. */;
      hasQuit?: boolean;
    }
  | { name: "choosing"; sinceFrame: number }
  | Listening;

export type Action =
  | { type: "start"; errand?: Errand; target?: Target }
  | { type: "retake"; play: Play; reason: string; why?: Impairment; target: Target; isAfterList?: boolean }
  | { type: "give-up"; debt: Debt }
  | { type: "relink"; errand: Errand }
  | { type: "repeat"; play: Play; wish?: { reason?: string } }
  | { type: "skip"; play: Play; reason: string }
  | { type: "halt"; passOver?: string }
  | { type: "resume" }
  | { type: "end"; reason: string; isFailure?: boolean; isTakenOver?: boolean; passOver?: string };

export interface Snapshot {
  frame: number;
  rate: number;
  secondsLeft: number;
  player: PlayerState;
  isRepeating: boolean;
  /** The last few. */
  plays: Play[];
  takes: LiveTake[];
  unjudged: Play[];
  /** When the status last changed, and where the last hole in the capture, the last seek and the player's last exit are. */
  statusFrame: number;
  quitFrame?: number;
  holeFrame?: number;
  seekFrame?: number;
  /** What would spoil a play right now, and since when. */
  fault?: { message: string; frame: number };
}

export type Step = [State, Action?];

/** All that one step is decided on. The steering keeps the agenda up to date. */
export type Situation = Snapshot & { agenda: Agenda; plan: Plan };

/** The seconds that have passed since this frame. */
export const since = ({ frame, rate }: Snapshot, then: number): number => (frame - then) / rate;
export const leads = ({ plan }: Situation): boolean => plan.mode !== "follow";
export const lengthMsOf = ({ track }: Play): number => (track.lengthUs ?? 0) / 1000;

/** What it takes to start a track, and to be sure of its end. */
const MARGIN_SEC = 3;

/** When record leads, it begins no track that cannot end before the night does. */
export const fits = (now: Situation, lengthMs = 0): boolean =>
  !leads(now) || lengthMs / 1000 + MARGIN_SEC < now.secondsLeft;
