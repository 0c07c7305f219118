// How much silence a track has before and after its sound. The length says how much in all, and the positions say where.

import { impliedStart } from "../../cut/plays/grain.ts";
import { CLEAR_LEVEL } from "../../recording/samples.ts";
import { median, quantile, sum } from "../../system/statistics.ts";
import type { Chain } from "./chain.ts";
import { type Link, movedBy } from "./cursors.ts";
import { earlinessesOf } from "./edges.ts";
import type { Evidence } from "./laps.ts";
import type { Tape } from "./tape.ts";

/** By the position, a track may seem to open with this much silence where it has none. */
const ROUGH_HEAD_SEC = 0.2;
/** By the position, a track may seem this much longer than it is: some players pause before the next one. */
const ROUGH_TAIL_SEC = 0.55;
/** A length may be this much longer than the sound with no silence to explain it. */
const LENGTH_SLACK_SEC = 0.005;
const HEAD_READINGS = 5;

export interface Silences {
  headFrames: number;
  tailFrames: number;
  /** The track's length as it was played, to within the position's error. */
  playedFrames: number;
  /** The album may play on without a gap. */
  endsInSound: boolean;
}

/** What the laps show of a silence: most of them, and the more cautious. A fault that holds the music up makes one seem longer. */
interface Measure {
  usual: number;
  least: number;
}

const framesIn = (links: Link[]): number => sum(links.map(({ frames }) => frames));

/** By the positions that the laps showed where they came into the take. The length leaves room for `maxFrames`. */
function measureHead(tape: Tape, links: Link[], maxFrames: number): Measure {
  const all = links.flatMap(({ cursors }, index) =>
    cursors.flatMap(({ pass, frame, isSure }) => {
      const readings = pass.lap.readings.filter((reading) => reading.frame > frame).slice(0, HEAD_READINGS);
      const firstFrame = frame - framesIn(links.slice(0, index));
      return isSure && readings.length > 1 ? Math.max(0, firstFrame - median(readings.map(impliedStart))) : [];
    }),
  );
  const heads = all.some((head) => head <= maxFrames) ? all.filter((head) => head <= maxFrames) : all;
  const heard = links[0].cursors.map(({ pass, frame }) => tape.silentBefore(frame, frame - pass.lap.startFrame));
  return {
    usual: Math.min(median(heads) ?? 0, Math.max(...heard)),
    least: Math.min(quantile(heads, 0.25) ?? 0, ...heard),
  };
}

/** `roomFrames` is the most silence that followed the sound. */
function measureTail(tape: Tape, { links, cursors }: Chain, headFrames: number): Measure & { roomFrames: number } {
  const last = links[links.length - 1];
  const ends = [
    ...last.cursors.map((cursor) => movedBy(cursor, last.frames)),
    ...cursors.filter(({ pass, frame }) => pass.ending === "known" && pass.endFrame === frame),
  ].map(({ pass: { lap }, frame }) => {
    const silent = tape.quietAfter(frame, lap.endFrame - frame);
    // A lap that repeats has the opening's silence too.
    const own = lap.end === "repeat" ? silent - headFrames : silent;
    return { lap, silent, tail: Math.max(0, Math.min(own, (lap.arrivalFrame ?? frame) - frame)) };
  });
  const [tails, left] = [ends.map(({ tail }) => tail), ends.filter(({ lap }) => lap.end === "leave")];
  const roomFrames = Math.max(...(left.length > 0 ? left : ends).map(({ silent }) => silent));
  return { usual: median(tails), least: Math.min(...tails), roomFrames };
}

export function silencesOf(tape: Tape, chain: Chain, evidence: Evidence): Silences {
  const { lengthFrames, isLengthRounded } = evidence;
  const [{ frames, probeFrames }, { links }] = [tape, chain];
  const [soundFrames, last] = [framesIn(links), links[links.length - 1]];
  const stated = Math.max(0, lengthFrames - soundFrames);
  const head = measureHead(tape, links, stated + frames(isLengthRounded ? 1 : ROUGH_HEAD_SEC));
  const tail = measureTail(tape, chain, head.usual);
  const playedFrames = head.usual + soundFrames + tail.usual;
  const ends = last.cursors.map(({ frame }) => frame + last.frames);
  const isLoudAtEnd = !tape.isSilent(ends[0] - probeFrames, probeFrames, CLEAR_LEVEL / 4);
  const goesRound = ends.some((frame) => tape.isSame(frame, links[0].cursors[0].frame));
  if (goesRound) return { headFrames: 0, tailFrames: 0, playedFrames, endsInSound: isLoudAtEnd };

  // The stated length is believed unless no lap was that long. A gapless album must get no silence at its joins.
  const slack = frames(isLoudAtEnd ? ROUGH_HEAD_SEC : ROUGH_TAIL_SEC);
  const shortfall = Math.min(lengthFrames - playedFrames, ...earlinessesOf(evidence));
  if (isLengthRounded || shortfall > slack) {
    const headFrames = head.least > frames(ROUGH_HEAD_SEC) ? head.least : 0;
    const heard = Math.max(tail.least, Math.min(stated - frames(1), head.usual + tail.usual) - headFrames);
    const endsInSound = isLoudAtEnd && Math.min(heard, tail.roomFrames) < frames(ROUGH_TAIL_SEC);
    // A track may really be a whole number of seconds long.
    const isWhole = Math.abs(stated - headFrames - heard) < probeFrames && stated > headFrames;
    return {
      headFrames,
      tailFrames: endsInSound ? 0 : isWhole ? stated - headFrames : heard,
      playedFrames,
      endsInSound,
    };
  }

  const hasHead = head.usual > frames(ROUGH_HEAD_SEC);
  const endsInSound = isLoudAtEnd && Math.min(stated - head.usual, tail.roomFrames) < frames(ROUGH_HEAD_SEC);
  const tailFrames = Math.max(0, Math.min(stated - (hasHead ? head.usual : 0), tail.roomFrames));
  const rest = stated - (endsInSound ? 0 : tailFrames);
  const isHead =
    hasHead ||
    (shortfall <= frames(ROUGH_HEAD_SEC) &&
      rest > frames(LENGTH_SLACK_SEC) &&
      rest < head.usual + frames(ROUGH_TAIL_SEC));
  const headFrames = isHead ? rest : 0;
  return { headFrames, tailFrames: endsInSound ? 0 : stated - headFrames, playedFrames, endsInSound };
}
