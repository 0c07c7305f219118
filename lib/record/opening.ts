// The proof of a track's start: two starts from rest have the same samples, and no start has more.
// The track is started in two ways, by opening it and by a rewind, since one way repeats its own fault.

import type { Hearing, HearingPlan, Subject } from "./hearing.ts";
import type { Stage } from "./stage.ts";
import { HABITUAL_LOSS_SEC, type Opening, REACH_SEC, startsIn } from "./starts.ts";

/** Spotify also fades in a few of its opened starts, so this many must agree with a rewound one before that is trusted. */
const TRUSTED_OPENS = 4;
/** So many more are made where those that were made are of no use. */
const SPARE_OPENS = 3;
/** Strawberry's rewinds often begin with a scrap of the old place, which looks like a fuller start and never comes again. */
const MAX_TRIES = { open: 20, rewind: 10, rewindForFuller: 4 };
/** A stream that is connected sounds within this time. */
const CONNECT_SEC = 0.03;

/** Which of the starts are borne out by another, and which of those lacks nothing. */
async function weigh(stage: Stage, opening: Opening) {
  const { starts } = opening;
  const compared = startsIn(await stage.tape(Math.max(0, ...starts.map(({ endFrame }) => endFrame))), opening);
  const { areSame, lossSec, firstOf } = compared;
  const isFuller = (a: Hearing, b: Hearing): boolean => lossSec(a, b) !== undefined;
  // A stream that began elsewhere can lose the same amount twice.
  const hasStrayed = (start: Hearing): boolean =>
    stage.logger
      .strays()
      .some(({ frame, endFrame }) => frame < start.onsetFrame && endFrame > firstOf(start) - stage.frames(CONNECT_SEC));
  const borneOut = starts
    .filter((a) => starts.some((b) => areSame(a, b)))
    .filter((a) => starts.some((b) => !hasStrayed(b) && (a === b || areSame(a, b) || isFuller(a, b))))
    .sort((a, b) => Number(a.isOpened) - Number(b.isOpened));
  const best = borneOut.find((a) => !borneOut.some((b) => isFuller(b, a)));
  const alike = starts.filter((other) => best && (other === best || areSame(best, other)));
  // One of the like starts may be too short to show the loss.
  const lossOf = (other: Hearing): number | undefined =>
    alike.map((one) => lossSec(one, other)).find((sec) => sec !== undefined);
  return {
    ...compared,
    best,
    /** One that has more than the best, and is not borne out yet. */
    fuller: starts.find((a) => !borneOut.includes(a) && (best ? [best] : starts).some((b) => isFuller(a, b))),
    /** One that is borne out too, and differs from the best in no way that is understood. */
    rival:
      best &&
      borneOut.find(
        (other) => !alike.includes(other) && lossOf(other) === undefined && !compared.beginsAs(other, best),
      ),
    /** A rewound start is unlike the best, which may be one that the player began twice. */
    isContested: starts.some((other) => !other.isOpened && !alike.includes(other) && lossOf(other) === undefined),
    likeOpenCount: alike.filter(({ isOpened }) => isOpened).length,
    /** What each rewound start lacks of the best. */
    lossesSec: starts.flatMap((other) => (other.isOpened ? [] : (lossOf(other) ?? []))),
  };
}

/**
 * Starts the track until its opening is proved, and resolves to whether it is. `headSec` is the silence that the track
 * opens with, if that is known: a fade there does no harm. With `isRough`, rewound starts are enough.
 */
export async function proveOpening(
  subject: Subject,
  stage: Stage,
  opening: Opening,
  hearStart: (request: HearingPlan) => Promise<unknown>,
  { headSec, isRough }: { headSec?: number; isRough?: boolean },
): Promise<boolean> {
  const { habits } = stage;
  const { tries, starts } = opening;
  const isHarmless =
    habits.rewindTrust >= TRUSTED_OPENS || (headSec ?? 0) > 2 * HABITUAL_LOSS_SEC || subject.staysInList;
  const neededOpens = isRough && !habits.dropsAfterSeek ? 0 : isHarmless ? 1 : TRUSTED_OPENS;
  for (;;) {
    const { best, fuller, rival, isContested, likeOpenCount, lossesSec, isFadeOf } = await weigh(stage, opening);
    const openCount = starts.filter(({ isOpened }) => isOpened).length;
    const lacksOpens = likeOpenCount < neededOpens && openCount < neededOpens + (subject.staysInList ? 1 : SPARE_OPENS);
    const wishes: [applies: unknown, way: "open" | "rewind"][] = [
      [fuller?.isOpened && likeOpenCount < TRUSTED_OPENS, "open"],
      [fuller && tries.rewind < MAX_TRIES.rewindForFuller, "rewind"],
      [!best && (habits.dropsAfterSeek || tries.open + Number(isRough ?? 0) < tries.rewind), "open"],
      [!best, "rewind"],
      [!best, "open"],
      // A longer start may show the rival's opening further on.
      [rival && tries.open < TRUSTED_OPENS, "open"],
      [best && !best.isOpened && lacksOpens, "open"],
      [best?.isOpened && !isRough && !habits.dropsAfterSeek && lossesSec.length === 0 && tries.rewind < 3, "rewind"],
      [best?.isOpened && isContested && tries.rewind < MAX_TRIES.rewindForFuller + 1, "rewind"],
    ];
    // With no other link to load, a player may have no way to come to the track afresh, as at the start of its list.
    const isAlone = subject.staysInList || stage.links.every((link) => link === subject.link);
    const mayOpen = !subject.cannotBeOpened && !(isAlone && tries.open - openCount >= SPARE_OPENS);
    const mayTry = (way: "open" | "rewind"): boolean =>
      tries[way] < (best || habits.isRepeatable ? MAX_TRIES[way] : MAX_TRIES.rewind / 2) &&
      (way === "rewind" || mayOpen);
    const [, way] = wishes.find(([applies, one]) => applies && mayTry(one)) ?? [];
    if (way) {
      const isLong = rival !== undefined || (best?.isOpened === false && openCount > 0 && likeOpenCount === 0);
      await hearStart(way === "rewind" ? { fromMs: 0 } : isLong ? { soundSec: REACH_SEC } : {});
      continue;
    }
    if (!best || rival) return false;
    habits.isRepeatable = true;
    if (best.isOpened && lossesSec.some((sec) => sec < HABITUAL_LOSS_SEC))
      habits.rewindTrust = Number.NEGATIVE_INFINITY;
    else if (!best.isOpened && headSec === 0 && !opening.isOpened) habits.rewindTrust += likeOpenCount;
    // Dropouts do not take the same long stretch from two starts.
    habits.dropsAfterSeek ||= lossesSec.some((sec, at) => sec > 2 * HABITUAL_LOSS_SEC && lossesSec.indexOf(sec) < at);
    // With no other track to load in between, Spotify opens a track only once. Faded starts bear out one that they are a fade of.
    const unfaded = starts.find((one) => openCount === 1 && one.isOpened && isFadeOf(one, best));
    Object.assign(opening, { best: unfaded ?? best, isOpened: likeOpenCount > 0, isSole: unfaded !== undefined });
    return true;
  }
}
