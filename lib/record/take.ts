// Takes one track, and proves the take: its start, its middle and its end. docs/takes.md explains the proof.

import { reach } from "../player/cue.ts";
import { CLEAR_LEVEL, lastSound, type Stretch } from "../recording/samples.ts";
import { between, framesOf, joined, splicesOf, united } from "../recording/spans.ts";
import { formatClock } from "../system/format.ts";
import { describeTrack, type PlayerTrack } from "../track/announced.ts";
import { isTrackOfLink } from "../track/identity.ts";
import { parseTrackRef } from "../track/ids.ts";
import { roundingMsOf, timedOf } from "../track/length.ts";
import { withLastingArt } from "./event-log.ts";
import type { Hearing, Subject } from "./hearing.ts";
import { disputed, MARK_SEC, ROUGH_SEC } from "./marks.ts";
import { BEYOND_SEC, type Draft, type Extent, hearAgain, leadOf, nextDoubt, planFor } from "./mending.ts";
import { proveOpening } from "./opening.ts";
import { fromStart, type Outlast, openingOf, openSession, type Session, START_SEC } from "./session.ts";
import { Interruption, type Stage } from "./stage.ts";
import { HABITUAL_LOSS_SEC, startsIn } from "./starts.ts";

const MAX_STARTS = 8;
/** So many hearings in a row that settle nothing end the work, and so do so many in all. */
const MAX_HEARINGS = { useless: 9, all: 60 };
const EXTENTS: Extent[] = ["place", "place", "place", "to the end", "to the end", "whole"];
/** Two marks that disagree are moved together until they are this near, and what lies between is heard again. */
const DISPUTE_SEC = 6;
const MAX_MARKS = 12;
/** The sound server reports a missed cycle, and the capture a loss, within this time. */
const REPORT_SEC = 2.3;
/** A leading silence by the position's readings may be this long where there is none. */
const ROUGH_LEAD_SEC = 0.2;

const NEVER_THE_SAME =
  "The player never gives the same samples twice, so nothing can be verified. Turn off its dither and effects. Each track is now taken once.";

export interface Rules {
  /** How often the whole track may be played again. */
  retakes: number;
  verify: boolean;
  outlast: Outlast;
  /** Is asked once the player names the track. A reason passes the track over. */
  whyNot?(track: PlayerTrack, lengthMs: number): Promise<string | undefined>;
}

/** "unprovable": the player gives no two like hearings, or no length, so only inference can cut this track. */
export type Outcome =
  | { kind: "proved"; endsInSound: boolean; isDithered: boolean }
  | { kind: "unprovable" | "passed over" | "failed"; reason: string };

class Unproved extends Error {
  constructor(
    readonly kind: "unprovable" | "failed",
    reason: string,
  ) {
    super(reason);
  }
}

const endMsOf = ({ lengthMs = 0, roundingMs = 0 }: Subject): number => lengthMs + roundingMs + 1000 * BEYOND_SEC;

async function proveStart({ subject, stage, opening, hear }: Session, leadSec?: number): Promise<void> {
  if (await proveOpening(subject, stage, opening, hear, { leadSec })) return;
  const isResampled = stage.logger.faultAmong(["resampled"]) !== undefined;
  throw new Unproved(
    stage.habits.isRepeatable && !isResampled ? "failed" : "unprovable",
    "No two starts of it agree on its opening.",
  );
}

/** Plays the track from its beginning to a little beyond its end. It starts afresh unless it begins as the earlier starts did. */
async function playThrough(session: Session): Promise<Hearing> {
  const { stage, subject, opening } = session;
  let isKnown = false;
  async function mayGoOn(hearing: Hearing): Promise<boolean> {
    const { leadsInto } = startsIn(await stage.tape(hearing.endFrame), opening);
    isKnown = (opening.best ? [opening.best] : opening.starts).some((other) => leadsInto(other, hearing));
    return isKnown;
  }
  for (let count = 0; count < MAX_STARTS; count++) {
    const request = {
      ...fromStart(stage),
      untilMs: endMsOf(subject),
      soundSec: START_SEC + 0.1,
      settleMs: 300 * count,
      mayGoOn,
    };
    const hearing = await session.hear(request);
    if (hearing && isKnown) return hearing;
    await proveStart(session);
  }
  throw new Unproved("failed", "It never began as it was proved to.");
}

