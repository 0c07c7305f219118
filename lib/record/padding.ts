// The silences before and after a take's sound, which make up the track's length.

import { CLEAR_LEVEL, lastSound, type Stretch } from "../recording/samples.ts";
import { between, joined, united } from "../recording/spans.ts";
import { ROUGH_SEC } from "./marks.ts";
import { type Draft, headOf } from "./mending.ts";
import type { Session } from "./session.ts";
import { HABITUAL_LOSS_SEC } from "./starts.ts";

/** A leading silence by the position's readings may be this long where there is none. */
const ROUGH_HEAD_SEC = 0.2;

export function withSilences(
  session: Session,
  draft: Draft,
): { spans: Stretch[]; headFrames: number; endsInSound: boolean } {
  const { stage, subject, wav, opening } = session;
  const { frames } = stage;
  const { soundEndFrame = 0, silenceEndFrame = 0 } = draft.ending ?? {};
  const roundingMs = stage.habits.hasExactLengths ? 0 : (subject.roundingMs ?? 0);
  const head = headOf(session, draft);
  const isExact = stage.habits.seeks === "exactly" && head.agreed.length > 1;
  const [{ startFrame }] = draft.spans;
  const reachFrames = Math.max(draft.maxHeadFrames, head.frames) + frames(ROUGH_HEAD_SEC);
  const before = { wav, startFrame: startFrame - reachFrames, endFrame: startFrame };
  const maxHeadFrames = startFrame - 1 - (lastSound(before, opening.tolerance) ?? Math.max(0, before.startFrame) - 1);
  const spareFrames = frames((subject.lengthMs ?? 0) / 1000) - soundEndFrame;
  const last = { wav: joined(wav, draft.spans), startFrame: soundEndFrame - frames(0.01), endFrame: soundEndFrame };
  const endsInSound = lastSound(last, CLEAR_LEVEL / 4) !== undefined;

  let headFrames = head.frames > frames(isExact ? 0.001 : ROUGH_HEAD_SEC) ? head.frames : 0;
  // The position may have run on in silence, beyond a length that is cut down to the second.
  const playedFrames = Math.max(0, ...draft.last.readings.map(({ positionFrames }) => Math.round(positionFrames)));
  const runFrames = roundingMs ? playedFrames - headFrames - soundEndFrame : 0;
  let tailFrames = Math.max(
    0,
    Math.min(Math.max(spareFrames - headFrames, runFrames), silenceEndFrame - soundEndFrame),
  );
  // A gapless album must get no silence at its joins. So a tail that may be only an error of measuring is not added.
  const errorFrames = frames(roundingMs / 2000 + (isExact ? HABITUAL_LOSS_SEC : ROUGH_HEAD_SEC + 0.05));
  const mayBeHead = roundingMs
    ? runFrames < frames(ROUGH_SEC)
    : spareFrames <= draft.maxHeadFrames + frames(HABITUAL_LOSS_SEC);
  const droppedFrames = head.frames - headFrames;
  if (endsInSound && tailFrames - droppedFrames < errorFrames && mayBeHead) tailFrames = 0;
  if (!roundingMs && (headFrames > 0 || spareFrames - tailFrames > frames(0.005)))
    headFrames = spareFrames - tailFrames;
  headFrames = Math.max(0, Math.min(headFrames, maxHeadFrames));
  const spans = [
    { startFrame: startFrame - headFrames, endFrame: startFrame },
    ...between(draft.spans, 0, soundEndFrame + tailFrames),
  ];
  return { spans: united(spans), headFrames, endsInSound: endsInSound && tailFrames === 0 };
}
