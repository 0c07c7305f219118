// Hears each doubtful place of a take again, its end among them, until every one is confirmed or mended.

import type { Stretch } from "../recording/samples.ts";
import { firstSound } from "../recording/samples.ts";
import { between, framesOf, joined, splicesOf } from "../recording/spans.ts";
import type { PlayerTrack } from "../track/announced.ts";
import { isSameTrack } from "../track/identity.ts";
import {
  type Comparison,
  compare,
  doubtsIn,
  firstOf,
  lineUp,
  PAD_SEC,
  probeAfter,
  probeBefore,
  rejoinOf,
  type Span,
  withHeardTwice,
} from "./draft.ts";
import { CHECK_SEC, type Ending, findEnding } from "./ending.ts";
import type { Hearing } from "./hearing.ts";
import { agreeing, marksOf, ROUGH_SEC } from "./marks.ts";
import { fromStart, headByReadings, hearOpening, positionAt, type Session } from "./session.ts";
import { startsIn } from "./starts.ts";

/** A hearing begins this long before the sound by which it is found, and goes on this long after it. */
const MARGIN_SEC = 0.3;
/** A length that is not rounded is right to within this. An MP3's may count the encoder's delay. */
const LENGTH_SLACK_SEC = 0.15;
/** A doubt this near the end is heard through to the end. */
const NEAR_END_SEC = 2;
/** How far a hearing goes beyond the latest end that the length allows. */
export const BEYOND_SEC = ROUGH_SEC + CHECK_SEC + 0.15;

export interface Draft {
  spans: Span[];
  /** The hearing that the last span is from. */
  last: Hearing;
  /** The most silence that the track can open with: the time from the order to play to its first sound. */
  maxHeadFrames: number;
  /** Once two hearings agree on it. The spans then stop where its silence does. */
  ending?: Ending;
  /** Where a hearing's samples went in place of the take's. */
  mendFrames: number[];
}

/** How much is heard again. Each is tried when the one before cannot settle the doubt. */
export type Extent = "place" | "to the end" | "whole";

const doubtsOf = ({ stage, suspects }: Session, spans: Span[]): Stretch[] =>
  doubtsIn(spans, [...suspects, ...stage.logger.incidents()], stage.rate);

/** The silence that the track opens with, and the marks that agree on it if there are any. */
export function headOf(session: Session, { spans, maxHeadFrames }: Draft) {
  const { wav, hearings } = session;
  const byReadings = headByReadings(session, spans, doubtsOf(session, spans)[0]?.startFrame ?? framesOf(spans));
  const roughFrames = Math.max(0, Math.min(maxHeadFrames, byReadings ?? maxHeadFrames));
  const marks = marksOf(wav, joined(wav, spans), hearings, roughFrames);
  const agreed = agreeing(marks);
  return { frames: agreed.length > 1 ? agreed[0].headFrames : roughFrames, marks, agreed };
}

/** The frames of the take between which the track's length ends. */
function endWindowOf(session: Session, draft: Draft): Stretch {
  const { stage, subject } = session;
  const { lengthMs = 0, roundingMs = 0 } = subject;
  const head = headOf(session, draft);
  const slackFrames = stage.frames(roundingMs / 1000 + (head.agreed.length > 1 ? LENGTH_SLACK_SEC : ROUGH_SEC));
  const frame = stage.frames(lengthMs / 1000) - head.frames;
  return { startFrame: Math.max(1, frame - slackFrames), endFrame: frame + slackFrames };
}

/** The first place that is still to be heard again. The end always is, and reaches to infinity. */
export function nextDoubt(session: Session, draft: Draft): Stretch | undefined {
  const { spans, ending } = draft;
  const doubts = doubtsOf(session, spans);
  const endFrame = ending ? undefined : Math.min(framesOf(spans), endWindowOf(session, draft).startFrame);
  const end = endFrame === undefined ? [] : [{ startFrame: endFrame, endFrame: Number.POSITIVE_INFINITY }];
  return firstOf([...doubts, ...end], session.stage.rate);
}

