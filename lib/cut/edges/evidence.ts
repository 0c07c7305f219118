// What the audio says for a boundary at each millisecond, as a likelihood ratio against the middle of a track.
import { AUDIBLE_DB } from "../plays/silences.ts";
import { DIGITAL_SILENCE_DB, type Envelopes, type Levels, measureFloor, type Range } from "./envelope.ts";
import { findJoins } from "./joins.ts";
import { withScratch, zeros } from "./scratch.ts";

/** Each side of an instant is judged by its mean level over this time: longer than a bass note's zero crossing. */
const SIDE_MS = 8;
/** For each side. Most tracks begin and end quietly, and few moments inside a track are quiet. */
const QUIET_RATIO = 8;
const LOUD_RATIO = 0.4;
const LOUD_DB = -35;
/** A step in level counts from `minDb` and in full from `fullDb`. Out of quiet it is rare; in loud music it is a drum. */
const EDGE = { minDb: 4, fullDb: 16, quiet: 250, loud: 6 };
/** At the floor, it counts the more the higher it reaches: a fade-out also ends in a step, of one bit. */
const FLOOR_EDGE = { faintDb: -100, faint: 400, clearDb: -65, clear: 1500 };
/** A boundary lies in the deepest part of its valley, not on the slope: the ratio halves for so many dB above that. */
const VALLEY = { blockMs: 250, reachBlocks: 4, freeDb: 4, halvingDb: 5, minFactor: 0.02 };
/** A recording that begins or ends exactly with a track. */
const RECORDING_END_RATIO = 30;
/** Ratios are stored as a byte each, in steps of 6%. */
const CODE = { perOctave: 12, ofOne: 40 };

/** The ratio of an instant deep in silence. */
export const SILENT_RATIO = QUIET_RATIO ** 2;
export const RATIO_OF_CODE = Float64Array.from(
  { length: 256 },
  (_, code) => 2 ** ((code - CODE.ofOne) / CODE.perOctave),
);
const codeOf = (ratio: number): number => Math.round(Math.log2(ratio) * CODE.perOctave) + CODE.ofOne;

const LOUD_CODE = codeOf(LOUD_RATIO ** 2);
/** Quiet sides add little to a join: the faint noises of a quiet passage click too. */
const MAX_JOIN_SIDES = codeOf(4) - CODE.ofOne;
const MAX_DISCOUNT = CODE.ofOne - codeOf(VALLEY.minFactor);

export interface Evidence {
  levels: Levels;
  floorDb: number;
  /** By instant, from 0 to the recording's end inclusive. Look a ratio up in RATIO_OF_CODE. */
  codes: Uint8Array;
}

const clamp = (share: number): number => Math.min(1, Math.max(0, share));
const quietness = (db: number): number => clamp((LOUD_DB - db) / (LOUD_DB - AUDIBLE_DB));
const between = (low: number, high: number, share: number): number => low * (high / low) ** share;
/** By the negated level, in steps of a code, so that the two sides add. */
const SIDE_CODES = Int8Array.from(
  { length: 1 - DIGITAL_SILENCE_DB },
  (_, depth) => codeOf(between(LOUD_RATIO, QUIET_RATIO, quietness(-depth))) - CODE.ofOne,
);

function edgeRatio(lowDb: number, highDb: number, floorDb: number): number {
  const clarity = clamp((highDb - FLOOR_EDGE.faintDb) / (FLOOR_EDGE.clearDb - FLOOR_EDGE.faintDb));
  const full =
    lowDb <= floorDb
      ? between(FLOOR_EDGE.faint, FLOOR_EDGE.clear, clarity)
      : between(EDGE.loud, EDGE.quiet, quietness(lowDb));
  return between(1, full, clamp((highDb - lowDb - EDGE.minDb) / (EDGE.fullDb - EDGE.minDb)));
}

function lowestOf(values: Float64Array): number {
  let lowest = values[0];
  for (let index = 1; index < values.length; index++) if (values[index] < lowest) lowest = values[index];
  return lowest;
}

