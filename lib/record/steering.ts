// What to do to the player next, from the plays so far. It has no I/O, so a log can be replayed through it.

import { LEAD_SEC } from "../plays/announcements.ts";
import type { Play } from "../plays/plays.ts";
import type { Status } from "../recording/events.ts";
import type { PlayerTrack } from "../track/announced.ts";
import { isAutoplay, type OpenLink } from "./queue.ts";
import { type Comparison, isMusicPlay, MAX_VERIFY_TAKES, standingOf } from "./takes.ts";

/** Where no track was sounding before, nothing is left to protect, and this pace spares the player. */
const FROM_REST_SEC = 1;
/** Nearer to a track's end than this, Next might hit the track after. */
const END_GUARD_SEC = 3.75;
/** A player that stays at rest for this long has reached the end of its list. */
const LIST_END_SEC = 3;
/** After a take, its audio is on the disk by then. */
const FLUSH_SEC = 1;
/** A pause this near a hole is the session manager's, which pauses a player whose sink goes. */
const AT_HOLE_SEC = 1.5;
/** How often a track is started again for a stream that began outside the sink. */
const MAX_RESTARTS = 2;
/** How many plays back record goes for a track. */
const MAX_STEPS_BACK = 10;

export type RetakeKind = "opening" | "mishap" | "proof";

export type Step =
  | { type: "retake"; kind: RetakeKind; play: Play; reason: string; stepsBack: number }
  | { type: "give-up"; play: Play; reason: string }
  | { type: "loop"; play: Play; reason?: string }
  | { type: "compare"; takes: [Play, Play] }
  | { type: "skip"; play: Play; reason: string }
  | { type: "list-end"; autoplayed?: Play }
  | { type: "resume" };

export interface Rules {
  /** The most for one track. */
  retakes: number;
  verify: boolean;
  /** Undefined without -c. It answers undefined while the library is being indexed. */
  inLibrary?(track: PlayerTrack): boolean | undefined;
}

/** What the steering has done so far, and learnt of the player. */
export interface Memory {
  /** Plays that ended before this frame have been dealt with. */
  sinceFrame: number;
  retakes: { key: string; kind: RetakeKind }[];
  /** The keys of tracks that ran out of retakes. */
  givenUp: string[];
  comparisons: Comparison[];
  canRewind: boolean;
  canGoBack: boolean;
  /** The player repeats the current track, on our word. Undefined if it has no such setting. */
  isLooping: boolean | undefined;
  /** A fault outlasted the wait for it, and is still there. */
  isFaultLasting: boolean;
  link?: OpenLink;
}

export interface Situation {
  plays: Play[];
  frame: number;
  rate: number;
  status: Status;
  /** When the status last changed, and where the last hole is. */
  statusFrame: number;
  holeFrame?: number;
}

/** Why a track with these takes needs one more. */
function proofWanted(takes: Pick<Play, "hasHoles">[], { retakes, verify }: Rules): string | undefined {
  if (takes.length <= retakes && takes.every(({ hasHoles }) => hasHoles))
    return "It has holes of digital silence, which a second take can prove to be its own.";
  if (verify && takes.length < MAX_VERIFY_TAKES)
    return takes.length === 1 ? "It is to be verified." : "Its takes differ.";
  return undefined;
}

/** For a track whose latest play this is. */
function retakeOf(play: Play, stepsBack: number, plays: Play[], memory: Memory, rules: Rules): Step | undefined {
  const { key, mishap } = play;
  const { takes, isProved } = standingOf(key, plays, memory.comparisons);
  const reason = isProved ? undefined : takes.length === 0 ? mishap?.reason : proofWanted(takes, rules);
  if (!reason || !(play.isWhole || mishap) || rules.inLibrary?.(play.track) || memory.givenUp.includes(key))
    return undefined;
  if (!mishap) return { type: "retake", kind: "proof", play, reason, stepsBack };
  const kind = mishap.isOpening ? "opening" : "mishap";
  const count = memory.retakes.filter((retake) => retake.key === key && retake.kind === kind).length;
  // Two tracks running that retakes could not save: the fault is not passing, so wait for a whole play.
  const sinceWhole = plays.slice(plays.findLastIndex(({ isWhole }) => isWhole) + 1);
  if (memory.givenUp.filter((lost) => sinceWhole.some((other) => other.key === lost)).length >= 2) return undefined;
  if (count < (mishap.isOpening ? MAX_RESTARTS : rules.retakes))
    return { type: "retake", kind, play, reason: mishap.reason, stepsBack };
  return count > 0 ? { type: "give-up", play, reason: mishap.reason } : undefined;
}

function nextRetake(plays: Play[], memory: Memory, rules: Rules): Step | undefined {
  if (!memory.canRewind || memory.isFaultLasting) return undefined;
  const recent = plays.slice(memory.canGoBack ? -MAX_STEPS_BACK : -1).filter(({ frame }) => frame >= memory.sinceFrame);
  for (const [index, play] of recent.entries()) {
    const later = recent.slice(index + 1);
    if (!isMusicPlay(play) || later.some(({ key }) => key === play.key) || !belongs(play, plays, memory.link)) continue;
    const step = retakeOf(play, later.length, plays, memory, rules);
    if (step) return step;
  }
  return undefined;
}

