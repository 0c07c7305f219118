// Chooses one hearing after another, until nothing in a take is in doubt.

import type { Stretch } from "../recording/samples.ts";
import { between, framesOf } from "../recording/spans.ts";
import { formatClock } from "../system/format.ts";
import { disputed, MARK_SEC } from "./marks.ts";
import { type Draft, type Extent, headOf, hearAgain, nextDoubt, planFor } from "./mending.ts";
import { type Session, Unproved } from "./session.ts";
import { Interruption } from "./stage.ts";

/** So many hearings in a row that settle nothing end the work, and so do so many in all. */
const MAX_HEARINGS = { useless: 9, all: 60 };
const EXTENTS: Extent[] = ["place", "place", "place", "to the end", "to the end", "whole"];
/** Two marks that disagree are moved together until they are this near, and what lies between is heard again. */
const DISPUTE_SEC = 6;
const MAX_MARKS = 12;
/** The sound server reports a missed cycle, and the capture a loss, within this time. */
const REPORT_SEC = 2.3;
/** A hearing is a retake if it is longer than this, and than half of the track. */
const MIN_RETAKE_MS = 5000;

interface Allowance {
  /** How often most of the track may be played again. With `verify`, once more. */
  retakes: number;
  verify: boolean;
  retake(reason: string): void;
}

/** Audio that is lost without a silence or a report makes two marks disagree. Resolves to whether there is more to hear. */
async function checkMarks(session: Session, draft: Draft): Promise<boolean> {
  const { stage, hearings } = session;
  const { habits } = stage;
  const { marks, agreed, frames: headFrames } = headOf(session, draft);
  // Two seeks can agree by chance.
  if (marks.length - agreed.length > 1 && disputed(marks).length > 1) habits.seeks ??= "roughly";
  if (agreed.length > 2) habits.seeks ??= "exactly";
  const isOpen = ({ startFrame, endFrame }: Stretch): boolean =>
    between(draft.spans, startFrame, endFrame).some((span) => !span.isHeardTwice);
  const dispute = disputed(marks).find(isOpen);
  const isNarrow = dispute !== undefined && dispute.endFrame - dispute.startFrame < stage.frames(DISPUTE_SEC);
  if (isNarrow && habits.seeks === "exactly")
    return session.suspects.push(...between(draft.spans, dispute.startFrame, dispute.endFrame)) > 0;
  const markCount = hearings.filter(({ fromMs }) => fromMs > 0).length;
  const wanted =
    habits.seeks === "exactly"
      ? dispute
      : habits.seeks === undefined &&
        marks.length > 1 &&
        (dispute ?? { startFrame: marks[0].frame, endFrame: marks[1].frame });
  if (!wanted || markCount >= MAX_MARKS + draft.mendFrames.length) return false;
  // Not the very middle, so that a mark which gave nothing is not made again.
  const frame = wanted.startFrame + (wanted.endFrame - wanted.startFrame) * (0.45 + 0.01 * markCount);
  const fromMs = 20 * Math.round((50 * (frame + headFrames)) / stage.rate);
  return (await session.hear({ fromMs, soundSec: MARK_SEC.heard })) !== undefined;
}

/** Resolves to the next doubt, once the marks agree and every late report has come. */
async function awaitDoubt(session: Session, draft: Draft): Promise<Stretch | "marked" | undefined> {
  const { stage } = session;
  const doubt = nextDoubt(session, draft);
  if (doubt) return doubt;
  if (await checkMarks(session, draft)) return "marked";
  const onceFrame = Math.max(0, ...draft.spans.map(({ isHeardTwice, endFrame }) => (isHeardTwice ? 0 : endFrame)));
  await stage.until(() => stage.now() > onceFrame + stage.frames(REPORT_SEC), 1000 * REPORT_SEC);
  return nextDoubt(session, draft);
}

/** Resolves to the take, with no doubt left. */
export async function settleDoubts(session: Session, first: Draft, allowance: Allowance): Promise<Draft> {
  const { stage, subject } = session;
  const msOf = (frames: number): number => (1000 * frames) / stage.rate;
  let draft = first;
  let { retakes: retakesLeft, verify: isVerifying } = allowance;
  let uselessCount = 0;
  let overlapCount = Number(first.last.isOverlapped ?? 0);
  let needs: Extent | undefined;

  function isRetake({ fromMs, untilMs }: { fromMs: number; untilMs: number }): boolean {
    const heardMs = Math.min(untilMs, msOf(framesOf(draft.spans))) - fromMs;
    return heardMs > Math.max(MIN_RETAKE_MS, (subject.lengthMs ?? 0) / 2);
  }

  function choosePlan(doubt: Stretch, leeway: number): ReturnType<typeof planFor> {
    const extent = needs ?? EXTENTS[Math.min(uselessCount, EXTENTS.length - 1)];
    const plans = [extent, "place" as const].map((one) => planFor(session, draft, doubt, one, leeway));
    const plan = plans.find((one) => !isRetake(one) || retakesLeft > 0 || isVerifying);
    const suspicion = `It may have a dropout at ${formatClock(doubt.startFrame / stage.rate)}`;
    if (!plan) throw new Unproved("failed", `${suspicion}, and its retakes are used up.`);
    if (isRetake(plan) && !isVerifying) allowance.retake(`${suspicion}, which only a second take can settle.`);
    return plan;
  }

  for (let count = 0; count < MAX_HEARINGS.all && uselessCount < MAX_HEARINGS.useless; count++) {
    const doubt = await awaitDoubt(session, draft);
    if (!doubt) return draft;
    if (doubt === "marked") continue;
    const leeway = Math.min(uselessCount, 3);
    const plan = choosePlan(doubt, leeway);
    // Repeating the track puts a known sound after its end. Where that does not show the end, what else follows it may.
    if (!subject.staysInList) await stage.set("LoopStatus", uselessCount % 4 < 2 ? "Track" : "None");
    const step = await hearAgain(session, draft, plan, leeway);
    const { hearing } = step;

    if (hearing && isRetake({ ...plan, untilMs: plan.fromMs + msOf(hearing.endFrame - hearing.onsetFrame) })) {
      if (!isVerifying) retakesLeft--;
      isVerifying = false;
    }
    if (hearing?.isOverlapped && !step.draft.ending && ++overlapCount > 1) throw new Interruption("crossfade");
    const later = nextDoubt(session, step.draft);
    const isSettled =
      !later || later.startFrame > doubt.startFrame + stage.frames(0.5) || later.endFrame < doubt.endFrame;
    const isMended = step.draft.mendFrames.length > draft.mendFrames.length;
    // A hearing that the network broke off says nothing about the doubt. Mends that settle nothing count in part.
    const isExcused = hearing?.isStalled || (isMended && uselessCount === 0 && count % 2 === 0);
    uselessCount = isSettled ? 0 : uselessCount + Number(!isExcused);
    needs = step.needs ?? (isSettled || isMended ? undefined : needs);
    draft = step.draft;
  }
  const frame = nextDoubt(session, draft)?.startFrame ?? 0;
  throw new Unproved("failed", `No two hearings of it agree from ${formatClock(frame / stage.rate)} on.`);
}