function endingOf(session: Session, draft: Draft, window: Stretch): Promise<Ending | undefined> | undefined {
  const { wav, subject, opening, stage } = session;
  const { spans, last } = draft;
  const take = { wav: joined(wav, spans), startFrame: 0, endFrame: framesOf(spans) };
  const frames = window.endFrame - window.startFrame + stage.frames(CHECK_SEC);
  const hearNext = async (next: PlayerTrack, isRough: boolean) =>
    isSameTrack(subject.shown ?? {}, next)
      ? { ...take, tolerance: opening.tolerance, isWhole: opening.isOpened === true }
      : hearOpening(session, next, frames, isRough);
  const byPosition = last.nextFrame && last.nextFrame - splicesOf(spans, 0)[spans.length - 1].shift;
  const hintFrame = subject.roundingMs ? byPosition : (window.startFrame + window.endFrame) / 2;
  const { next } = last;
  return next && findEnding(take, window, opening.tolerance, (isRough) => hearNext(next, isRough), hintFrame);
}

/** If the take and the hearing end alike, the take with that ending. */
async function withEnding(session: Session, draft: Draft, heard: Draft, { fromFrame, partFrame }: Comparison) {
  const window = endWindowOf(session, draft);
  // The hearing's comes first, since the player still has its next track loaded.
  const theirs = partFrame > 0 && (await endingOf(session, heard, window));
  const ours = theirs && partFrame >= theirs.soundEndFrame && (await endingOf(session, draft, window));
  if (!theirs || !ours) return { isHearingEnded: Boolean(theirs) };
  const [startFrame, soundEndFrame] = [ours, theirs].map((one) => one.soundEndFrame).sort((a, b) => a - b);
  // Under dither, the last sound is not quite the same frame each time.
  const disputed = { wav: joined(session.wav, draft.spans), startFrame, endFrame: soundEndFrame };
  if (partFrame < soundEndFrame || firstSound(disputed, 2 * session.opening.tolerance) !== undefined)
    return { isHearingEnded: true };
  const ending = { ...ours, silenceEndFrame: Math.max(ours.silenceEndFrame, ours.soundEndFrame) };
  const spans = withHeardTwice(between(draft.spans, 0, ending.silenceEndFrame), fromFrame, ending.silenceEndFrame);
  return { isHearingEnded: true, ended: { ...draft, spans, ending } };
}

export interface Step {
  draft: Draft;
  hearing?: Hearing;
  /** Set if the doubt cannot be settled by a hearing as short as this one. */
  needs?: Extent;
}

/** What is to be heard for this doubt, and the probes on its two sides. `leeway` widens it after a hearing that was of no use. */
export function planFor(session: Session, draft: Draft, doubt: Stretch, extent: Extent, leeway: number) {
  const { stage, subject, wav } = session;
  const { lengthMs = 0, roundingMs = 0 } = subject;
  const [audio, headFrames] = [joined(wav, draft.spans), headOf(session, draft).frames];
  const msOf = (frames: number): number => (1000 * frames) / stage.rate;
  const marginMs = 1000 * MARGIN_SEC * (1 + leeway + 2 * Number(stage.habits.dropsAfterSeek ?? 0));
  const before = extent === "whole" ? undefined : probeBefore(audio, doubt);
  // A seek must land in sound, and on a position that is a whole frame at any usual rate.
  const fromMs =
    before !== undefined && msOf(before) > 2 * marginMs
      ? 20 * Math.floor((msOf(before + headFrames) - marginMs) / 20)
      : 0;
  const after = extent === "place" ? probeAfter(audio, doubt, framesOf(draft.spans)) : undefined;
  const afterPosition =
    after === undefined ? undefined : positionAt(session, between(draft.spans, after)[0].startFrame);
  const isInner = afterPosition !== undefined && msOf(afterPosition) < lengthMs - roundingMs - 1000 * NEAR_END_SEC;
  return {
    fromMs,
    untilMs: isInner ? msOf(afterPosition) + 2 * marginMs : lengthMs + roundingMs + 1000 * BEYOND_SEC * (1 + leeway),
    before: before ?? 0,
    intoFrames: (before ?? 0) + headFrames - stage.frames(fromMs / 1000),
    after: isInner ? { frame: after ?? 0, nearFrame: afterPosition - headFrames } : undefined,
  };
}

