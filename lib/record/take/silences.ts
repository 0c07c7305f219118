// Turns a whole chain into spans of the recording, with the silences before and after it that make up the track's length.

import { impliedStart } from "../../cut/plays/grain.ts";
import { CLEAR_LEVEL, type Stretch } from "../../recording/samples.ts";
import { framesOf } from "../../recording/spans.ts";
import { median, quantile, sum } from "../../system/statistics.ts";
import type { Chain } from "./chain.ts";
import type { Link } from "./cursors.ts";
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
export function soundSpans(tape: Tape, links: Link[]): Stretch[] {
  const hasLink = ({ cursors, frames }: Link, frame: number): boolean =>
    cursors.some((cursor) => cursor.frame === frame) || tape.sameAfter(cursors[0].frame, frame, frames) === frames;
  const runOf = (index: number, frame: number): number =>
    links[index] && hasLink(links[index], frame) ? 1 + runOf(index + 1, frame + links[index].frames) : 0;
  const spans: Stretch[] = [];
  for (const [index, { cursors, frames }] of links.entries()) {
    const onward = spans.at(-1)?.endFrame;
    const next = links[index + 1]?.cursors.map(({ frame }) => frame - frames) ?? [];
    const startFrame =
      onward !== undefined && hasLink(links[index], onward)
        ? onward
        : [...cursors.map(({ frame }) => frame), ...next].sort((a, b) => runOf(index, b) - runOf(index, a) || b - a)[0];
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

/** The silence before the first sound, by the positions that the laps showed where they came into the take. */
function headsByPosition(links: Link[], maxFrames: number): number[] {
  const heads = links.flatMap(({ cursors }, index) => {
    const takeFrame = sum(links.slice(0, index).map(({ frames }) => frames));
    return cursors.flatMap(({ pass, frame, isSure }) => {
      const first = pass.lap.readings.filter((reading) => reading.frame > frame).slice(0, HEAD_READINGS);
      return isSure && first.length > 1
        ? median(first.map((reading) => frame - takeFrame - impliedStart(reading)))
        : [];
    });
  });
  const possible = heads.filter((head) => head <= maxFrames);
  return (possible.length > 0 ? possible : heads).map((head) => Math.max(0, head));
}

/** Under dither, a fade ends in sound that one lap has above it and another has not. */
const quietAfter = (tape: Tape, frame: number, count: number): number =>
  tape.silentAfter(frame, count, 2 * tape.tolerance);

export interface Silences {
  headFrames: number;
  tailFrames: number;
  /** The track's length as it was played, to within the position's error. */
  playedFrames: number;
  /** The album may play on without a gap. */
  endsInSound: boolean;
}

export function silencesOf(tape: Tape, { links, cursors }: Chain, sound: Stretch[], evidence: Evidence): Silences {
  const { lengthFrames, isLengthRounded, laps } = evidence;
  const { frames, probeFrames } = tape;
  const [soundFrames, last] = [framesOf(sound), links[links.length - 1]];
  const before = links[0].cursors.map(({ pass, frame }) => tape.silentBefore(frame, frame - pass.lap.startFrame));
  const heads = headsByPosition(links, lengthFrames - soundFrames + frames(isLengthRounded ? 1 : ROUGH_HEAD_SEC));
  const measured = Math.min(median(heads) ?? 0, Math.max(...before));
  const ends = [
    ...last.cursors.map((cursor) => ({ ...cursor, frame: cursor.frame + last.frames })),
    ...cursors.filter((cursor) => cursor.pass.ending === "known" && cursor.pass.endFrame === cursor.frame),
  ].flatMap(({ pass: { lap }, frame }) => {
    const silent = quietAfter(tape, frame, lap.endFrame - frame);
    // A lap that repeats has the opening's silence too.
    const own = lap.end === "repeat" ? silent - measured : silent;
    const tail = Math.max(0, Math.min(own, (lap.arrivalFrame ?? 0) - frame));
    return lap.arrivalFrame ? { lap, frame, silent, tail } : [];
  });
  const heardTail = Math.min(...ends.map(({ tail }) => tail));
  // A fault that holds the music up makes the silence before it seem longer by the position.
  const heardHead = Math.min(quantile(heads, 0.25) ?? 0, ...before);
  const lastFrame = sound[sound.length - 1].endFrame - probeFrames;
  const isLoudAtEnd = tape.silentAfter(lastFrame, probeFrames, CLEAR_LEVEL / 4) < probeFrames;
  const playedFrames = measured + soundFrames + median(ends.map(({ tail }) => tail));

  // The stated length is believed unless no lap was that long.
  const longest = Math.max(
    playedFrames,
    ...laps.map((lap) => (lap.arrivalFrame ? positionAt(lap, lap.arrivalFrame) : 0)),
  );
  const isExact = !isLengthRounded && lengthFrames <= longest + frames(isLoudAtEnd ? ROUGH_HEAD_SEC : ROUGH_TAIL_SEC);
  const rough = isExact ? measured : heardHead;
  const head = rough > frames(ROUGH_HEAD_SEC) ? rough : 0;
  const isCircle = ends.some(({ lap, frame }) => lap.end === "repeat" && tape.isSame(frame, sound[0].startFrame));
  const spare = isCircle ? 0 : isExact ? Math.max(0, lengthFrames - soundFrames) : head + heardTail;

  // A gapless album must get no silence at its joins. So a tail that may be only an error of measuring is not added.
  const left = ends.filter(({ lap }) => lap.end === "leave");
  const room = Math.max(...(left.length > 0 ? left : ends).map(({ silent }) => silent));
  const tail = Math.max(0, Math.min(spare - head, room));
  const endsInSound = isLoudAtEnd && Math.min(tail, spare - rough) < frames(isExact ? ROUGH_HEAD_SEC : ROUGH_TAIL_SEC);
  const rest = isExact ? spare - (endsInSound ? 0 : tail) : Math.min(spare, head);
  const headFrames =
    head > 0 || (rest > frames(LENGTH_SLACK_SEC) && rest < measured + frames(ROUGH_TAIL_SEC)) ? rest : 0;
  return { headFrames, tailFrames: endsInSound ? 0 : spare - headFrames, playedFrames, endsInSound };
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