function weighRange({ levels, floorDb, codes }: Evidence, treble: Levels, range: Range): void {
  const fromMs = Math.max(range.fromMs, SIDE_MS) | 0;
  const toMs = Math.min(range.toMs, levels.length - SIDE_MS) | 0;
  if (toMs <= fromMs) return;
  // means[k] is the mean level of the SIDE_MS before the instant `origin + k`.
  const origin = fromMs - SIDE_MS;
  const means = zeros(toMs - origin + 2 * SIDE_MS + 1);
  for (let k = 0, total = 0; k < means.length + SIDE_MS; k++) {
    const ms = origin - SIDE_MS + k;
    if (k >= SIDE_MS) means[k - SIDE_MS] = total / SIDE_MS;
    total += levels[Math.min(levels.length - 1, Math.max(0, ms))];
    if (k >= SIDE_MS) total -= levels[Math.min(levels.length - 1, Math.max(0, ms - SIDE_MS))];
  }
  const lowest = Float64Array.from({ length: Math.ceil(means.length / VALLEY.blockMs) }, (_, block) =>
    lowestOf(means.subarray(block * VALLEY.blockMs, (block + 1) * VALLEY.blockMs)),
  );
  const bottoms = lowest.map((_, block) =>
    Math.max(
      floorDb,
      lowestOf(lowest.subarray(Math.max(0, block - VALLEY.reachBlocks), block + VALLEY.reachBlocks + 1)),
    ),
  );
  const stepAt = (k: number): number => Math.abs(means[k + SIDE_MS] - means[k]);
  const joinCodes = zeros(toMs - fromMs + 1);
  for (const { ms, ratio } of findJoins(treble, { fromMs, toMs })) joinCodes[ms - fromMs] = codeOf(ratio);
  for (let ms = fromMs; ms < toMs; ms++) {
    const k = ms - origin;
    const before = means[k];
    const after = means[k + SIDE_MS];
    const step = stepAt(k);
    let isEdge = step > EDGE.minDb;
    for (let near = 1; isEdge && near <= SIDE_MS / 2; near++)
      isEdge = step > stepAt(k - near) && step >= stepAt(k + near);
    const bonus = isEdge ? codeOf(edgeRatio(Math.min(before, after), Math.max(before, after), floorDb)) : CODE.ofOne;
    const code = SIDE_CODES[(0.5 - before) | 0] + SIDE_CODES[(0.5 - after) | 0] + bonus;
    const slopeDb =
      Math.min(before, after, levels[ms - 1], levels[ms]) - bottoms[(k / VALLEY.blockMs) | 0] - VALLEY.freeDb;
    const discount = Math.min(MAX_DISCOUNT, Math.max(0, (slopeDb * CODE.perOctave) / VALLEY.halvingDb));
    const joinCode = joinCodes[ms - fromMs] && joinCodes[ms - fromMs] + Math.min(code - bonus, MAX_JOIN_SIDES);
    // A gapless album may be divided anywhere, so no instant counts for less than a loud one.
    codes[ms] = Math.max(LOUD_CODE, code - discount, joinCode);
  }
}

/** `ranges` are where boundaries are sought; `levels` must be measured a little beyond them. */
export function weighEvidence({ levels, treble }: Envelopes, ranges: Range[]): Evidence {
  const evidence = { levels, floorDb: measureFloor(levels, ranges), codes: new Uint8Array(levels.length + 1) };
  let doneMs = 0;
  for (const { fromMs, toMs } of ranges.toSorted((a, b) => a.fromMs - b.fromMs)) {
    withScratch(() => weighRange(evidence, treble, { fromMs: Math.max(fromMs, doneMs), toMs }));
    doneMs = Math.max(doneMs, toMs);
  }
  evidence.codes[0] = evidence.codes[levels.length] = codeOf(RECORDING_END_RATIO);
  return evidence;
}
