// The steering while the player plays: whether each play is needed, when to go back, and when an errand is over.

import { LEAD_SEC } from "../plays/announcements.ts";
import { STALE_SEC } from "../plays/clock.ts";
import type { Play } from "../plays/plays.ts";
import { isRuin, verdictOf } from "../track/impairments.ts";
import { type Debt, type Errand, errandOf, isMusicPlay } from "./agenda.ts";
import { latestEndOf } from "./live-judge.ts";
import { debts, MAX_STEPS_BACK, mayRetake, repeatWish, retake, settle } from "./retakes.ts";
import { type Action, fits, type Listening, leads, lengthMsOf, type Situation, type Step, since } from "./states.ts";

const WAIT_SEC = {
  /** After a track has surely ended, or has begun from rest, before the player is touched. */
  settle: 1,
  /** For a first position of the next track, which places the end of the last. */
  position: 2.5,
  /** A player that rests for this long has reached the end of its list. */
  listEnd: 3,
  /** For a command to take effect, for a fault to pass, and past a track's end for a player that hangs. */
  hang: 20,
  /** For a person who paused to resume. */
  person: 60,
};
/** A change that comes earlier than this before a track's end is no crossfade, but a person's. */
const MAX_OVERLAP_SEC = 15;
/** A pause this near a hole is the session manager's, which pauses a player whose sink goes. */
const AT_HOLE_SEC = 1.5;
/** After so many tracks running that are not in a list, the player has left it. */
const MAX_FOREIGN = 4;
/** A change may be announced this long before a track's latest end. */
const NEAR_END_SEC = LEAD_SEC + WAIT_SEC.settle;

const isOnOneTrack = ({ errand }: Listening): boolean => errand !== undefined && !errand.isList;
const takenOver = (state: Listening, verb: string): Step => [
  state,
  { type: "end", reason: `someone ${verb} the player`, isTakenOver: true },
];

export const isPlayedOut = ({ rate }: Situation, play: Play, atFrame: number): boolean =>
  latestEndOf(play, rate) - atFrame < NEAR_END_SEC * rate;

/** Whether the night has enough of this play's track without it. */
function isTaken(now: Situation, { key, frame }: Play): boolean {
  const isEarlier = (other: Play): boolean =>
    other.key === key && other.frame < frame - now.rate && !other.isSkippedByRecord;
  if (now.plays.findLast(isEarlier)?.retakeReason !== undefined) return false;
  const earlier = now.takes.filter(isEarlier);
  return (
    earlier.some((take) => verdictOf(take).kind === "whole") ||
    earlier.filter(({ cut }) => cut).length > now.plan.retakes ||
    now.unjudged.some((other) => isEarlier(other) && !other.impairments.some(isRuin))
  );
}

/** The errand that a new play fulfils, and whether it lies outside of what the player was given. */
function placeOf({ errand, met }: Listening, now: Situation, play: Play): { found?: Errand; isForeign: boolean } {
  const { key, track } = play;
  const singles = now.agenda.errands.filter(({ isList }) => !isList);
  const planned = errandOf(track, singles, singles.slice(0, 1));
  if (!errand) return { isForeign: false };
  if (!errand.isList)
    return met.length === 0
      ? { found: errand, isForeign: false }
      : { found: planned, isForeign: !planned && !now.agenda.begun.has(key) && !isTaken(now, play) };
  const member = errand.members && errandOf(track, errand.members, errand.members);
  const first = now.agenda.shown.get(errand)?.tracks.at(0);
  const isOtherAlbum = errand.link.startsWith("spotify:album:") && first !== undefined && first.album !== track.album;
  return { found: member ?? planned, isForeign: errand.members ? !member : isOtherAlbum };
}

/** Notes whether a play that has just begun is needed, and takes its errand off the agenda. */
function meet(state: Listening, now: Situation, play: Play): Step {
  const [{ errand, met }, { agenda, plan, frame }, { key, track }] = [state, now, play];
  const { found, isForeign } = placeOf(state, now, play);
  const isStarted = found !== undefined && found === errand;
  const isKnown = !isStarted && (plan.whyKnown?.(track) || isTaken(now, play) || agenda.givenUp.has(key));
  const need = isForeign ? "foreign" : isKnown ? "known" : "needed";
  if (errand?.isList && !isForeign && !met.some((one) => one.key === key)) agenda.shown.get(errand)?.tracks.push(track);
  const next: Listening = { ...state, met: [...met, { key, frame, need }], skipFrame: undefined };
  if (need !== "needed") return [next];
  if (!now.takes.some((take) => take.key === key) && !agenda.retakes.has(key)) next.isCatchingUp = false;
  if (!errand) return [next];
  if (!fits(now, lengthMsOf(play) - 1000 * (since(now, play.anchorFrame) + WAIT_SEC.position))) {
    const passOver = "it would not end in time";
    if (errand.isList) return [next, { type: "end", reason: "the next track would not end in time", passOver }];
    if (isStarted)
      agenda.errands.push({
        ...errand,
        info: { title: "", artists: [], albumArtists: [], lengthMs: lengthMsOf(play) },
      });
    return [
      { name: "choosing", sinceFrame: frame },
      { type: "halt", passOver },
    ];
  }
  agenda.begun.set(key, found ?? agenda.begun.get(key) ?? errand);
  agenda.errands = agenda.errands.filter(({ link }) => link !== found?.link);
  return [next, found && { type: "relink", errand: found }];
}

