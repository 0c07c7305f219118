// The proof of a track's start: two starts from rest have the same samples, and no start has more.
// The track is started in two ways, by its link and by a rewind, since one way repeats its own fault.

import {
  around,
  CLEAR_LEVEL,
  findProbe,
  firstDifference,
  firstSound,
  nearest,
  probeFramesOf,
  sameSampleCount,
  samplesOf,
} from "../recording/samples.ts";
import type { Wav } from "../recording/wav-header.ts";
import type { Span } from "./draft.ts";
import type { Hearing, Request, Subject } from "./hearing.ts";
import type { Stage } from "./stage.ts";

/** A start is listened to for this long. Spotify may begin an opened track again after 0.3 s. */
export const START_SEC = 0.2;
/** Two starts are lined up this far into their sound: past a fade, or else past a blend with the track before. */
const PROBES_SEC = [0.02, 0.16];
/** A start may lack this much and still be found in a fuller one. More is a second start, or other sound. */
const MAX_LOSS_SEC = 0.15;
/** A loss up to this is a player's habit, not a dropout: Spotify fades a resume in, and Strawberry drops 5 to 28 ms. */
export const HABITUAL_LOSS_SEC = 0.03;
/** Spotify also fades in a few of its opened starts, so this many must agree with a rewound one before that is trusted. */
const TRUSTED_OPENS = 4;
const MAX_TRIES = 7;
/** Other sound before a start lasts no longer than this. */
const REACH_SEC = 0.6;
/** A loop is told from other music if it comes round within this time. */
const LOOP_SEC = 8;
/** A stream that is connected sounds within this time. */
const CONNECT_SEC = 0.03;

export interface Opening {
  starts: Hearing[];
  tries: { open: number; rewind: number };
  /** What two hearings of this track may differ by: nothing, or the player's dither. */
  tolerance: number;
  /** The start that is proved, and whether the link gave it too. */
  best?: Hearing;
  isOpened?: boolean;
}

export const newOpening = (): Opening => ({ starts: [], tries: { open: 0, rewind: 0 }, tolerance: 0 });

export function noteStart(opening: Opening, { fromMs }: Request, start: Hearing | undefined): void {
  opening.tries[fromMs === undefined ? "open" : "rewind"]++;
  if (start) opening.starts.push(start);
}

/** Whether `samples` are `full`, or less of them, as under a fade or a dropout. */
export const isLessOf = (samples: Float32Array, full: Float32Array, tolerance: number): boolean =>
  samples.every((sample, at) => Math.abs(sample - full[at] / 2) <= Math.abs(full[at] / 2) + tolerance);

/** Compares the starts of one track. */
export function startsIn(wav: Wav, opening: Opening) {
  const frames = (seconds: number): number => Math.round(seconds * wav.rate);
  const probeFrames = probeFramesOf(wav);
  const firstOf = (start: Hearing): number => firstSound({ wav, ...start }, opening.tolerance) ?? start.onsetFrame;

  /** How much later `b` has the samples that `a` has just before `endFrame`. */
  function lineUp(a: Hearing, b: Hearing, afterSec: number): { shift: number; endFrame: number } | undefined {
    const usable = { wav, startFrame: a.onsetFrame + frames(afterSec), endFrame: a.endFrame - probeFrames };
    const frame = firstSound(usable, CLEAR_LEVEL);
    if (frame === undefined) return undefined;
    const nearFrame = frame + b.onsetFrame - a.onsetFrame;
    const found = findProbe(wav, frame, {
      wav,
      startFrame: Math.max(b.startFrame, nearFrame - frames(REACH_SEC)),
      endFrame: Math.min(b.endFrame - probeFrames, nearFrame + frames(REACH_SEC)),
    });
    opening.tolerance = Math.max(opening.tolerance, found.tolerance);
    const other = nearest(found.frames, nearFrame);
    return other === undefined ? undefined : { shift: other - frame, endFrame: frame + probeFrames };
  }
  const lineUpAnyhow = (a: Hearing, b: Hearing) => lineUp(a, b, PROBES_SEC[0]) ?? lineUp(a, b, PROBES_SEC[1]);

  function areSame(a: Hearing, b: Hearing, afterSec = PROBES_SEC[0]): boolean {
    const { shift = 0, endFrame } = (a !== b && lineUp(a, b, afterSec)) || {};
    if (endFrame === undefined) return false;
    const startFrame = Math.min(firstOf(a), firstOf(b) - shift);
    return firstDifference({ wav, startFrame, endFrame }, wav, shift, opening.tolerance) === endFrame;
  }

  /** If `b` is `a` with its first moments faded or dropped: how many seconds later its sound begins. */
  function lossSec(a: Hearing, b: Hearing): number | undefined {
    const { shift = 0, endFrame } = (a !== b && !areSame(a, b) && lineUpAnyhow(a, b)) || {};
    const [startFrame, lateFrames] = [firstOf(a), firstOf(b) - shift - firstOf(a)];
    if (endFrame === undefined || lateFrames < 0 || lateFrames > frames(MAX_LOSS_SEC)) return undefined;
    const [full, less] = [0, shift].map((by) =>
      samplesOf({ wav, startFrame: startFrame + by, endFrame: endFrame + by }),
    );
    return isLessOf(less, full, opening.tolerance) ? lateFrames / wav.rate : undefined;
  }

  /** Whether `a` begins as `b` does, and so differs only because the player started it a second time. */
  function beginsAs(a: Hearing, b: Hearing): boolean {
    const [own, others] = [a, b].map((start) => samplesOf(around(wav, firstOf(start), 2)));
    const field = around(wav, firstOf(b), frames(2 * HABITUAL_LOSS_SEC));
    return (
      sameSampleCount(own, 0, others, 0, own.length, opening.tolerance) === own.length ||
      findProbe(wav, firstOf(a) + frames(PROBES_SEC[0]), field).frames.length > 0
    );
  }

  /** The hearing from the track's first sound on. Where its own first moments are not the proved ones, those go in their place. */
  function withHead(hearing: Hearing): Span[] | undefined {
    const { best, starts } = opening;
    for (const afterSec of best ? PROBES_SEC : []) {
      const { shift = 0, endFrame } = (best && lineUp(best, hearing, afterSec)) ?? {};
      if (!best || endFrame === undefined || !starts.some((other) => areSame(best, other, afterSec))) continue;
      const rest = { startFrame: endFrame + shift, endFrame: hearing.endFrame };
      const headShift = hearing === best || areSame(best, hearing, afterSec) ? shift : undefined;
      // In music that loops, a start that lacks one whole round looks like one that lacks only a fade.
      const probeFrame = rest.startFrame - probeFrames;
      const field = { wav, startFrame: probeFrame, endFrame: probeFrame + frames(LOOP_SEC) };
      const isDistinct = (): boolean =>
        field.endFrame < hearing.endFrame && findProbe(wav, probeFrame, field).frames.length === 1;
      if (headShift === undefined && !starts.some((other) => areSame(hearing, other)) && !isDistinct()) continue;
      return [
        { startFrame: firstOf(best) + (headShift ?? 0), endFrame: endFrame + (headShift ?? 0), isHeardTwice: true },
        rest,
      ];
    }
    return undefined;
  }

  return {
    areSame,
    lossSec,
    beginsAs,
    withHead,
    firstOf,
    areRelated: (a: Hearing, b: Hearing) => lineUpAnyhow(a, b) !== undefined,
  };
}

