// The hearings of one track, and all that they have shown.

import { impliedStart } from "../infer/plays/grain.ts";
import { firstDifference, type Stretch, silencesIn } from "../recording/samples.ts";
import { framesOf, joined, splicesOf } from "../recording/spans.ts";
import type { Wav } from "../recording/wav-header.ts";
import { quantile } from "../system/statistics.ts";
import { log } from "../system/terminal.ts";
import type { PlayerTrack } from "../track/announced.ts";
import { trackKeyOf } from "../track/identity.ts";
import { isMusic, linkOfTrack, refOfPlayerTrack, uriOfLink } from "../track/ids.ts";
import type { Span } from "./draft.ts";
import { MIN_SILENCE_FRAMES, type NextOpening } from "./ending.ts";
import { type Hearing, type HearingPlan, hear, NoSound, type Subject } from "./hearing.ts";
import { proveOpening } from "./opening.ts";
import { pause } from "./player/controls.ts";
import { isLocal, type Target } from "./player/cue.ts";
import type { Stage } from "./stage.ts";
import { newOpening, type Opening, startsIn } from "./starts.ts";

/** A start is listened to for this long. Spotify may begin an opened track again after 0.3 s. */
export const START_SEC = 0.2;
const MAX_NEXT_STARTS = 4;
/** A shorter hearing may be over before the position is first read. */
const UNREAD_SEC = 5;

/** Resolves when the track is worth another try, or throws. */
export type Outlast = (target: Target, silence: NoSound) => Promise<void>;

/** Ends the work on a track that cannot be proved: at all, or tonight. */
export class Unproved extends Error {
  constructor(
    readonly kind: "unprovable" | "failed",
    reason: string,
  ) {
    super(reason);
  }
}

export interface Session {
  stage: Stage;
  subject: Subject;
  opening: Opening;
  hearings: Hearing[];
  /** In frames of the recording: each silence, and each place where the position was out of step or was not read. */
  suspects: Stretch[];
  /** The recording, up to the last hearing. */
  wav: Wav;
  /** Undefined if the player cannot start the track in that way. It waits for as long as nothing sounds. */
  hear(request: HearingPlan): Promise<Hearing | undefined>;
}

/** How the player is best made to play a track from its beginning. */
export const fromStart = ({ habits }: Stage): HearingPlan => (habits.dropsAfterSeek ? {} : { fromMs: 0 });

function textOf({ fromMs }: HearingPlan, hearing: Hearing | undefined, rate: number): string {
  const way = fromMs === undefined ? "by its link" : `from ${fromMs / 1000} s`;
  if (!hearing) return `it cannot be started ${way}.`;
  const [order, onset, end] = [hearing.startFrame, hearing.onsetFrame, hearing.endFrame].map((frame) =>
    (frame / rate).toFixed(3),
  );
  return `started ${way} at ${order}, heard from ${onset} to ${end}.`;
}

export function openSession(stage: Stage, subject: Subject, outlast: Outlast, opening = newOpening()): Session {
  async function hearOnce(request: HearingPlan): Promise<Hearing | undefined> {
    const hearing = await hear(subject, stage, request);
    await pause(stage);
    if (!request.fromMs) opening.tries[request.fromMs === undefined ? "open" : "rewind"]++;
    if (!request.fromMs && hearing) opening.starts.push(hearing);
    log.debug(`${subject.shown?.title ?? subject.link}: ${textOf(request, hearing, stage.rate)}`);
    if (!hearing) return undefined;
    session.hearings.push(hearing);
    session.wav = await stage.tape(hearing.endFrame);
    if (request.untilMs === undefined) return hearing;
    const isUnread = hearing.readings.length === 0 && hearing.endFrame - hearing.onsetFrame > stage.frames(UNREAD_SEC);
    const sounding = {
      wav: session.wav,
      startFrame: startsIn(session.wav, opening).firstOf(hearing),
      endFrame: hearing.endFrame,
    };
    session.suspects.push(
      ...silencesIn(sounding, opening.tolerance, MIN_SILENCE_FRAMES),
      ...(isUnread ? [hearing] : hearing.slips),
    );
    return hearing;
  }

  const session: Session = {
    ...{ stage, subject, opening, hearings: [], suspects: [] },
    wav: undefined as never,
    async hear(request) {
      for (;;) {
        try {
          const hearing = await hearOnce({ soundSec: request.untilMs === undefined ? START_SEC : 0, ...request });
          if (hearing?.isStalled) await outlast(subject, new NoSound("stalled"));
          return hearing;
        } catch (error) {
          if (!(error instanceof NoSound)) throw error;
          await outlast(subject, error);
        }
      }
    },
  };
  return session;
}