/** The tracks of a list that it did not show are opened one by one. `passOver` is noted of the current play. */
export function endErrand(state: Listening, now: Situation, passOver?: string): Step {
  if (!leads(now) && !state.errand)
    return [state, { type: "end", reason: "every track left in the playlist is known", passOver }];
  const { errand, met } = state;
  const shown = errand && now.agenda.shown.get(errand);
  if (shown && met.length > 0) shown.isDone = true;
  const isShown = (member: Errand): boolean =>
    shown?.tracks.some((track) => errandOf(track, [member], [member])) === true;
  now.agenda.errands.unshift(...(errand?.members?.filter((member) => !isShown(member)) ?? []));
  return [
    { name: "choosing", sinceFrame: now.frame },
    { type: "halt", passOver },
  ];
}

/** The list has come round to its beginning, or the player has left it. The last play that was met is not needed. */
function isListOver({ errand, met }: Listening, now: Situation): boolean {
  const foreignCount = met.length - 1 - met.findLastIndex(({ need }) => need !== "foreign");
  const shownCount = errand && now.agenda.shown.get(errand)?.tracks.length;
  if (foreignCount > 0) return !errand?.members || foreignCount >= MAX_FOREIGN || shownCount === errand.members.length;
  const run = met.slice(met.findLastIndex(({ need }) => need === "needed") + 1);
  const isAtStart = leads(now) && met.length > 3 && [0, 1].every((index) => met[index].key === run.at(index - 2)?.key);
  // Twice each, because a shuffled list may repeat a track before it has shown them all.
  return isAtStart || [...Map.groupBy(run, ({ key }) => key).values()].every(({ length }) => length >= 2);
}

/** A seek, or a change long before the end, that record did not ask for. */
function isPersons({ sinceFrame }: Listening, now: Situation, play: Play, next?: Play): boolean {
  if (play.frame < sinceFrame || play.isSkippedByRecord || !now.agenda.begun.has(play.key)) return false;
  // A stall can look like a jump, so the player must have signalled a seek.
  const isSignalled = (now.seekFrame ?? 0) > play.frame + now.rate;
  if (isSignalled && play.impairments.some(({ cause, isMendable }) => cause === "sought" && !isMendable)) return true;
  if (!next || next.key === play.key || lengthMsOf(play) === 0 || play.impairments.some(({ isMendable }) => isMendable))
    return false;
  const leftSec = (latestEndOf(play, now.rate) - next.frame) / now.rate;
  return leftSec > Math.min(MAX_OVERLAP_SEC, Math.max(NEAR_END_SEC, lengthMsOf(play) / 2000));
}

/** Goes back through the player's list for a track that is owed a take. When record leads, the rest wait for the errand's end. */
function goBack(state: Listening, now: Situation, isOver: boolean): Action | undefined {
  if (isOnOneTrack(state) || now.fault || (leads(now) && isOver)) return undefined;
  const stepsBackTo = ({ take }: Debt): number =>
    now.plays.filter((play) => play.frame > take.frame + now.rate && play.key !== take.key).length;
  // The end of a gapless album places all its joins, and the next change shows whether an early one was crossfade.
  // So such a take waits until a later one is whole, or the list ends.
  const mayResolve = ({ take, why }: Debt): boolean =>
    why !== undefined &&
    take.impairments.every(
      ({ cause, isMendable }) => !isMendable || cause === "ambiguous" || cause === "overlap" || cause === "skipped",
    ) &&
    !now.takes.some((later) => later.frame > take.frame && verdictOf(later).kind === "whole");
  const isInReach = (debt: Debt): boolean =>
    debt.take.frame >= (state.reachFrame ?? state.sinceFrame) - now.rate && stepsBackTo(debt) < MAX_STEPS_BACK;
  const debt = debts(now).find((one) => isOver || (isInReach(one) && !mayResolve(one)));
  if (!debt) return undefined;
  // Opening the track's own link would take the player out of its list, which matters until that is over.
  const place = { stepsBack: stepsBackTo(debt), through: state.errand?.link, ...(!isOver && { link: undefined }) };
  return { ...settle(now, debt, isInReach(debt) ? place : {}), ...(isOver && { isAfterList: true }) };
}

