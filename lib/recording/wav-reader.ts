import { closeSync, openSync, readSync } from "node:fs";
import { quantile } from "../system/statistics.ts";
import type { Encoding, Wav } from "./wav-header.ts";

/** Mapped pages count as memory, so a window is small. Less than a window is cheaper to read than to map. */
const WINDOW_BYTES = 2 << 20;
/** A block of floats and its integer twin fit in the processor's second-level cache. */
export const BLOCK_FRAMES = 16_384;

/** No player is this far over full scale for a quarter of the time. */
const SCALE_PROBES = { count: 200, frames: 16, headroom: 8 };

/** Interleaved samples at full scale ±1. The array is reused: it is good until the next block. */
export interface Block {
  samples: Float32Array;
  startFrame: number;
}

export interface WavReader extends Disposable {
  /** The frames of this range that the recording has, in blocks of BLOCK_FRAMES. One that ends at a splice is shorter. */
  blocks(startFrame: number, endFrame: number): Generator<Block>;
}

function scale(from: Int16Array | Int32Array | Float32Array, to: Float32Array, factor: number): void {
  for (let index = 0; index < to.length; index++) to[index] = from[index] * factor;
}

const DECODERS: Record<Exclude<Encoding, "f32">, (raw: Uint8Array, to: Float32Array) => void> = {
  s16: (raw, to) => scale(new Int16Array(raw.buffer), to, 2 ** -15),
  s32: (raw, to) => scale(new Int32Array(raw.buffer), to, 2 ** -31),
  f64: (raw, to) => to.set(new Float64Array(raw.buffer, 0, to.length)),
  s24(raw, to) {
    for (let index = 0, at = 0; index < to.length; index++, at += 3) {
      to[index] = ((raw[at] << 8) | (raw[at + 1] << 16) | (raw[at + 2] << 24)) * 2 ** -31;
    }
  },
};

/** The last reader's buffer. A night has thousands of short reads, whose own buffers would add up faster than they are collected. */
let spare: Uint8Array | undefined;

export function readWav(wav: Wav): WavReader {
  const fd = openSync(wav.path, "r");
  const offsetOf = (frame: number): number => wav.dataOffset + frame * wav.frameSizeInBytes;
  // Samples are copied here because a WAV file need not align them.
  const blockBytes = BLOCK_FRAMES * wav.frameSizeInBytes;
  const raw = spare?.length === blockBytes ? spare : new Uint8Array(blockBytes);
  spare = undefined;
  const decoded = wav.encoding === "f32" ? new Float32Array(raw.buffer) : new Float32Array(BLOCK_FRAMES * wav.channels);
  let window: { bytes: Uint8Array<ArrayBuffer>; offset: number } | undefined;
  let canMap = true;

  /** Bun has no call that unmaps. Detaching the buffer does it at once, where the collector would come late. */
  function unmap(): void {
    window?.bytes.buffer.transfer(0);
    window = undefined;
  }

  function mapAt(offset: number): void {
    unmap();
    try {
      // Private, so that no stray write can reach the recording.
      window = { bytes: Bun.mmap(wav.path, { shared: false, offset, size: WINDOW_BYTES }), offset };
    } catch {
      // Bun.mmap needs write permission, and a file system that can map.
      canMap = false;
    }
  }

  function fill(offset: number, length: number, endOffset: number): void {
    const isMapped = (): boolean =>
      window !== undefined && offset >= window.offset && offset + length <= window.offset + window.bytes.length;
    if (canMap && !isMapped() && endOffset - offset >= WINDOW_BYTES) mapAt(offset);
    if (window && isMapped()) {
      raw.set(window.bytes.subarray(offset - window.offset, offset - window.offset + length));
      return;
    }
    for (let done = 0; done < length; ) {
      const count = readSync(fd, raw, done, length - done, offset + done);
      if (count === 0) throw new Error(`${wav.path} became shorter while it was being read`);
      done += count;
    }
  }

  function* shiftedBlocks(startFrame: number, endFrame: number, shift: number): Generator<Block> {
    const end = Math.min(endFrame + shift, wav.frames);
    for (let frame = Math.max(0, startFrame + shift); frame < end; frame += BLOCK_FRAMES) {
      const frames = Math.min(BLOCK_FRAMES, end - frame);
      fill(offsetOf(frame), frames * wav.frameSizeInBytes, offsetOf(end));
      const samples = decoded.subarray(0, frames * wav.channels);
      if (wav.encoding !== "f32") DECODERS[wav.encoding](raw, samples);
      if (wav.factor) scale(samples, samples, wav.factor);
      yield { samples, startFrame: frame - shift };
    }
  }

  return {
    *blocks(startFrame, endFrame) {
      const { splices = [{ frame: 0, shift: 0 }] } = wav;
      for (const [index, { frame, shift }] of splices.entries()) {
        const from = index === 0 ? startFrame : Math.max(startFrame, frame);
        yield* shiftedBlocks(from, Math.min(endFrame, splices[index + 1]?.frame ?? endFrame), shift);
      }
    },
    [Symbol.dispose]() {
      unmap();
      spare = raw;
      closeSync(fd);
    },
  };
}

/** Some programs store floats that run to 32768, or to another integer format's limit. A sample of the file shows that. */
export function withFloatScale(wav: Wav): Wav {
  if (!wav.encoding.startsWith("f")) return wav;
  using reader = readWav(wav);
  const sizes: number[] = [];
  for (let frame = 0; frame < wav.frames; frame += Math.ceil(wav.frames / SCALE_PROBES.count))
    for (const { samples } of reader.blocks(frame, frame + SCALE_PROBES.frames))
      sizes.push(...samples.filter((sample) => sample !== 0 && Number.isFinite(sample)).map(Math.abs));
  const bits = [15, 23, 31].find((count) => quantile(sizes, 0.999) <= 2 ** count * SCALE_PROBES.headroom);
  return bits && quantile(sizes, 0.75) > SCALE_PROBES.headroom ? { ...wav, factor: 2 ** -bits } : wav;
}