/** The silence before the take's first sound, by the position's readings up to `untilFrame` of it. */
export function headByReadings({ hearings }: Session, spans: Span[], untilFrame: number): number | undefined {
  const readings = hearings.flatMap((hearing) => hearing.readings);
  const heads = splicesOf(spans, 0).flatMap(({ shift }, index) =>
    readings
      .filter(
        ({ frame }) => frame >= spans[index].startFrame && frame < Math.min(spans[index].endFrame, untilFrame + shift),
      )
      .map((reading) => shift - impliedStart(reading)),
  );
  // A coarse position lags, which makes the silence seem shorter.
  return heads.length > 0 ? Math.round(quantile(heads, 0.75)) : undefined;
}

/** The position that the player showed for this frame of the recording, by its next reading. */
export function positionAt({ hearings }: Session, frame: number): number | undefined {
  const own = hearings.find((hearing) => hearing.startFrame <= frame && frame < hearing.endFrame);
  const reading = own?.readings.find((one) => one.frame >= frame);
  return reading && Math.round(frame - impliedStart(reading));
}

const nameOf = (link: string | undefined, track: PlayerTrack): string => (link ? uriOfLink(link) : trackKeyOf(track));

/** The openings that were heard last. The track that followed one take is often the next to be taken. */
export function openingOf({ openings }: Stage, { link, shown = {} }: Target): Opening {
  const name = nameOf(link, shown);
  const opening = openings.get(name) ?? newOpening();
  openings.delete(name);
  openings.set(name, opening);
  for (const old of [...openings.keys()].slice(0, -3)) openings.delete(old);
  return opening;
}

/** The first `frames` of a track that followed the subject, as two starts of it have them. */
export async function hearOpening(
  { stage, subject: { staysInList, through, cannotBeOpened } }: Session,
  track: PlayerTrack,
  frames: number,
  isRough: boolean,
): Promise<NextOpening | undefined> {
  if (!isMusic(refOfPlayerTrack(track))) return undefined;
  const link = linkOfTrack(track);
  const subject: Subject = { link: link && uriOfLink(link), shown: track, staysInList, through };
  subject.cannotBeOpened = !link || (staysInList && !isLocal(link));
  const opening = openingOf(stage, subject);
  const session = openSession(stage, subject, (_, silence) => Promise.reject(silence), opening);
  async function hearStart(request: HearingPlan): Promise<void> {
    const isUsual = request.fromMs === fromStart(stage).fromMs;
    try {
      await session.hear(isUsual ? { ...request, soundSec: frames / stage.rate + 0.05 } : request);
    } catch (error) {
      if (!(error instanceof NoSound) || isUsual) throw error;
      subject.cannotBeOpened = true;
    }
  }
  try {
    if (!(await proveOpening(subject, stage, opening, hearStart, { isRough, headSec: isRough ? undefined : 0 })))
      return undefined;
    for (let count = 0; count < MAX_NEXT_STARTS; count++) {
      const wav = await stage.tape(Math.max(...opening.starts.map(({ endFrame }) => endFrame)));
      // Two opened starts would agree in a second start too.
      const long = opening.starts
        .filter(({ isOpened }) => isOpened === (stage.habits.dropsAfterSeek ?? false))
        .map(startsIn(wav, opening).withHead)
        .flatMap((spans) =>
          spans && framesOf(spans) >= frames ? [{ wav: joined(wav, spans), startFrame: 0, endFrame: frames }] : [],
        );
      const agreed = long.find((a) =>
        long.some((b) => a !== b && firstDifference(a, b.wav, 0, opening.tolerance) === frames),
      );
      if (agreed)
        return {
          ...agreed,
          tolerance: opening.tolerance,
          isWhole: opening.isOpened === true,
          canBeWhole: !cannotBeOpened,
        };
      await hearStart(fromStart(stage));
    }
  } catch (error) {
    if (!(error instanceof NoSound)) throw error;
  }
  return undefined;
}
