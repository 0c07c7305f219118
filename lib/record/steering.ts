// The state machine that decides what to do to the player. It has no I/O: the driver carries out its actions.

import type { Target } from "../player/cue.ts";
import type { PlayerState } from "../player/player.ts";
import { LEAD_SEC } from "../plays/announcements.ts";
import { STALE_SEC } from "../plays/clock.ts";
import type { Play } from "../plays/plays.ts";
import { linkOfTrack, uriOfLink } from "../track/ids.ts";
import { type Impairment, isRuin, NO_CROSSFADE, verdictOf } from "../track/impairments.ts";
import {
  type Agenda,
  albumRunOf,
  type Debt,
  debts,
  type Errand,
  errandOf,
  isLostOpening,
  isMusicPlay,
  mayRetake,
  type Plan,
} from "./agenda.ts";
import { type LiveTake, latestEndOf } from "./live-judge.ts";

/** All in seconds. */
const WAIT = {
  /** For a player that has just been launched, and has no track yet. */
  launch: 2,
  player: 60,
  /** For a fault of the audio path to pass. */
  fault: 120,
  /** For a person who paused to resume. */
  person: 60,
  /** After a track has surely ended, or began from rest, before the player is touched. */
  settle: 1,
  /** For a first position of the next track, which places the end of the last. */
  position: 2.5,
  /** A player that rests for this long has reached the end of its list. */
  listEnd: 3,
  /** For Next to take effect, and past a track's end for a player that hangs. */
  hang: 20,
};
/** A change that comes earlier than this before a track's end is no crossfade, but a person's. */
const MAX_OVERLAP_SEC = 15;
/** What it takes to start a track, and to be sure of its end. */
const MARGIN_SEC = 3;
/** A pause this near a hole is the session manager's, which pauses a player whose sink goes. */
const AT_HOLE_SEC = 1.5;
export const MAX_STEPS_BACK = 10;
/** After so many tracks running that are not in a list, the player has left it. */
const MAX_FOREIGN = 4;

const MARKS_END = "Nothing in the audio marks its end.";

export interface Listening {
  name: "listening";
  /** Undefined while the player follows its own list. */
  errand?: Errand;
  /** Plays that began before this frame are not of this start. */
  sinceFrame: number;
  /** The key of each play so far, and whether it was needed. */
  met: { key: string; frame: number; need: "needed" | "known" | "foreign" }[];
  /** When Next was last sent. */
  skipFrame?: number;
  /** A track was taken again, and the tracks that follow it may be whole already. */
  isCatchingUp?: boolean;
}

export type State =
  | { name: "waiting"; sinceFrame: number; appearedFrame?: number; hasQuit?: boolean }
  | { name: "choosing"; sinceFrame: number }
  | Listening;

export type Action =
  | { type: "start"; errand?: Errand; target?: Target }
  | { type: "retake"; play: Play; reason: string; why?: Impairment; target: Target }
  | { type: "give-up"; debt: Debt }
  | { type: "relink"; errand: Errand }
  | { type: "repeat"; play: Play; reason?: string; isForTake: boolean }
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
  /** When the status last changed, and where the last hole in the capture and the last seek are. */
  statusFrame: number;
  holeFrame?: number;
  seekFrame?: number;
  /** What would spoil a play right now, and since when. */
  fault?: { message: string; frame: number };
}

export type Step = [State, Action?];

export const listening = (sinceFrame: number, errand?: Errand): Listening => ({
  name: "listening",
  sinceFrame,
  errand,
  met: [],
});