/** The take that a play gives, once the track's opening is proved. */
async function draftOf(session: Session, play: Hearing, yardstick: Hearing | undefined): Promise<Draft | undefined> {
  const { stage, opening } = session;
  const { firstOf } = startsIn(session.wav, opening);
  const rough = { last: play, mendFrames: [], maxLeadFrames: firstOf(play) - play.startFrame };
  const mark =
    yardstick &&
    leadOf(session, { ...rough, spans: [{ startFrame: firstOf(play), endFrame: play.endFrame }] }).marks[0];
  const leadSec =
    mark && (Math.abs(mark.leadFrames) <= 1 ? 0 : Math.min(mark.leadFrames, rough.maxLeadFrames) / stage.rate);
  await proveStart(session, leadSec);
  const headed = (): Draft["spans"] | undefined => startsIn(session.wav, opening).withHead(play);
  // In music that loops, a play that lacks its first moments counts only if another start lacks just the same.
  for (let count = 0; count < MAX_STARTS / 2 && !headed(); count++)
    await session.hear({ fromMs: 0, settleMs: 300 * count });
  const spans = headed();
  return spans && { ...rough, spans, maxLeadFrames: Math.max(0, splicesOf(spans, 0)[1].shift - play.startFrame) };
}

/** Audio that is lost without a silence or a report makes two marks disagree. Resolves to whether there is more to hear. */
async function checkMarks(session: Session, draft: Draft): Promise<boolean> {
  const { stage, hearings } = session;
  const { habits } = stage;
  const { marks, agreed, frames: leadFrames } = leadOf(session, draft);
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
  const fromMs = 20 * Math.round((50 * (frame + leadFrames)) / stage.rate);
  return (await session.hear({ fromMs, soundSec: MARK_SEC.heard })) !== undefined;
}

/** Hears each doubt again until none is left. Resolves to the take, and how often most of it was played again. */
async function settleDoubts(
  session: Session,
  first: Draft,
  rules: Rules,
  retake: (reason: string) => void,
): Promise<Draft> {
  const { stage, subject } = session;
  const { lengthMs = 0 } = subject;
  let [draft, uselessCount, overlapCount, retakesLeft] = [
    first,
    0,
    Number(first.last.isOverlapped ?? 0),
    rules.retakes,
  ];
  let needs: Extent | undefined;
  let isVerifying = rules.verify;
  for (let count = 0; count < MAX_HEARINGS.all && uselessCount < MAX_HEARINGS.useless; count++) {
    const doubt = nextDoubt(session, draft);
    if (!doubt) {
      if (await checkMarks(session, draft)) continue;
      const onceFrame = Math.max(0, ...draft.spans.map(({ isHeardTwice, endFrame }) => (isHeardTwice ? 0 : endFrame)));
      await stage.until(() => stage.now() > onceFrame + stage.frames(REPORT_SEC), 1000 * REPORT_SEC);
      if (!nextDoubt(session, draft)) return draft;
      continue;
    }
    const isRetake = ({ fromMs, untilMs }: { fromMs: number; untilMs: number }): boolean =>
      Math.min(untilMs, (1000 * framesOf(draft.spans)) / stage.rate) - fromMs > Math.max(5000, lengthMs / 2);
    const leeway = Math.min(uselessCount, 3);
    const plans = [needs ?? EXTENTS[Math.min(uselessCount, EXTENTS.length - 1)], "place" as const].map((extent) =>
      planFor(session, draft, doubt, extent, leeway),
    );
    const plan = plans.find((one) => !isRetake(one) || retakesLeft > 0 || isVerifying);
    const at = formatClock(doubt.startFrame / stage.rate);
    if (!plan) throw new Unproved("failed", `It may have a dropout at ${at}, and its retakes are used up.`);
    if (isRetake(plan) && !isVerifying) retake(`It may have a dropout at ${at}, which only a second take can settle.`);
    // Repeating the track puts a known sound after its end. Where that does not show the end, what else follows it may.
    if (!subject.staysInList) await stage.set("LoopStatus", uselessCount % 4 < 2 ? "Track" : "None");
    const step = await hearAgain(session, draft, plan, leeway);
    const heardMs = step.hearing ? (1000 * (step.hearing.endFrame - step.hearing.onsetFrame)) / stage.rate : 0;
    if (isRetake({ ...plan, untilMs: plan.fromMs + heardMs }))
      [retakesLeft, isVerifying] = [retakesLeft - Number(!isVerifying), false];
    if (step.hearing?.isOverlapped && !step.draft.ending && ++overlapCount > 1) throw new Interruption("crossfade");
    const laterDoubt = nextDoubt(session, step.draft);
    const isSettled =
      !laterDoubt ||
      laterDoubt.startFrame > doubt.startFrame + stage.frames(0.5) ||
      laterDoubt.endFrame < doubt.endFrame;
    const isMended = step.draft.mendFrames.length > draft.mendFrames.length;
    // A hearing that the network broke off says nothing about the doubt.
    uselessCount = isSettled
      ? 0
      : step.hearing?.isStalled || (isMended && uselessCount === 0 && count % 2 === 0)
        ? uselessCount
        : uselessCount + 1;
    [draft, needs] = [step.draft, step.needs ?? (isSettled || isMended ? undefined : needs)];
  }
  const frame = nextDoubt(session, draft)?.startFrame ?? 0;
  throw new Unproved("failed", `No two hearings of it agree from ${formatClock(frame / stage.rate)} on.`);
}

