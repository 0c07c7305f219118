// From the millisecond to the frame.
import { frameAtMs } from "./envelope.ts";

/** The alignment is right to within this where there is an edge to find. */
const REACH_MS = 3;
/** Heard on each side of a candidate, beyond the reach. */
const CONTEXT_MS = 3;
/** A change in energy by less than this factor (12 dB) may be the music's own. */
const MIN_ENERGY_RATIO = 16;
/** Stands in for the energy of digital silence: far under one step of 24 bits. */
const NO_ENERGY = 1e-20;
/** Lengths laid end to end may stray this far from the alignment. */
const RIGID_MS = 8;
/** PipeWire drops the first frame of a stream that it has moved, so a run that is one frame short mostly lacks that. */
const LOST_FIRST_FRAME_ODDS = 100;

export interface Audio {
  rate: number;
  frames: number;
  /** The energy of each frame of a short range inside the recording. */
  energies(startFrame: number, endFrame: number): Float64Array;
}

interface Edge {
  frame: number;
  /** How abrupt it is: the change in energy from one frame to the next, over that of the quiet side. */
  hardness: number;
}

/** The frame near `around` that best parts the signal into two levels, if they differ enough. */
function findEdge(audio: Audio, around: number): Edge | undefined {
  const [reach, context] = [frameAtMs(REACH_MS, audio.rate), frameAtMs(CONTEXT_MS, audio.rate)];
  if (around <= reach || around >= audio.frames - reach)
    return { frame: around <= reach ? 0 : audio.frames, hardness: 0 };
  const first = Math.max(0, around - reach - context);
  const energies = audio.energies(first, Math.min(audio.frames, around + reach + context));
  const count = energies.length;
  const after = new Float64Array(count + 1);
  for (let index = count - 1; index >= 0; index--) after[index] = after[index + 1] + energies[index];
  let best = { cost: Number.POSITIVE_INFINITY, index: 0, low: 1, high: 1 };
  for (let index = 1, before = energies[0]; index < count; before += energies[index++]) {
    const [left, right] = [before / index + NO_ENERGY, after[index] / (count - index) + NO_ENERGY];
    const cost = index * Math.log(left) + (count - index) * Math.log(right);
    if (cost < best.cost) best = { cost, index, low: Math.min(left, right), high: Math.max(left, right) };
  }
  if (Math.abs(first + best.index - around) > reach || best.high < best.low * MIN_ENERGY_RATIO) return undefined;
  return { frame: first + best.index, hardness: Math.abs(energies[best.index] - energies[best.index - 1]) / best.low };
}

/** The frames of the n + 1 cuts of n joined tracks. */
export function refineRun(audio: Audio, cutsMs: number[], lengthsMs: number[]): number[] {
  const rough = cutsMs.map((ms) => Math.min(audio.frames, frameAtMs(ms, audio.rate)));
  const edges = rough.map((frame) => findEdge(audio, frame));
  const offsets = [0];
  for (const lengthMs of lengthsMs)
    offsets.push(offsets[offsets.length - 1] + Math.round((lengthMs * audio.rate) / 1000));

  // With lengths that are true to the frame, the hardest edge fixes every cut. Two edges that far apart prove them true.
  const origins = edges.flatMap((edge, index) =>
    edge ? [{ frame: edge.frame - offsets[index], hardness: edge.hardness }] : [],
  );
  const [head, tail] = [edges[0], edges[edges.length - 1]];
  const excess = head && tail ? tail.frame - head.frame - offsets[lengthsMs.length] : Number.NaN;
  if (excess === -1) origins[0].hardness /= LOST_FIRST_FRAME_ODDS;
  if (Math.abs(excess) <= 2 || lengthsMs.some((lengthMs) => !Number.isInteger(lengthMs))) {
    // A track's own silence, or a player that drops its last frames, moves one edge. Edges that agree are right.
    const votes = (frame: number): number => origins.filter((other) => other.frame === frame).length;
    const origin =
      origins.toSorted((a, b) => votes(b.frame) - votes(a.frame) || b.hardness - a.hardness)[0]?.frame ?? rough[0];
    const rigid = offsets.map((offset) => origin + offset);
    const fits = (frame: number, index: number): boolean =>
      frame >= 0 && frame <= audio.frames && Math.abs(frame - rough[index]) <= frameAtMs(RIGID_MS, audio.rate);
    if (rigid.every(fits)) return rigid;
  }
  return rough.map((frame, index) => edges[index]?.frame ?? frame);
}