/** The next state, and what to do on the way there. It keeps the agenda up to date. */
export function steer(state: State, now: Snapshot, agenda: Agenda, plan: Plan): Step {
  const { frame, rate, player, plays, takes } = now;
  const since = (then: number): number => (frame - then) / rate;
  const leads = plan.mode !== "follow";
  const choosing: State = { name: "choosing", sinceFrame: frame };
  const fail = (reason: string): Step => [state, { type: "end", reason, isFailure: true }];
  const fits = (lengthMs = 0): boolean => !leads || lengthMs / 1000 + MARGIN_SEC < now.secondsLeft;
  const lengthMsOf = ({ track }: Play): number => (track.lengthUs ?? 0) / 1000;
  const owed = (): Debt[] => debts(takes, now.unjudged, agenda, plan).filter(({ take }) => fits(lengthMsOf(take)));

  function retake(play: Play, why: Impairment | undefined, place: Target): Action {
    const restarts = agenda.retakes.get(play.key)?.filter(isLostOpening).length ?? 0;
    const avoids = why?.isFromSeek ? "seeking" : why && isLostOpening(why) && restarts > 0 ? "pausing" : undefined;
    const errand = agenda.begun.get(play.key);
    const link = errand && !errand.isList ? errand.link : linkOfTrack(play.track);
    const target: Target = { link: link && uriOfLink(link), info: errand?.info, shown: play.track, avoids, ...place };
    return { type: "retake", play, why, reason: why?.reason ?? "It is to be verified.", target };
  }
  const settle = (debt: Debt, place: Target): Action =>
    !debt.why || mayRetake(debt.take.key, debt.why, agenda, plan)
      ? retake(debt.take, debt.why, place)
      : { type: "give-up", debt };

  function done(): Step {
    const reason = plan.mode === "queue" ? "the queue is done" : "all that was planned is done";
    return [choosing, { type: "end", reason: agenda.errands.length > 0 ? "no other track would end in time" : reason }];
  }

  function wait({ sinceFrame, appearedFrame = frame, hasQuit }: Extract<State, { name: "waiting" }>): Step {
    const isNeeded = leads || plan.errands.length > 0;
    if (!player.owner && leads && hasQuit && agenda.errands.length + now.unjudged.length + owed().length === 0)
      return done();
    if (!player.owner && isNeeded && since(sinceFrame) > WAIT.player && (hasQuit !== false || leads))
      return fail(
        hasQuit === undefined
          ? "No player appeared. Start it before record, or name yours with --player."
          : "The player quit, and did not come back. (mpv needs --idle.)",
      );
    if (!player.owner) return [state];
    if (!leads && (hasQuit !== undefined || !(plan.play || isNeeded))) return [listening(sinceFrame)];
    if (!player.track && since(appearedFrame) < WAIT.launch)
      return [{ name: "waiting", sinceFrame, appearedFrame, hasQuit }];
    return leads ? [choosing] : [state, { type: "start", errand: agenda.errands.shift() }];
  }

  function choose(sinceFrame: number): Step {
    if (now.fault && since(sinceFrame) < WAIT.fault) return [state];
    if (now.fault) return fail(now.fault.message);
    const [debt] = owed();
    if (debt) return [state, settle(debt, {})];
    const index = agenda.errands.findIndex(({ info }) => fits(info?.lengthMs));
    if (index >= 0) {
      const [errand] = agenda.errands.splice(index, 1);
      return [state, { type: "start", errand, target: { through: albumRunOf(errand, agenda.errands[index]) } }];
    }
    return now.unjudged.length > 0 ? [state] : done();
  }

  /** Says whether a play that has just begun is needed, and takes its errand off the agenda. */
  function meet(state: Listening, play: Play): Step {
    const { errand, met } = state;
    const { key, track } = play;
    const isSingle = errand !== undefined && !errand.isList;
    const member = errand?.members && errandOf(track, errand.members, errand.members);
    const [first] = (errand && agenda.shown.get(errand)?.tracks) ?? [];
    const isOtherAlbum = errand?.link.startsWith("spotify:album:") && first && first.album !== track.album;
    const singles = agenda.errands.filter(({ isList }) => !isList);
    const isStarted = met.length === 0 && errand !== undefined;
    const found = member ?? (isSingle && isStarted ? errand : errandOf(track, singles, singles.slice(0, 1)));
    const isForeign = isSingle ? !found && !agenda.begun.has(key) : leads && (errand?.members ? !member : isOtherAlbum);
    const before = (other: Play): boolean =>
      other.key === key && other.frame < play.frame - rate && !other.isSkippedByRecord;
    const earlier = takes.filter(before);
    const isAskedFor = plays.findLast(before)?.retakeReason !== undefined;
    const isTaken =
      earlier.some((take) => verdictOf(take).kind === "whole") ||
      earlier.filter(({ cut }) => cut).length > plan.retakes ||
      now.unjudged.some((other) => before(other) && !other.impairments.some(isRuin));
    const isKnown =
      !(isSingle && isStarted) && (plan.whyKnown?.(track) || (isTaken && !isAskedFor) || agenda.givenUp.has(key));
    const need = isForeign ? "foreign" : isKnown ? "known" : "needed";
    if (errand?.isList && !isForeign && !met.some((one) => one.key === key))
      agenda.shown.get(errand)?.tracks.push(track);
    const next: Listening = { ...state, met: [...met, { key, frame, need }], skipFrame: undefined };
    if (need === "needed" && !isAskedFor && earlier.length === 0) next.isCatchingUp = false;
    if (need === "needed" && !fits(lengthMsOf(play) - 1000 * (since(play.anchorFrame) + MARGIN_SEC - WAIT.settle))) {
      if (errand?.isList)
        return [
          next,
          { type: "end", reason: "the next track would not end in time", passOver: "it would not end in time" },
        ];
      if (isStarted && errand)
        agenda.errands.push({
          ...errand,
          info: { title: "", artists: [], albumArtists: [], lengthMs: lengthMsOf(play) },
        });
      return [choosing, { type: "halt", passOver: "it would not end in time" }];
    }
    if (need !== "needed" || !errand) return [next];
    agenda.begun.set(key, found ?? agenda.begun.get(key) ?? errand);
    agenda.errands = agenda.errands.filter(({ link }) => link !== found?.link);
    return [next, found && { type: "relink", errand: found }];
  }

  function endErrand({ errand, met }: Listening, passOver?: string): Step {
    if (!leads) return [state, { type: "end", reason: "every track left in the playlist is known", passOver }];
    const shown = errand && agenda.shown.get(errand);
    if (shown && met.length > 0) shown.isDone = true;
    const isShown = (member: Errand): boolean =>
      shown?.tracks.some((track) => errandOf(track, [member], [member])) === true;
    agenda.errands.unshift(...(errand?.members?.filter((member) => !isShown(member)) ?? []));
    return [choosing, { type: "halt", passOver }];
  }

  /** The list has come round to its beginning, or the player has left it. */
  function isListOver({ errand, met }: Listening): boolean {
    const run = met.slice(met.findLastIndex(({ need }) => need === "needed") + 1);
    const foreignCount = met.length - 1 - met.findLastIndex(({ need }) => need !== "foreign");
    const shownCount = errand ? agenda.shown.get(errand)?.tracks.length : undefined;
    if (foreignCount > 0)
      return !errand?.members || foreignCount >= MAX_FOREIGN || shownCount === errand.members.length;
    const isAtStart = leads && met.length > 3 && [0, 1].every((index) => met[index].key === run.at(index - 2)?.key);
    // Twice each, because a shuffled list may repeat a track before it has shown them all.
    return isAtStart || [...Map.groupBy(run, ({ key }) => key).values()].every(({ length }) => length >= 2);
  }

  /** A seek, or a change long before the end, that record did not ask for. */
  function isPersons({ sinceFrame }: Listening, play: Play, next: Play | undefined): boolean {
    if (play.frame < sinceFrame || play.isSkippedByRecord || !isMusicPlay(play) || !agenda.begun.has(play.key))
      return false;
    const leftSec = next ? (latestEndOf(play, rate) - next.frame) / rate : 0;
    // A stall can look like a jump, so the player must have signalled a seek.
    const isSought =
      (now.seekFrame ?? 0) > play.frame + rate &&
      play.impairments.some(({ cause, isMendable }) => cause === "sought" && !isMendable);
    const isEarly =
      lengthMsOf(play) > 0 && leftSec > Math.min(MAX_OVERLAP_SEC, Math.max(LEAD_SEC + 1, lengthMsOf(play) / 2000));
    return isSought || (isEarly && next?.key !== play.key && play.impairments.every(({ isMendable }) => !isMendable));
  }

  /** A repeat gives a second take without a break, before a player quits at the end of its list. It also marks a vague end. */
  function whyRepeat(current: Play): string | undefined {
    const earlier = plays.filter(
      (play) => play.key === current.key && play !== current && !play.impairments.some(isRuin),
    );
    const isVague = agenda.retakes.get(current.key)?.at(-1)?.cause === "ambiguous" && current.isFromRest;
    if (!current.isFollowed || current.impairments.some(({ weight }) => weight !== "suspicion")) return undefined;
    if (isVague) return MARKS_END;
    if (leads || earlier.length > 0) return undefined;
    if (plan.retakes > 0 && (current.hasHoles || current.impairments.length > 0))
      return "It may have a dropout, which a second take will show.";
    return agenda.verify ? "It is to be verified." : undefined;
  }

  function listen(state: Listening): Step {
    const { errand, sinceFrame, met } = state;
    const [previous, current] = [plays.at(-2), plays.at(-1)];
    const isPlaying = player.status === "Playing";
    const isSingle = errand !== undefined && !errand.isList;
    const takenOver = (what: string): Step => [
      state,
      { type: "end", reason: `someone ${what} the player`, isTakenOver: true },
    ];
    if (!current || current.endFrame <= sinceFrame)
      return leads && since(sinceFrame) > WAIT.hang ? endErrand(state) : [state];
    const isAtHole = Math.abs(now.statusFrame - (now.holeFrame ?? Number.NaN)) < AT_HOLE_SEC * rate;
    if (player.status === "Paused" && now.statusFrame > sinceFrame && isAtHole)
      return [state, now.fault ? undefined : { type: "resume" }];
    if (
      plan.mode === "want" &&
      (isPersons(state, current, undefined) || (previous && isPersons(state, previous, current)))
    )
      return takenOver("took over");

    // A change is announced before the last track has ended, so the player is left alone until it surely has.
    const isAlone =
      current.isFromRest ||
      !previous ||
      previous.isSkippedByRecord ||
      since(latestEndOf(previous, rate)) > (current.isFollowed ? WAIT.settle : WAIT.position);
    if (isPlaying && since(current.frame) < (isAlone ? WAIT.settle : LEAD_SEC)) return [state];
    const isMet = (met.at(-1)?.frame ?? -1) >= current.frame;
    const isHanging = isPlaying && lengthMsOf(current) > 0 && since(latestEndOf(current, rate)) > WAIT.hang;
    if (isPlaying && !isMusicPlay(current) && !isHanging) return [state];
    if (isPlaying && !isMet && isMusicPlay(current)) return meet(state, current);
    const need = isMet ? met[met.length - 1].need : undefined;

    // At the end of a list, Spotify names its first track and pauses.
    const isParked =
      !isMet &&
      !current.isFromRest &&
      now.statusFrame - current.frame < LEAD_SEC * rate &&
      (isSingle || met.length > 0);
    const isPlayedOut = latestEndOf(current, rate) - now.statusFrame < (LEAD_SEC + 1) * rate;
    const isAtEnd =
      !isPlaying &&
      (isPlayedOut ||
        current.isSkippedByRecord ||
        (isParked && (isSingle || met.some(({ key }) => key === current.key))));
    if (!isPlaying && !isAtEnd) return leads && since(now.statusFrame) > WAIT.person ? takenOver("paused") : [state];
    if (
      isAtEnd &&
      (since(now.statusFrame) < (isSingle ? WAIT.settle : WAIT.listEnd) || (!isSingle && now.unjudged.length > 0))
    )
      return [state];

    const through = isSingle ? undefined : errand?.link;
    const stepsBackTo = (take: Play): number =>
      plays.filter((play) => play.frame > take.frame + rate && play.key !== take.key).length;
    // The end of a gapless album places all its joins, and the next change shows whether an early one was crossfade.
    // So such a take waits until a later one is whole, or the list ends.
    const mayResolve = ({ take, why }: Debt): boolean =>
      why !== undefined && (!why.isMendable || why.cause === "ambiguous" || why.cause === "overlap") &&
      !isAtEnd &&
      !takes.some((later) => later.frame > take.frame && verdictOf(later).kind === "whole");
    const isInReach = (debt: Debt): boolean =>
      debt.take.frame >= sinceFrame - rate && stepsBackTo(debt.take) < MAX_STEPS_BACK && !mayResolve(debt);
    const debt = isSingle || now.fault || (leads && isAtEnd) ? undefined : owed().find(isInReach);
    const mayLeave = isAtEnd || !through;
    if (debt)
      return [
        state,
        settle(debt, { stepsBack: stepsBackTo(debt.take), through, ...(mayLeave && !isAtEnd && { link: undefined }) }),
      ];
    if (
      isAtEnd &&
      !leads &&
      (!plan.whyKnown || (need === "needed" && !isParked) || (isParked && met.at(-1)?.need === "needed"))
    )
      return [state];
    if (isAtEnd || (isHanging && leads)) return endErrand(state, isParked ? "the list was over" : undefined);

    const reason = need === "needed" ? whyRepeat(current) : undefined;
    if (player.loopStatus !== undefined && now.isRepeating !== (reason !== undefined))
      return [
        { ...state, isCatchingUp: true },
        { type: "repeat", play: current, reason, isForTake: reason !== MARKS_END },
      ];
    if (need === "needed") {
      if (leads && now.fault && since(now.fault.frame) > WAIT.hang)
        return [state, { type: "end", reason: now.fault.message, isFailure: true }];
      // The end of the recording so far cuts every current play off. That is no reason.
      const why = current.impairments.find(({ weight, isMendable }) => weight !== "suspicion" && isMendable);
      const isWilled =
        !leads && current.impairments.some(({ cause, isMendable }) => !isMendable && cause !== "cut-off");
      const isDue = why && !isWilled && !now.fault && current.frame >= sinceFrame && fits(lengthMsOf(current));
      const mayBeStale = why?.cause === "began-midway" && isRuin(why) && since(current.frame) < 2 * STALE_SEC;
      const isWaiting =
        mayBeStale ||
        (!isSingle && previous !== undefined && now.unjudged.includes(previous) && previous.key !== current.key);
      return [
        state,
        isDue && !isWaiting && mayRetake(current.key, why, agenda, plan)
          ? retake(current, why, { stepsBack: 0, through })
          : undefined,
      ];
    }

    const passOver =
      need === "foreign"
        ? "it is not in the list"
        : (plan.whyKnown?.(current.track) ?? "it is already in this recording");
    if (isSingle) return endErrand(state, passOver);
    if (!leads && !plan.whyKnown && !state.isCatchingUp) return [state];
    if (now.unjudged.some((play) => play !== current)) return [state];
    if ((leads || plan.whyKnown) && isListOver(state)) return endErrand(state, passOver);
    // Near a track's end, Next might hit the track after.
    const isNearEnd = lengthMsOf(current) > 0 && -since(latestEndOf(current, rate)) < LEAD_SEC + WAIT.settle;
    if (state.skipFrame !== undefined && since(state.skipFrame) < WAIT.hang) return [state];
    return isNearEnd
      ? [state]
      : [
          { ...state, skipFrame: frame },
          { type: "skip", play: current, reason: passOver },
        ];
  }

  const overlap =
    leads &&
    takes.slice(-MAX_STEPS_BACK).find((take) => take.impairments.some((one) => one.cause === "overlap" && isRuin(one)));
  if (overlap)
    return fail(`The player fades one track into the next. ${NO_CROSSFADE.replace(", and record it again", "")}`);
  if (state.name === "waiting") return wait(state);
  if (player.owner) return state.name === "choosing" ? choose(state.sinceFrame) : listen(state);
  const last = plays.at(-1);
  const isCutShort =
    last !== undefined && !last.isSkippedByRecord && latestEndOf(last, rate) - frame > (LEAD_SEC + 1) * rate;
  const errand = state.name === "listening" ? state.errand : undefined;
  if (errand && state.name === "listening") {
    if (state.met.length === 0 || (errand.isList && isCutShort)) agenda.errands.unshift(errand);
    else endErrand(state);
  }
  return [{ name: "waiting", sinceFrame: frame, hasQuit: isCutShort || leads }];
}