/** Hears the doubt again. Where the hearing has the same samples, the take is confirmed. Where it has better ones, those go in. */
export async function hearAgain(
  session: Session,
  draft: Draft,
  plan: ReturnType<typeof planFor>,
  leeway: number,
): Promise<Step> {
  const { stage, opening } = session;
  const { fromMs, untilMs, before, intoFrames, after } = plan;
  const hearing = await session.hear({
    ...(fromMs > 0 ? { fromMs } : fromStart(stage)),
    untilMs,
    restMs: 300 * leeway,
  });
  if (!hearing) return { draft, needs: "whole" };
  const { wav } = session;
  const headed = fromMs === 0 ? startsIn(wav, opening).withHead(hearing) : undefined;
  const compared =
    fromMs === 0
      ? headed && compare(wav, draft.spans, headed, 0, opening.tolerance)
      : lineUp(wav, draft.spans, before, hearing, intoFrames, opening.tolerance);
  if (!compared) return { draft, hearing };
  const { heard, fromFrame, partFrame, isDistinct } = compared;

  const reachesEnd = after === undefined;
  const { ended, isHearingEnded } =
    reachesEnd && !draft.ending
      ? await withEnding(session, draft, { ...draft, spans: heard, last: hearing }, compared)
      : { ended: undefined, isHearingEnded: false };
  if (ended) return { draft: ended, hearing };
  // Two faults can begin inside one silence of the music, so the sound after it must agree too.
  const isOver = partFrame === framesOf(draft.spans) && draft.ending;
  const sureFrame = isOver ? partFrame : Math.max(fromFrame, partFrame - stage.frames(PAD_SEC));
  const confirmed = { ...draft, spans: withHeardTwice(draft.spans, fromFrame, sureFrame) };
  if (isOver || partFrame === framesOf(heard) || (after && sureFrame >= after.frame))
    return { draft: confirmed, hearing };

  const isDoubted = (spans: Span[]): boolean =>
    doubtsOf(session, spans).some(({ startFrame, endFrame }) => startFrame <= partFrame && partFrame < endFrame);
  const isAtEnd = partFrame >= Math.min(framesOf(draft.spans), endWindowOf(session, draft).startFrame);
  const isTakesFault = isDoubted(draft.spans) || (isAtEnd && !draft.ending && (isHearingEnded || !draft.last.next));
  if (!isTakesFault && (isDoubted(heard) || isAtEnd)) return { draft: confirmed, hearing };
  if (!isDistinct)
    return { draft: confirmed, hearing, needs: isAtEnd && !isDoubted(draft.spans) ? undefined : "whole" };
  const rejoinFrame = after && rejoinOf(wav, draft.spans, after.frame, compared, after.nearFrame);
  if (after && rejoinFrame === undefined)
    return { draft: confirmed, hearing, needs: isDoubted(heard) ? undefined : "to the end" };

  const patch = between(heard, sureFrame, rejoinFrame).map(({ startFrame, endFrame }) => ({ startFrame, endFrame }));
  // Nothing says which of the two is right, so a third hearing must.
  if (!isTakesFault) session.suspects.push(...between(heard, sureFrame, partFrame + 1));
  const mended = {
    ...draft,
    spans: [...between(confirmed.spans, 0, sureFrame), ...patch, ...(after ? between(draft.spans, after.frame) : [])],
    mendFrames: [...draft.mendFrames, partFrame],
  };
  if (!after) return { draft: { ...mended, last: hearing, ending: undefined }, hearing };
  const by = framesOf(mended.spans) - framesOf(draft.spans);
  const ending = draft.ending && {
    soundEndFrame: draft.ending.soundEndFrame + by,
    silenceEndFrame: draft.ending.silenceEndFrame + by,
  };
  return { draft: { ...mended, ending }, hearing };
}
