// The silences before and after a take's sound, which make up the track's length.

import { CLEAR_LEVEL, lastSound, type Stretch } from "../recording/samples.ts";
import { between, joined, united } from "../recording/spans.ts";
import { ROUGH_SEC } from "./marks.ts";
import { type Draft, leadOf } from "./mending.ts";
import type { Session } from "./session.ts";
import { HABITUAL_LOSS_SEC } from "./starts.ts";

/** A leading silence by the position's readings may be this long where there is none. */
const ROUGH_LEAD_SEC = 0.2;

export function withSilences(
  session: Session,
  draft: Draft,
): { spans: Stretch[]; leadFrames: number; endsInSound: boolean } {
  const { stage, subject, wav, opening } = session;
  const { frames } = stage;
  const { soundEndFrame = 0, silenceEndFrame = 0 } = draft.ending ?? {};
  const roundingMs = stage.habits.hasExactLengths ? 0 : (subject.roundingMs ?? 0);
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
  const runFrames = roundingMs ? playedFrames - leadFrames - soundEndFrame : 0;
  let tailFrames = Math.max(
    0,
    Math.min(Math.max(spareFrames - leadFrames, runFrames), silenceEndFrame - soundEndFrame),
  );
  // A gapless album must get no silence at its joins. So a tail that may be only an error of measuring is not added.
  const errorFrames = frames(roundingMs / 2000 + (isExact ? HABITUAL_LOSS_SEC : ROUGH_LEAD_SEC + 0.05));
  const mayBeLead = roundingMs
    ? runFrames < frames(ROUGH_SEC)
    : spareFrames <= draft.maxLeadFrames + frames(HABITUAL_LOSS_SEC);
  const droppedFrames = lead.frames - leadFrames;
  if (endsInSound && tailFrames - droppedFrames < errorFrames && mayBeLead) tailFrames = 0;
  if (!roundingMs && (leadFrames > 0 || spareFrames - tailFrames > frames(0.005)))
    leadFrames = spareFrames - tailFrames;
  leadFrames = Math.max(0, Math.min(leadFrames, maxLeadFrames));
  const spans = [
    { startFrame: startFrame - leadFrames, endFrame: startFrame },
    ...between(draft.spans, 0, soundEndFrame + tailFrames),
  ];
  return { spans: united(spans), leadFrames, endsInSound: endsInSound && tailFrames === 0 };
}
