// Turns a whole chain into spans of the recording, with the silences before and after it that make up the track's length.

import { impliedStart } from "../../infer/plays/grain.ts";
import { CLEAR_LEVEL, type Stretch } from "../../recording/samples.ts";
import { framesOf } from "../../recording/spans.ts";
import { median } from "../../system/statistics.ts";
import type { Chain } from "./chain.ts";
import type { Cursor, Link } from "./cursors.ts";
import { type Evidence, positionAt } from "./laps.ts";
import type { Tape } from "./tape.ts";

/** By the position, a track may seem to open with this much silence where it has none. */
const ROUGH_HEAD_SEC = 0.2;
/** By the position, a track may seem this much longer than it is: some players pause before the next one. */
const ROUGH_TAIL_SEC = 0.55;
/** A length may be this much longer than the sound with no silence to explain it. */
const LENGTH_SLACK_SEC = 0.005;
const HEAD_READINGS = 5;

/** Either lap of a link has its samples. The one that goes on for longest is taken, so that there are few joins. */
export function soundSpans(links: Link[]): Stretch[] {
  const runOf = (index: number, frame: number): number =>
    links[index]?.cursors.some((cursor) => cursor.frame === frame)
      ? 1 + runOf(index + 1, frame + links[index].frames)
      : 0;
  const spans: Stretch[] = [];
  for (const [index, { cursors, frames }] of links.entries()) {
    const starts = cursors.map(({ frame }) => frame).sort((a, b) => runOf(index, b) - runOf(index, a) || b - a);
    const startFrame = starts.find((frame) => frame === spans.at(-1)?.endFrame) ?? starts[0];
    if (frames > 0) spans.push({ startFrame, endFrame: startFrame + frames });
  }
  return joinedUp(spans);
}

function joinedUp(spans: Stretch[]): Stretch[] {
  const all: Stretch[] = [];
  for (const span of spans) {
    const last = all.at(-1);
    if (last?.endFrame === span.startFrame) last.endFrame = span.endFrame;
    else if (span.startFrame < span.endFrame) all.push({ ...span });
  }
  return all;
}

/** The silence before the first sound, by the position's first readings. */
function headByPosition({ pass, frame }: Cursor): number {
  const first = pass.lap.readings.filter((reading) => reading.frame > frame).slice(0, HEAD_READINGS);
  return Math.max(0, median(first.map((reading) => frame - impliedStart(reading))) ?? positionAt(pass.lap, frame));
}

export interface Silences {
  headFrames: number;
  tailFrames: number;
  /** The album may play on without a gap. */
  endsInSound: boolean;
}

export function silencesOf(tape: Tape, { links, cursors }: Chain, sound: Stretch[], evidence: Evidence): Silences {
  const { lengthFrames, isLengthRounded } = evidence;
  const { frames } = tape;
  const soundFrames = framesOf(sound);
  const ends = cursors.filter(
    ({ pass, isSure }) => pass.lap.arrivalFrame && (isSure || links.at(-1)?.cursors.some((one) => one.pass === pass)),
  );
  const silentAfter = (end: string): number[] =>
    ends.flatMap(({ pass, frame }) => (pass.lap.end === end ? tape.silentAfter(frame, pass.lap.endFrame - frame) : []));
  const [afterLeave, afterRepeat] = [silentAfter("leave"), silentAfter("repeat")];
  const measured = Math.min(...links[0].cursors.map(headByPosition));
  const head = measured > frames(ROUGH_HEAD_SEC) ? measured : 0;

  // The stated length is believed if the sound fits into it, and the player played as much silence as it leaves room for.
  const played = ends.map(({ pass: { lap }, frame }) => {
    const silent = tape.silentAfter(frame, lap.endFrame - frame);
    return (
      soundFrames +
      (lap.end === "repeat" ? silent : measured + Math.min(silent, Math.max(0, (lap.arrivalFrame ?? 0) - frame)))
    );
  });
  const isExact =
    !isLengthRounded &&
    lengthFrames >= soundFrames - frames(LENGTH_SLACK_SEC) &&
    lengthFrames <= Math.max(...played) + frames(afterLeave.length > 0 ? ROUGH_HEAD_SEC : LENGTH_SLACK_SEC);
  const spare = Math.max(0, (isExact ? lengthFrames : Math.min(...played)) - soundFrames);
  const lastFrame = (sound.at(-1)?.endFrame ?? 0) - tape.probeFrames;
  const isLoudAtEnd = tape.silentAfter(lastFrame, tape.probeFrames, CLEAR_LEVEL / 4) < tape.probeFrames;

  const tail = Math.max(0, Math.min(spare - head, Math.max(...(afterLeave.length > 0 ? afterLeave : afterRepeat))));
  // A gapless album must get no silence at its joins. So a tail that may be only an error of measuring is not added.
  const fromRest = links[0].cursors.filter(({ pass }) => pass.lap.start !== "repeat");
  const maxHead = Math.min(...fromRest.map(({ pass, frame }) => frame - pass.lap.startFrame));
  const mayBeError = isExact
    ? tail < frames(ROUGH_HEAD_SEC) + measured - head && spare <= maxHead
    : tail < frames(ROUGH_TAIL_SEC);
  const tailFrames = isLoudAtEnd && mayBeError ? 0 : tail;
  // No more silence lies around the sound than lay between two laps.
  const rest =
    Math.min(spare, head > 0 || afterRepeat.length === 0 ? spare : Math.max(tailFrames, ...afterRepeat)) - tailFrames;
  const headFrames = !isExact ? head : head > 0 || rest > frames(LENGTH_SLACK_SEC) ? rest : 0;
  return { headFrames, tailFrames, endsInSound: isLoudAtEnd && tailFrames === 0 };
}

/** The silence comes from beside the sound. Where there is too little, the longest that a lap began with makes it up. */
export function withSilences(
  tape: Tape,
  sound: Stretch[],
  { headFrames, tailFrames }: Silences,
  { laps }: Evidence,
): Stretch[] {
  const [first, last] = [sound[0].startFrame, sound[sound.length - 1].endFrame];
  const [before, after] = [
    tape.silentBefore(first, Math.min(first, headFrames)),
    tape.silentAfter(last, Math.min(tailFrames, tape.wav.frames - last)),
  ];
  const [stock] = laps
    .map(({ startFrame, endFrame }) => ({ startFrame, count: tape.silentAfter(startFrame, endFrame - startFrame) }))
    .sort((a, b) => b.count - a.count);
  const filling = (count: number): Stretch[] =>
    Array.from({ length: stock.count && Math.ceil(count / stock.count) }, (_, index) => ({
      startFrame: stock.startFrame,
      endFrame: stock.startFrame + Math.min(stock.count, count - index * stock.count),
    }));
  const spans = [
    ...filling(headFrames - before),
    { startFrame: first - before, endFrame: first },
    ...sound,
    { startFrame: last, endFrame: last + after },
    ...filling(tailFrames - after),
  ];
  return joinedUp(spans);
}
