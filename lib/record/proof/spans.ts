// Turns a whole chain and its silences into spans of the recording.

import type { Stretch } from "../../recording/samples.ts";
import type { Link } from "./cursors.ts";
import type { Evidence } from "./laps.ts";
import type { Silences } from "./silences.ts";
import type { Tape } from "./tape.ts";

/** Either lap of a link has its samples. The one that goes on for longest is taken, so that there are few joins. */
export function soundSpans(tape: Tape, links: Link[]): Stretch[] {
  const hasLink = ({ cursors, frames }: Link, frame: number): boolean =>
    cursors.some((cursor) => cursor.frame === frame) || tape.isSame(cursors[0].frame, frame, frames);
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
    tape.quietAfter(last, Math.min(tailFrames, tape.wav.frames - last)),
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
