// Takes one track, and proves the take: its start, its middle and its end. docs/takes.md explains the proof.

import { framesOf, splicesOf, united } from "../recording/spans.ts";
import { describeTrack, type PlayerTrack } from "../track/announced.ts";
import { isTrackOfLink } from "../track/identity.ts";
import { parseTrackRef } from "../track/ids.ts";
import { roundingMsOf, timedOf } from "../track/length.ts";
import { withLastingArt } from "./event-log.ts";
import type { Hearing, Subject } from "./hearing.ts";
import { MARK_SEC } from "./marks.ts";
import { BEYOND_SEC, type Draft, headOf } from "./mending.ts";
import { proveOpening } from "./opening.ts";
import { withSilences } from "./padding.ts";
import { reach } from "./player/cue.ts";
import { fromStart, type Outlast, openingOf, openSession, type Session, START_SEC, Unproved } from "./session.ts";
import { settleDoubts } from "./settling.ts";
import type { Stage } from "./stage.ts";
import { startsIn } from "./starts.ts";

const MAX_STARTS = 8;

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
export type TakeResult =
  | { kind: "proved"; endsInSound: boolean; isDithered: boolean }
  | { kind: "unprovable" | "passed over" | "failed"; reason: string };

const endMsOf = ({ lengthMs = 0, roundingMs = 0 }: Subject): number => lengthMs + roundingMs + 1000 * BEYOND_SEC;

async function proveStart({ subject, stage, opening, hear }: Session, headSec?: number): Promise<void> {
  if (await proveOpening(subject, stage, opening, hear, { headSec })) return;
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
    const { runsInto } = startsIn(await stage.tape(hearing.endFrame), opening);
    isKnown = (opening.best ? [opening.best] : opening.starts).some((other) => runsInto(other, hearing));
    return isKnown;
  }
  for (let count = 0; count < MAX_STARTS; count++) {
    const request = {
      ...fromStart(stage),
      untilMs: endMsOf(subject),
      soundSec: START_SEC + 0.1,
      restMs: 300 * count,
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
  const rough = { last: play, mendFrames: [], maxHeadFrames: firstOf(play) - play.startFrame };
  const mark =
    yardstick &&
    headOf(session, { ...rough, spans: [{ startFrame: firstOf(play), endFrame: play.endFrame }] }).marks[0];
  const headSec =
    mark && (Math.abs(mark.headFrames) <= 1 ? 0 : Math.min(mark.headFrames, rough.maxHeadFrames) / stage.rate);
  await proveStart(session, headSec);
  const headed = (): Draft["spans"] | undefined => startsIn(session.wav, opening).withHead(play);
  // In music that loops, a play that lacks its first moments counts only if another start lacks just the same.
  for (let count = 0; count < MAX_STARTS / 2 && !headed(); count++)
    await session.hear({ fromMs: 0, restMs: 300 * count });
  const spans = headed();
  return spans && { ...rough, spans, maxHeadFrames: Math.max(0, splicesOf(spans, 0)[1].shift - play.startFrame) };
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
  stage.habits.hasExactLengths ||= shown.lengthUs !== undefined && roundingMsOf(timedOf(shown)) === 0;
  const listedId = subject.link && !isTrackOfLink(shown, subject.link) ? parseTrackRef(subject.link).id : undefined;
  return withLastingArt({ ...shown, ...(listedId && { listedId }) });
}

/** The player is left at rest. Throws an Interruption, or what `outlast` throws. */
export async function takeTrack(stage: Stage, subject: Subject, rules: Rules): Promise<TakeResult> {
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
    draft = await settleDoubts(session, draft, { verify: rules.verify, retakes: rules.retakes - retakeCount, retake });

    const { spans, headFrames, endsInSound } = withSilences(session, draft);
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
      mendFrames: mends.map(({ startFrame }) => startFrame + headFrames),
      retakeCount,
    });
    if (rules.verify && opening.tolerance > 0) logger.say("warn", NEVER_THE_SAME);
    return { kind: "proved", endsInSound, isDithered: opening.tolerance > 0 };
  } catch (error) {
    if (!(error instanceof Unproved)) throw error;
    return { kind: error.kind, reason: error.message };
  }
}
