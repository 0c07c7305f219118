// MP3 through the system's LAME, loaded only when it is asked for.
import { dlopen, type Library } from "bun:ffi";
import { closeSync, openSync, writeFileSync, writeSync } from "node:fs";
import { id3Tag } from "../../library/tags/id3.ts";
import { BLOCK_FRAMES } from "../../recording/wav-reader.ts";
import { UserError } from "../../system/errors.ts";
import type { Bitrate, Encoder, FileSpec } from "./encoder.ts";

const MP3_RATES = [8000, 11_025, 12_000, 16_000, 22_050, 24_000, 32_000, 44_100, 48_000];
const VBR_MTRH = 4;
/** Several times the worst case that LAME documents for a block. */
const OUTPUT_BYTES = 8 * BLOCK_FRAMES;

const setter = { args: ["ptr", "i32"], returns: "i32" } as const;
const drain = { args: ["ptr", "ptr", "i32"], returns: "i32" } as const;
const plain = { args: ["ptr"], returns: "i32" } as const;
const SYMBOLS = {
  lame_init: { returns: "ptr" },
  lame_set_num_channels: setter,
  lame_set_in_samplerate: setter,
  lame_set_out_samplerate: setter,
  lame_set_brate: setter,
  lame_set_VBR: setter,
  lame_set_VBR_q: setter,
  lame_init_params: plain,
  lame_get_brate: plain,
  lame_encode_buffer_ieee_float: { args: ["ptr", "ptr", "ptr", "i32", "ptr", "i32"], returns: "i32" },
  lame_encode_flush: drain,
  lame_get_lametag_frame: drain,
  lame_close: plain,
} as const;

let library: Library<typeof SYMBOLS> | undefined;

export function loadLame(): Library<typeof SYMBOLS>["symbols"] {
  try {
    library ??= dlopen("libmp3lame.so.0", SYMBOLS);
    return library.symbols;
  } catch {
    throw new UserError(
      "MP3 needs the LAME library, which is missing. Install libmp3lame0 (on Fedora, lame-libs; on Arch, lame), or write FLAC.",
    );
  }
}

/** The rate itself where MP3 has it, else the highest of its family. */
export function mp3Rate(rate: number): number {
  return MP3_RATES.includes(rate) ? rate : rate % 11_025 === 0 ? 44_100 : 48_000;
}

export function mp3Encoder(target: FileSpec, bitrate: Bitrate, gain: number): Encoder<Float32Array> {
  const lame = loadLame();
  const { channels, rate } = target;
  const fd = openSync(target.path, "wx");
  const handle = lame.lame_init();
  const close = (): void => {
    lame.lame_close(handle);
    closeSync(fd);
  };
  lame.lame_set_num_channels(handle, channels);
  lame.lame_set_in_samplerate(handle, rate);
  lame.lame_set_out_samplerate(handle, mp3Rate(rate));
  if ("kbps" in bitrate) {
    lame.lame_set_brate(handle, bitrate.kbps);
  } else {
    lame.lame_set_VBR(handle, VBR_MTRH);
    lame.lame_set_VBR_q(handle, bitrate.quality);
  }
  if (lame.lame_init_params(handle) < 0 || ("kbps" in bitrate && lame.lame_get_brate(handle) !== bitrate.kbps)) {
    close();
    throw new UserError(`MP3 has no such bitrate at ${rate} Hz`);
  }

  const tag = id3Tag(target);
  const output = Buffer.alloc(OUTPUT_BYTES);
  const [left, right] = [new Float32Array(BLOCK_FRAMES), new Float32Array(BLOCK_FRAMES)];
  let hasBegun = false;
  function append(byteCount: number): void {
    if (byteCount < 0) throw new Error(`LAME failed with code ${byteCount}`);
    if (!hasBegun) writeFileSync(fd, tag);
    hasBegun = true;
    writeFileSync(fd, output.subarray(0, byteCount));
  }

  return {
    write(samples) {
      const frames = samples.length / channels;
      for (let frame = 0; frame < frames; frame++) {
        left[frame] = samples[frame * channels] * gain;
        right[frame] = samples[frame * channels + channels - 1] * gain;
      }
      append(lame.lame_encode_buffer_ieee_float(handle, left, right, frames, output, output.length));
    },
    finish() {
      append(lame.lame_encode_flush(handle, output, output.length));
      // The first frame was left blank for this: the length, and the delay and padding that a decoder trims.
      const headerBytes = lame.lame_get_lametag_frame(handle, output, output.length);
      if (headerBytes <= 0 || writeSync(fd, output, 0, headerBytes, tag.length) !== headerBytes)
        throw new Error("LAME could not write its header");
    },
    close,
  };
}