/** The take's spans, with the silences that make up the track's length. */
function withSilences(session: Session, draft: Draft): { spans: Stretch[]; leadFrames: number; endsInSound: boolean } {
  const { stage, subject, wav, opening } = session;
  const { frames } = stage;
  const { soundEndFrame = 0, silenceEndFrame = 0 } = draft.ending ?? {};
  const lead = leadOf(session, draft);
  const isExact = stage.habits.seeks === "exactly" && lead.agreed.length > 1;
  const [{ startFrame }] = draft.spans;
  const reachFrames = Math.max(draft.maxLeadFrames, lead.frames) + frames(ROUGH_LEAD_SEC);
  const before = { wav, startFrame: startFrame - reachFrames, endFrame: startFrame };
  const maxLeadFrames = startFrame - 1 - (lastSound(before, opening.tolerance) ?? Math.max(0, before.startFrame) - 1);
  const spareFrames = frames((subject.lengthMs ?? 0) / 1000) - soundEndFrame;
  const last = { wav: joined(wav, draft.spans), startFrame: soundEndFrame - frames(0.01), endFrame: soundEndFrame };
  const endsInSound = lastSound(last, CLEAR_LEVEL / 4) !== undefined;

  let leadFrames = lead.frames > frames(isExact ? 0.001 : ROUGH_LEAD_SEC) ? lead.frames : 0;
  // The position may have run on in silence, beyond a length that is cut down to the second.
  const playedFrames = Math.max(0, ...draft.last.readings.map(({ positionFrames }) => Math.round(positionFrames)));
  const runFrames = subject.roundingMs ? playedFrames - leadFrames - soundEndFrame : 0;
  let tailFrames = Math.max(
    0,
    Math.min(Math.max(spareFrames - leadFrames, runFrames), silenceEndFrame - soundEndFrame),
  );
  // A gapless album must get no silence at its joins. So a tail that may be only an error of measuring is not added.
  const errorFrames = frames((subject.roundingMs ?? 0) / 2000 + (isExact ? HABITUAL_LOSS_SEC : ROUGH_LEAD_SEC + 0.05));
  const mayBeLead = subject.roundingMs
    ? runFrames < frames(ROUGH_SEC)
    : spareFrames <= draft.maxLeadFrames + frames(HABITUAL_LOSS_SEC);
  const droppedFrames = lead.frames - leadFrames;
  if (endsInSound && tailFrames - droppedFrames < errorFrames && mayBeLead) tailFrames = 0;
  if (!subject.roundingMs && (leadFrames > 0 || spareFrames - tailFrames > frames(0.005)))
    leadFrames = spareFrames - tailFrames;
  leadFrames = Math.max(0, Math.min(leadFrames, maxLeadFrames));
  const spans = [
    { startFrame: startFrame - leadFrames, endFrame: startFrame },
    ...between(draft.spans, 0, soundEndFrame + tailFrames),
  ];
  return { spans: united(spans), leadFrames, endsInSound: endsInSound && tailFrames === 0 };
}

