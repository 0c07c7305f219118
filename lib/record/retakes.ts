// Which tracks are owed another take, and how it is to be started.

import type { Target } from "../player/cue.ts";
import type { Play } from "../plays/plays.ts";
import { linkOfTrack, uriOfLink } from "../track/ids.ts";
import { type Impairment, isRuin, verdictOf } from "../track/impairments.ts";
import { type Debt, isMusicPlay } from "./agenda.ts";
import { type Action, fits, leads, lengthMsOf, type Situation } from "./states.ts";

/** With --verify, so many takes that all differ end the trying. */
export const MAX_VERIFY_TAKES = 3;
export const MAX_STEPS_BACK = 10;
/** How often a track is started again for a lost opening, beyond its retakes. */
const MAX_RESTARTS = 2;
const TO_VERIFY = "It is to be verified.";

export const isLostOpening = ({ cause, weight }: Impairment): boolean => cause === "began-midway" && weight === "doubt";

const spentOn = ({ agenda }: Situation, key: string, why: Impairment): number =>
  agenda.retakes
    .get(key)
    ?.filter((other) => isLostOpening(other) === isLostOpening(why) && other.isFromSeek === why.isFromSeek).length ?? 0;

/** Whether one more take may be spent on this impairment. */
export const mayRetake = (now: Situation, key: string, why: Impairment): boolean =>
  !now.agenda.givenUp.has(key) && spentOn(now, key, why) < (isLostOpening(why) ? MAX_RESTARTS : now.plan.retakes);

/** Oldest first. A track with a play that has no verdict yet is owed nothing so far. */
export function debts(now: Situation): Debt[] {
  const { takes, unjudged, agenda, plan } = now;
  const own = takes.filter((take) => isMusicPlay(take) && !take.isSkippedByRecord && !agenda.givenUp.has(take.key));
  return [...Map.groupBy(own, ({ key }) => key)].flatMap(([key, all]): Debt[] => {
    const take = all[all.length - 1];
    const whole = all.filter((one) => verdictOf(one).kind === "whole");
    const isVerified = !agenda.verify || whole.length >= MAX_VERIFY_TAKES || whole.some(({ isProved }) => isProved);
    if (whole.length > 0 && isVerified) return [];
    if (unjudged.some((play) => play.key === key) || plan.whyKnown?.(take.track) || !fits(now, lengthMsOf(take)))
      return [];
    const { why } = verdictOf(take);
    // When record only follows, a skip or a seek is a person's will.
    const isOurs = leads(now) ? agenda.begun.has(key) : take.impairments.every(({ isMendable }) => isMendable);
    return !why || (isOurs && why.cause !== "no-metadata") ? [{ take, why }] : [];
  });
}

/** `place` says where the track lies in the player's list, if the player is to stay in that. */
export function retake(now: Situation, play: Play, why: Impairment | undefined, place: Target = {}): Action {
  const strayedAgain = why !== undefined && isLostOpening(why) && spentOn(now, play.key, why) > 0;
  const dropsAfterSeek = [why, ...[...now.agenda.retakes.values()].flat()].some((one) => one?.isFromSeek);
  const avoids = dropsAfterSeek ? "seeking" : strayedAgain ? "pausing" : undefined;
  const errand = now.agenda.begun.get(play.key);
  const link = errand && !errand.isList ? errand.link : linkOfTrack(play.track);
  const target: Target = { link: link && uriOfLink(link), info: errand?.info, shown: play.track, avoids, ...place };
  return { type: "retake", play, why, reason: why?.reason ?? TO_VERIFY, target };
}

export const settle = (now: Situation, debt: Debt, place?: Target): Action =>
  !debt.why || mayRetake(now, debt.take.key, debt.why)
    ? retake(now, debt.take, debt.why, place)
    : { type: "give-up", debt };

/**
 * Whether the player should repeat the current track. That gives a second take before a player quits at the end of its
 * list, and it puts a known sound after an end that was too vague to find. `reason` is set for the first of these.
 */
export function repeatWish(now: Situation, current: Play): { reason?: string } | undefined {
  const { plays, agenda, plan } = now;
  if (!current.isFollowed || current.impairments.some(({ weight }) => weight !== "suspicion")) return undefined;
  if (agenda.retakes.get(current.key)?.at(-1)?.cause === "ambiguous" && current.isFromRest) return {};
  const hasTake = plays.some((play) => play.key === current.key && play !== current && !play.impairments.some(isRuin));
  if (leads(now) || hasTake) return undefined;
  if (plan.retakes > 0 && (current.hasHoles || current.impairments.length > 0))
    return { reason: "It may have a dropout, which a second take will show." };
  return agenda.verify ? { reason: TO_VERIFY } : undefined;
}