/**
 * Starts the track until its opening is proved, and resolves to whether it is. `leadSec` is the silence that the track
 * opens with, if that is known: a fade there does no harm. With `isRough`, rewound starts are enough.
 */
export async function proveOpening(
  subject: Subject,
  stage: Stage,
  opening: Opening,
  hearStart: (request: Request) => Promise<Hearing | undefined>,
  { leadSec, isRough }: { leadSec?: number; isRough?: boolean },
): Promise<boolean> {
  const { habits, logger, frames } = stage;
  const { tries } = opening;
  const isHarmless = habits.rewindTrust >= TRUSTED_OPENS || (leadSec ?? 0) > 2 * HABITUAL_LOSS_SEC;
  const neededOpens = isRough ? 0 : isHarmless ? 1 : TRUSTED_OPENS;
  let mayOpen = subject.link !== undefined && !subject.staysInList;
  for (let failedOpens = 0; ; ) {
    const wav = await stage.tape(Math.max(0, ...opening.starts.map(({ endFrame }) => endFrame)));
    const { areSame, lossSec, beginsAs, firstOf } = startsIn(wav, opening);
    // A stream that began elsewhere can lose the same amount twice.
    const starts = opening.starts.filter(
      (start) =>
        !logger
          .strays()
          .some((stray) => stray.frame < start.onsetFrame && stray.endFrame > firstOf(start) - frames(CONNECT_SEC)),
    );
    const isFuller = (a: Hearing, b: Hearing): boolean => lossSec(a, b) !== undefined;
    const borneOut = starts
      .filter((a) => starts.some((b) => areSame(a, b)))
      .sort((a, b) => Number(a.isOpened) - Number(b.isOpened));
    const best = borneOut.find((a) => !borneOut.some((b) => isFuller(b, a)));
    const fuller = starts.find((a) => !borneOut.includes(a) && (best ? [best] : starts).some((b) => isFuller(a, b)));
    const rewound = starts.filter(({ isOpened }) => !isOpened);
    const wishes: [applies: unknown, way: "open" | "rewind"][] = [
      [fuller, fuller?.isOpened ? "open" : "rewind"],
      [!best && tries.open + Number(isRough ?? 0) < tries.rewind, "open"],
      [!best, "rewind"],
      [!best, "open"],
      [best && !best.isOpened && tries.open < neededOpens, "open"],
      [best?.isOpened && !isRough && !rewound.some((other) => isFuller(best, other)) && tries.rewind < 3, "rewind"],
    ];
    const [, way] =
      wishes.find(([applies, one]) => applies && tries[one] < MAX_TRIES && (mayOpen || one === "rewind")) ?? [];
    if (way) {
      const start = await hearStart(way === "open" ? {} : { fromMs: 0 });
      if (way === "open" && !start && ++failedOpens > 1) mayOpen = false;
      continue;
    }
    if (
      !best ||
      borneOut.some(
        (other) => other !== best && !areSame(best, other) && !isFuller(best, other) && !beginsAs(other, best),
      )
    )
      return false;
    const opened = starts.filter((other) => other.isOpened && (other === best || areSame(best, other)));
    if (best.isOpened && rewound.some((other) => (lossSec(best, other) ?? 1) < HABITUAL_LOSS_SEC))
      habits.rewindTrust = Number.NEGATIVE_INFINITY;
    else if (!best.isOpened && leadSec === 0 && !opening.isOpened) habits.rewindTrust += opened.length;
    Object.assign(opening, { best, isOpened: opened.length > 0 });
    return true;
  }
}
