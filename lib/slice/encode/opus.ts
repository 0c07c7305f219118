// Opus through the system's libopusenc, loaded only when it is asked for.

import { dlopen, type Library, type Pointer, toArrayBuffer } from "bun:ffi";
import { closeSync, openSync, writeFileSync } from "node:fs";
import { PICTURE_COMMENT, pictureBlock } from "../../library/tags/vorbis.ts";
import { UserError } from "../../system/errors.ts";
import type { Encoder, FileSpec } from "./encoder.ts";

const [OPUS_SET_BITRATE, OPE_SET_SERIALNO] = [4002, 14_006];
const SYMBOLS = {
  ope_comments_create: { returns: "ptr" },
  ope_comments_add_string: { args: ["ptr", "ptr"], returns: "i32" },
  ope_comments_destroy: { args: ["ptr"] },
  ope_encoder_create_pull: { args: ["ptr", "i32", "i32", "i32", "ptr"], returns: "ptr" },
  // This function is variadic, which on Linux passes integers as any other function does.
  ope_encoder_ctl: { args: ["ptr", "i32", "i32"], returns: "i32" },
  ope_encoder_write_float: { args: ["ptr", "ptr", "i32"], returns: "i32" },
  ope_encoder_get_page: { args: ["ptr", "ptr", "ptr", "i32"], returns: "i32" },
  ope_encoder_drain: { args: ["ptr"], returns: "i32" },
  ope_encoder_destroy: { args: ["ptr"] },
} as const;

let library: Library<typeof SYMBOLS> | undefined;

export function loadOpus(): Library<typeof SYMBOLS>["symbols"] {
  try {
    library ??= dlopen("libopusenc.so.0", SYMBOLS);
    return library.symbols;
  } catch {
    throw new UserError(
      "Opus needs the libopusenc library, which is missing. Install libopusenc0 (on Fedora and Arch, libopusenc), or write FLAC.",
    );
  }
}

/** The library resamples to 48 kHz, and marks the exact length, so that the tracks of an album join. */
export function opusEncoder(
  { path, rate, channels, tags, cover, serial }: FileSpec,
  kbps: number,
  gain: number,
): Encoder<Float32Array> {
  const opus = loadOpus();
  const fd = openSync(path, "wx");
  const comments = opus.ope_comments_create();
  for (const [name, values] of Object.entries({
    ...tags,
    [PICTURE_COMMENT]: cover ? [pictureBlock(cover).toString("base64")] : [],
  }))
    for (const value of values) opus.ope_comments_add_string(comments, Buffer.from(`${name}=${value}\0`));
  const handle = opus.ope_encoder_create_pull(comments, rate, channels, 0, new Int32Array(1));
  opus.ope_comments_destroy(comments);
  const [address, length] = [new BigUint64Array(1), new Int32Array(1)];

  function check(code: number): void {
    if (code < 0) throw new Error(`libopusenc failed with code ${code}`);
    while (opus.ope_encoder_get_page(handle, address, length, 0) === 1)
      writeFileSync(fd, new Uint8Array(toArrayBuffer(Number(address[0]) as Pointer, 0, length[0])));
  }
  if (!handle || opus.ope_encoder_ctl(handle, OPUS_SET_BITRATE, 1000 * kbps) < 0) {
    closeSync(fd);
    throw new Error(`libopusenc cannot encode ${rate} Hz at ${kbps} kbit/s`);
  }
  opus.ope_encoder_ctl(handle, OPE_SET_SERIALNO, serial);
  return {
    write: (samples) =>
      check(
        opus.ope_encoder_write_float(
          handle,
          gain === 1 ? samples : samples.map((sample) => sample * gain),
          samples.length / channels,
        ),
      ),
    finish: () => check(opus.ope_encoder_drain(handle)),
    close() {
      opus.ope_encoder_destroy(handle);
      closeSync(fd);
    },
  };
}