/** Loads the track, and learns its name and its length. Resolves to what the log is to say of it. */
async function introduce(session: Session): Promise<PlayerTrack> {
  const { stage, subject } = session;
  const { player } = stage;
  await stage.until(async () => Boolean(player.state.track?.lengthUs) || void (await player.refresh()) || false, 3000);
  const isThere = (await reach(subject, stage)) === "loaded";
  const shown = (isThere && player.state.track) || (subject.shown ?? {});
  const { lengthMs = timedOf(shown).lengthMs, isLengthExact } = await stage.describe(shown);
  Object.assign(subject, { shown, lengthMs, roundingMs: roundingMsOf({ lengthMs, isLengthExact }) });
  const listedId = subject.link && !isTrackOfLink(shown, subject.link) ? parseTrackRef(subject.link).id : undefined;
  return withLastingArt({ ...shown, ...(listedId && { listedId }) });
}

/** The player is left at rest. Throws an Interruption, or what `outlast` throws. */
export async function takeTrack(stage: Stage, subject: Subject, rules: Rules): Promise<Outcome> {
  const { logger, habits, frames } = stage;
  const session = openSession(stage, subject, rules.outlast, openingOf(stage, subject));
  const { opening } = session;

  // The first start. A track that followed the last one has had two already.
  const first =
    (subject.link && !subject.staysInList && opening.starts.length === 0 && (await session.hear({}))) ||
    (await session.hear({ fromMs: 0 }));
  const track = await introduce(session);
  const { lengthMs } = subject;
  const whyNot = await rules.whyNot?.(track, lengthMs ?? 0);
  if (whyNot) return { kind: "passed over", reason: whyNot };
  if (!first || !lengthMs)
    return { kind: "unprovable", reason: first ? "Its length is not known." : "The player cannot rewind it." };
  const playFrame = logger.begin(track);

  let retakeCount = 0;
  function retake(reason: string): void {
    retakeCount++;
    logger.note({ type: "retake", frame: stage.now(), playFrame, title: track.title ?? "", reason });
    logger.say("info", `Taking ${describeTrack(track)} again. ${reason}`);
  }

  try {
    // A first mark, just after the opening. The hearing of the end gives the last.
    const markMs =
      20 * Math.round(Math.min(lengthMs / 2, (1000 * (first.onsetFrame - first.startFrame)) / stage.rate + 500) / 20);
    const yardstick =
      habits.seeks === "roughly" ? undefined : await session.hear({ fromMs: markMs, soundSec: MARK_SEC.heard });

    // The take, and the proof of its start.
    await stage.set("LoopStatus", "Track");
    let draft = await draftOf(session, await playThrough(session), yardstick);
    while (!draft) {
      const reason = "Its opening is not the one that was proved.";
      if (retakeCount >= rules.retakes) throw new Unproved("failed", reason);
      retake(reason);
      draft = await draftOf(session, await playThrough(session), yardstick);
    }

    // The proof of its middle and its end. With --verify, all of it is in doubt.
    if (rules.verify) session.suspects.push({ startFrame: 0, endFrame: Number.POSITIVE_INFINITY });
    draft = await settleDoubts(session, draft, { ...rules, retakes: rules.retakes - retakeCount }, retake);

    const { spans, leadFrames, endsInSound } = withSilences(session, draft);
    const soundEndFrame = draft.ending?.soundEndFrame ?? 0;
    const mends = united(
      draft.mendFrames
        .filter((frame) => frame < soundEndFrame)
        .sort((a, b) => a - b)
        .map((frame) => ({ startFrame: frame, endFrame: frame })),
      frames(1),
    );
    const heardTwiceFrames = framesOf(draft.spans.filter(({ isHeardTwice }) => isHeardTwice));
    const isVerified = opening.tolerance === 0 && heardTwiceFrames === framesOf(draft.spans);
    const shown = {
      startCount: opening.starts.length,
      hearingCount: session.hearings.length,
      heardTwiceFrames,
      isVerified,
    };
    logger.take({
      track,
      spans,
      shown,
      mendFrames: mends.map(({ startFrame }) => startFrame + leadFrames),
      retakeCount,
    });
    if (rules.verify && opening.tolerance > 0) logger.say("warn", NEVER_THE_SAME);
    return { kind: "proved", endsInSound, isDithered: opening.tolerance > 0 };
  } catch (error) {
    if (!(error instanceof Unproved)) throw error;
    return { kind: error.kind, reason: error.message };
  }
}