function belongs(play: Play, plays: Play[], link: OpenLink | undefined): boolean {
  const first = link && plays.find((one) => one.frame >= link.frame && isMusicPlay(one) && one.track.lengthUs);
  return !link || !first || !isMusicPlay(play) || !isAutoplay(play.track, first.track, link);
}

/** Repeating a track gives the next take without a break, and before a player quits at the end of its list. */
function loopStep(current: Play, plays: Play[], memory: Memory, rules: Rules): Step | undefined {
  const { takes, isProved } = standingOf(current.key, plays.slice(0, -1), memory.comparisons);
  // Two takes are compared before a third is asked for.
  const mayDiffer = takes.length === 0 || (current.hasHoles && takes.every(({ hasHoles }) => !hasHoles));
  const isWanted = current.isFollowed && isMusicPlay(current) && !rules.inLibrary?.(current.track) && !current.mishap;
  const reason = isWanted && !isProved && mayDiffer ? proofWanted([...takes, current], rules) : undefined;
  return memory.isLooping === (reason === undefined) ? { type: "loop", play: current, reason } : undefined;
}

function skipStep({ plays, frame, rate }: Situation, memory: Memory, rules: Rules): Step | undefined {
  const current = plays[plays.length - 1];
  const isRecorded = (play: Play): boolean => {
    const { takes, isProved, isCaptured } = standingOf(
      play.key,
      plays.slice(0, plays.indexOf(play)),
      memory.comparisons,
    );
    return isProved || (isCaptured && !proofWanted(takes, rules));
  };
  const isKnown = (play: Play): boolean => rules.inLibrary?.(play.track) === true || isRecorded(play);
  if (!(rules.inLibrary || memory.link) || !isMusicPlay(current) || current.isSkippedByRecord || !isKnown(current))
    return undefined;
  const music = plays.filter((play) => isMusicPlay(play) && play.frame >= (memory.link?.frame ?? 0));
  const known = music.slice(music.findLastIndex((play) => !isKnown(play)) + 1);
  const isRound = memory.link
    ? music.slice(0, -1).some(({ key, isGivenUp }) => key === current.key && !isGivenUp)
    : // Twice each, because a shuffled list may repeat a track before it has shown them all.
      [...Map.groupBy(known, ({ key }) => key).values()].every(({ length }) => length >= 2);
  if (isRound) return { type: "list-end" };
  const leftSec = (current.track.lengthUs ?? Number.POSITIVE_INFINITY) / 1e6 - (frame - current.anchorFrame) / rate;
  const reason = rules.inLibrary?.(current.track) ? "the library has it" : "it is already in this recording";
  return leftSec < END_GUARD_SEC ? undefined : { type: "skip", play: current, reason };
}

export function nextStep(situation: Situation, memory: Memory, rules: Rules): Step | undefined {
  const { plays, frame, rate, status, statusFrame, holeFrame } = situation;
  const current = plays.at(-1);
  if (!current) return undefined;
  const isPlaying = status === "Playing";
  if (
    status === "Paused" &&
    statusFrame > memory.sinceFrame &&
    Math.abs(statusFrame - (holeFrame ?? Number.NaN)) < AT_HOLE_SEC * rate
  )
    return { type: "resume" };
  const restSec = isPlaying ? 0 : (frame - statusFrame) / rate;
  const hasEnded = (play: Play): boolean =>
    frame > play.anchorFrame + ((play.track.lengthUs ?? 0) / 1e6 + FLUSH_SEC) * rate;

  for (const { key } of plays.slice(-3)) {
    const { uncompared, takes } = standingOf(key, plays, memory.comparisons);
    if (uncompared && (rules.verify || takes.every(({ hasHoles }) => hasHoles)))
      return hasEnded(uncompared[1]) ? { type: "compare", takes: uncompared } : undefined;
  }

  // A pause or a stop in the middle of a track is a person's. A change is announced before the last track has ended.
  const previous = plays.at(-2);
  const isAlone = current.isFromRest || !previous || previous.isSkippedByRecord || previous.key === current.key;
  const mayAct = isPlaying
    ? frame - current.frame >= (isAlone ? FROM_REST_SEC : LEAD_SEC) * rate
    : (current.isPlayedOut || current.isSkippedByRecord) && restSec >= FLUSH_SEC;
  if (!mayAct || (isPlaying && current.frame < memory.sinceFrame && current.isGivenUp)) return undefined;
  const retake = nextRetake(plays, memory, rules);
  // Its last moments are still to be heard.
  if (retake?.type === "retake" && retake.kind === "proof" && !hasEnded(retake.play)) return undefined;
  if (retake) return retake;
  if (!isPlaying) {
    const isOver = memory.link
      ? current.frame >= memory.link.frame
      : current.isSkippedByRecord || rules.inLibrary?.(current.track);
    return isOver && restSec >= LIST_END_SEC ? { type: "list-end" } : undefined;
  }
  if (!belongs(current, plays, memory.link)) return { type: "list-end", autoplayed: current };
  return loopStep(current, plays, memory, rules) ?? skipStep(situation, memory, rules);
}