function atRest(state: Listening, now: Situation, current: Play, isMet: boolean): Step {
  const { met } = state;
  const restSec = since(now, now.statusFrame);
  const isAtHole = Math.abs(now.statusFrame - (now.holeFrame ?? Number.NaN)) < AT_HOLE_SEC * now.rate;
  if (now.player.status === "Paused" && now.statusFrame > state.sinceFrame && isAtHole)
    return [state, now.fault ? undefined : { type: "resume" }];
  // At the end of a list, Spotify names its first track and pauses.
  const isBrief = !isMet && !current.isFromRest && now.statusFrame - current.frame < LEAD_SEC * now.rate;
  const isParked = isBrief && (isOnOneTrack(state) || met.some(({ key }) => key === current.key));
  if (!isParked && !current.isSkippedByRecord && !isPlayedOut(now, current, now.statusFrame))
    return leads(now) && restSec > WAIT_SEC.person ? takenOver(state, "paused") : [state];
  if (isOnOneTrack(state) ? restSec < WAIT_SEC.settle : restSec < WAIT_SEC.listEnd || now.unjudged.length > 0)
    return [state];
  const action = goBack(state, now, true);
  const isAllKnown = now.plan.whyKnown !== undefined && met.at(-1)?.need === "known";
  return action || !(state.errand || isAllKnown)
    ? [state, action]
    : endErrand(state, now, isParked ? "the list was over" : undefined);
}

/** A play that is spoiled already is started again at once. */
function whileNeeded(state: Listening, now: Situation, current: Play): Action | undefined {
  if (now.fault) {
    const isLasting = leads(now) && since(now, now.fault.frame) > WAIT_SEC.hang;
    return isLasting ? { type: "end", reason: now.fault.message, isFailure: true } : undefined;
  }
  const why = current.impairments.find(({ weight, isMendable }) => weight !== "suspicion" && isMendable);
  if (!why || current.frame < state.sinceFrame || !fits(now, lengthMsOf(current)) || !mayRetake(now, current.key, why))
    return undefined;
  const isWilled =
    !leads(now) && current.impairments.some(({ cause, isMendable }) => !isMendable && cause !== "cut-off");
  const mayBeStale = why.cause === "began-midway" && isRuin(why) && since(now, current.frame) < 2 * STALE_SEC;
  // The track before may be owed a take too, and going back to that serves both.
  const awaitsVerdict = !isOnOneTrack(state) && now.unjudged.some(({ key }) => key !== current.key);
  return isWilled || mayBeStale || awaitsVerdict
    ? undefined
    : retake(now, current, why, { stepsBack: 0, through: isOnOneTrack(state) ? undefined : state.errand?.link });
}

function whileNeedless(state: Listening, now: Situation, current: Play): Step {
  const known = now.plan.whyKnown?.(current.track) ?? "it is already in this recording";
  const reason = state.met.at(-1)?.need === "foreign" ? "it is not in the list" : known;
  if (isOnOneTrack(state)) return endErrand(state, now, reason);
  const maySkip = leads(now) || now.plan.whyKnown || state.isCatchingUp;
  if (!maySkip || now.unjudged.some((play) => play !== current)) return [state];
  if (isListOver(state, now)) {
    const action = goBack(state, now, true);
    return action ? [state, action] : endErrand(state, now, reason);
  }
  // Near a track's end, Next might hit the track after.
  const isNearEnd = lengthMsOf(current) > 0 && isPlayedOut(now, current, now.frame);
  if (isNearEnd || since(now, state.skipFrame ?? Number.NEGATIVE_INFINITY) < WAIT_SEC.hang) return [state];
  return [
    { ...state, skipFrame: now.frame },
    { type: "skip", play: current, reason },
  ];
}

export function listen(state: Listening, now: Situation): Step {
  const { plays, player, rate } = now;
  const [previous, current, last] = [plays.at(-2), plays.at(-1), state.met.at(-1)];
  if (!current || current.endFrame <= state.sinceFrame)
    return leads(now) && since(now, state.sinceFrame) > WAIT_SEC.hang ? endErrand(state, now) : [state];
  if (
    now.plan.mode === "want" &&
    (isPersons(state, now, current) || (previous && isPersons(state, now, previous, current)))
  )
    return takenOver(state, "took over");
  const isMet = last !== undefined && last.frame >= current.frame;
  if (player.status !== "Playing") return atRest(state, now, current, isMet);

  // A change is announced before the last track has ended, so the player is left alone until it surely has.
  const afterEndSec =
    previous && !previous.isSkippedByRecord && !current.isFromRest ? since(now, latestEndOf(previous, rate)) : LEAD_SEC;
  const isAlone = afterEndSec > (current.isFollowed ? WAIT_SEC.settle : WAIT_SEC.position);
  if (since(now, current.frame) < (isAlone ? WAIT_SEC.settle : LEAD_SEC)) return [state];
  const isHanging = lengthMsOf(current) > 0 && since(now, latestEndOf(current, rate)) > WAIT_SEC.hang;
  if (!isMet && isMusicPlay(current)) return meet(state, now, current);
  if (isHanging && leads(now)) return endErrand(state, now);
  // An ad can be neither skipped nor left.
  if (!isMusicPlay(current)) return [state];

  const back = goBack(state, now, false);
  if (back) return [state, back];
  const wish = last?.need === "needed" ? repeatWish(now, current) : undefined;
  if (player.loopStatus !== undefined && now.isRepeating !== (wish !== undefined))
    return [
      { ...state, isCatchingUp: true },
      { type: "repeat", play: current, wish },
    ];
  return last?.need === "needed" ? [state, whileNeeded(state, now, current)] : whileNeedless(state, now, current);
}
