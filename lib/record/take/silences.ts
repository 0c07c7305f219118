// Turns a whole chain into spans of the recording, with the silences before and after it that make up the track's length.

import { impliedStart } from "../../cut/plays/grain.ts";
import { CLEAR_LEVEL, nearest, type Stretch } from "../../recording/samples.ts";
import { framesOf } from "../../recording/spans.ts";
import { median, quantile, sum } from "../../system/statistics.ts";
import type { Chain } from "./chain.ts";
import type { Cursor, Link } from "./cursors.ts";
import type { End, Evidence } from "./laps.ts";
import type { Tape } from "./tape.ts";

/** By the position, a track may seem to open with this much silence where it has none. */
const ROUGH_HEAD_SEC = 0.2;
/** By the position, a track may seem this much longer than it is: some players pause before the next one. */
const ROUGH_TAIL_SEC = 0.55;
/** A length may be this much longer than the sound with no silence to explain it. */
const LENGTH_SLACK_SEC = 0.005;
const HEAD_READINGS = 5;

/** Either lap of a link has its samples. The one that goes on for longest is taken, so that there are few joins. */
export function soundSpans(tape: Tape, links: Link[]): Stretch[] {
  const hasLink = ({ cursors, frames }: Link, frame: number): boolean =>
    cursors.some((cursor) => cursor.frame === frame) || tape.sameAfter(cursors[0].frame, frame, frames) === frames;
  const runOf = (index: number, frame: number): number =>
    links[index] && hasLink(links[index], frame) ? 1 + runOf(index + 1, frame + links[index].frames) : 0;
  const spans: Stretch[] = [];
  for (const [index, { cursors, frames }] of links.entries()) {
    const onward = spans.at(-1)?.endFrame;
    const startFrame =
      onward !== undefined && hasLink(links[index], onward)
        ? onward
        : cursors.map(({ frame }) => frame).sort((a, b) => runOf(index, b) - runOf(index, a) || b - a)[0];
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

/**
 * The silence before the first sound, by the positions that the laps showed where they came into the take.
 * `byLength` is what the stated length leaves for it.
 */
function headByPosition(tape: Tape, links: Link[], byLength: number): number {
  const heads = links.flatMap(({ cursors }, index) => {
    const takeFrame = sum(links.slice(0, index).map(({ frames }) => frames));
    return cursors.flatMap(({ pass, frame, isSure }) => {
      const first = pass.lap.readings.filter((reading) => reading.frame > frame).slice(0, HEAD_READINGS);
      return isSure && first.length > 1
        ? median(first.map((reading) => frame - takeFrame - impliedStart(reading)))
        : [];
    });
  });
  // A fault that holds the music up makes the silence seem longer, and one that skips some makes it seem shorter.
  const borneOut = heads.filter((head) => Math.abs(head - byLength) < tape.frames(ROUGH_HEAD_SEC));
  return Math.max(0, quantile(borneOut.length > 0 ? borneOut : heads, 0.25) ?? 0);
}

/** Under dither, a fade ends in sound that one lap has above it and another has not. */
const quietAfter = (tape: Tape, frame: number, count: number): number =>
  tape.silentAfter(frame, count, 2 * tape.tolerance);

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
  const silentOf = ({ pass, frame }: Cursor): number => quietAfter(tape, frame, pass.lap.endFrame - frame);
  const tailOf = (end: Cursor): number =>
    Math.min(silentOf(end), Math.max(0, (end.pass.lap.arrivalFrame ?? 0) - end.frame));
  const byLength = isLengthRounded ? Number.NaN : lengthFrames - soundFrames - Math.min(...ends.map(tailOf));
  const measured = headByPosition(tape, links, byLength);
  const head = measured > frames(ROUGH_HEAD_SEC) ? measured : 0;

  /** For each lap that ended in this way: the silence after its sound, and the track's length as it was played. */
  const endsOf = (end: End) =>
    ends.flatMap((cursor) => {
      const [{ lap, ending }, silent, byPosition] = [cursor.pass, silentOf(cursor), measured + tailOf(cursor)];
      const around = end === "leave" ? byPosition : Math.max(silent, head > 0 ? byPosition : 0);
      return lap.end === end && ending !== "blended" ? { silent, played: soundFrames + around } : [];
    });
  const [left, repeated] = [endsOf("leave"), endsOf("repeat")];
  const mostOf = (some: typeof left, what: "silent" | "played"): number => Math.max(0, ...some.map((one) => one[what]));
  // A lap that leaves shows best what belongs to the end. One that repeats has the opening's silence too.
  const telling = left.length > 0 ? left : repeated;

  // The stated length is believed unless the player played less silence than it leaves room for.
  const slack = frames(left.length > 0 || head > 0 ? ROUGH_HEAD_SEC : LENGTH_SLACK_SEC);
  const isExact = !isLengthRounded && lengthFrames <= mostOf([...left, ...repeated], "played") + slack;
  const spare = Math.max(
    0,
    (isExact
      ? lengthFrames
      : (nearest(
          telling.map(({ played }) => played),
          lengthFrames,
        ) ?? 0)) - soundFrames,
  );
  const lastFrame = (sound.at(-1)?.endFrame ?? 0) - tape.probeFrames;
  const isLoudAtEnd = tape.silentAfter(lastFrame, tape.probeFrames, CLEAR_LEVEL / 4) < tape.probeFrames;

  const tail = Math.max(0, Math.min(spare - head, mostOf(telling, "silent")));
  // A gapless album must get no silence at its joins. So a tail that may be only an error of measuring is not added.
  const fromRest = links[0].cursors.filter(({ pass }) => pass.lap.start !== "repeat");
  const maxHead = Math.min(...fromRest.map(({ pass, frame }) => frame - pass.lap.startFrame));
  const mayBeError = isExact
    ? tail < frames(ROUGH_HEAD_SEC) + measured - head && spare <= maxHead
    : tail < frames(ROUGH_TAIL_SEC);
  const tailFrames = isLoudAtEnd && mayBeError ? 0 : tail;
  // No more silence lies around the sound than lay between two laps.
  const rest =
    Math.min(spare, head > 0 || repeated.length === 0 ? spare : Math.max(tailFrames, mostOf(repeated, "silent"))) -
    tailFrames;
  const headFrames = !isExact ? head : head > 0 || rest > frames(LENGTH_SLACK_SEC) ? rest : 0;
  // What is still lacking does no harm at an end that is silent anyway.
  const lacking = isExact && tailFrames > 0 ? spare - headFrames - tailFrames : 0;
  return { headFrames, tailFrames: tailFrames + lacking, endsInSound: isLoudAtEnd && tailFrames === 0 };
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
    quietAfter(tape, last, Math.min(tailFrames, tape.wav.frames - last)),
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
