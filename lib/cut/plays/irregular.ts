// One hearing proves little, so a followed play is whole only if the log has nothing irregular in it or beside its edges.
// This lists all that is irregular near a play. Each counts against it if it touches the cut.

import type { EventOf, Fault } from "../../recording/events.ts";
import { type Impairment, impairments } from "../../track/impairments.ts";
import { MAX_DELAY_SEC, type Pause } from "./announcements.ts";
import type { Attempt } from "./attempts.ts";

/** What happens this near a cut lies beside its edge. */
export const EDGE_SEC = 0.25;
/** A position that has not moved for this long, beyond its usual step, stands. */
export const STOOD_SEC = 1.5;
/** A volume is reported this long after the player began to play, or ceased to. */
const REPORT_SEC = 1.5;
/** Under these faults the samples are not the track's. */
export const SPOILING: Fault[] = ["muted", "intruder", "diverted", "starved", "unheard"];
/** A retake would meet these faults again. A player that is heard on another device is also somebody's. */
const LASTING: Fault[] = ["starved", "unheard"];

export interface Period {
  frame: number;
  endFrame: number;
}

export type Irregularity = Period & { impairment: Impairment };

/** What befell the recording, whichever track was playing. */
export interface Incidents {
  rate: number;
  totalFrames: number;
  outages: EventOf<"hole">[];
  xruns: Period[];
  strays: Period[];
  silences: EventOf<"silence">[];
  faults: (Period & { fault: Fault; message: string })[];
  pauses: Pause[];
}

export const overlaps = (a: Period, b: Period): boolean => a.frame < b.endFrame && a.endFrame >= b.frame;

const at = (frame: number, impairment: Impairment, endFrame = frame): Irregularity => ({
  frame,
  endFrame,
  impairment: { ...impairment, frame },
});

/** What the capture and the sound server reported. */
export function reported({ anchorFrame }: Attempt, { outages, faults, xruns, rate }: Incidents): Irregularity[] {
  return [
    ...outages.map(({ frame, endFrame, cause }) => at(frame, impairments.outage(cause), endFrame)),
    ...faults
      .filter(({ fault }) => SPOILING.includes(fault))
      .map(({ frame, endFrame, fault, message }) =>
        at(frame, { ...impairments.fault(message), isMishap: !LASTING.includes(fault) }, endFrame),
      ),
    ...xruns.map(({ frame, endFrame }) => at(frame, impairments.xrun((frame - anchorFrame) / rate), endFrame)),
  ];
}

/** A volume that is low throughout is a flaw. It is reported when the player starts, and taken back when it stops. */
function volumeChanges({ announcement, endFrame }: Attempt, { faults, pauses, rate }: Incidents): Irregularity[] {
  const low = faults.filter(({ fault }) => fault === "volume");
  const rests = [
    ...(announcement.isFromRest ? [announcement.frame] : []),
    ...(announcement.end ? [endFrame] : []),
    ...pauses.map(({ frame }) => frame),
  ];
  const isNear = (a: number, b: number): boolean => Math.abs(a - b) < REPORT_SEC * rate;
  return low.flatMap((one) => {
    // A player with a new stream for each track has the same volume again at once.
    const same = low.filter((other) => other !== one && other.message === one.message);
    const expected = [...rests, ...same.flatMap((other) => [other.frame, other.endFrame])];
    return [one.frame, one.endFrame]
      .filter((frame) => frame > 0 && !expected.some((other) => isNear(frame, other)))
      .map((frame) => at(frame, impairments.volumeChanged(one.message)));
  });
}

/** Where the position stood although the player said Playing: just after the play's first moments, or before the next one's. */
function stallsAtEdges(
  { announcement, timing, isRepeat, endFrame }: Attempt,
  next: Attempt | undefined,
  { rate }: Incidents,
): Irregularity[] {
  if (!timing) return [];
  const { startFrame, slackFrames, lastReading } = timing;
  const hadBegun =
    !isRepeat &&
    announcement.readings.some(
      ({ frame, positionFrames }) =>
        frame < startFrame - slackFrames - STOOD_SEC * rate && positionFrames < frame - announcement.frame + rate,
    );
  const nextUntil = Math.min(next?.endFrame ?? 0, next?.announcement.pauses[0]?.frame ?? Number.POSITIVE_INFINITY);
  const neverBegan =
    !announcement.end &&
    next?.announcement.isLogged === true &&
    next.announcement.readings.length === 0 &&
    nextUntil - endFrame > (MAX_DELAY_SEC + STOOD_SEC) * rate;
  return [
    ...(hadBegun
      ? [at(startFrame, impairments.irregular("The player stood still as it began"), startFrame + rate)]
      : []),
    ...(neverBegan ? [at(lastReading.frame, impairments.irregular("The player stood still as it ended"))] : []),
  ];
}

/** What the player did, as against what was `reported` of the sound. */
export function irregularities(play: Attempt, next: Attempt | undefined, incidents: Incidents): Irregularity[] {
  const { announcement, timing } = play;
  const { pauses, silences, rate } = incidents;
  // A player that is launched paused may first say Playing.
  const isBeforeSound = ({ endFrame = 0 }: Pause): boolean =>
    announcement.isFromRest && silences.some((one) => one.frame <= announcement.frame && one.endFrame >= endFrame);
  const resumed = pauses.filter((pause) => pause.endFrame !== undefined && !isBeforeSound(pause));
  return [
    ...resumed.map(({ frame, endFrame }) =>
      at(frame, { ...impairments.irregular("The player was paused"), cause: "paused" }, endFrame),
    ),
    ...volumeChanges(play, incidents),
    ...stallsAtEdges(play, next, incidents),
    // A position that is this coarse cannot show that the player came to the end before it quit.
    ...(announcement.hasQuit && (timing?.slackFrames ?? 0) > EDGE_SEC * rate
      ? [at(announcement.endFrame, impairments.mayLackEnd())]
      : []),
  ];
}
