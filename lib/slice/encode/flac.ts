import { appendFileSync } from "node:fs";
import type * as Flac from "flac-bindings/api";
import { FRONT_COVER } from "../../library/tags/container.ts";
import { PADDING_BYTES } from "../../library/tags/flac-file.ts";
import type { Encoder, FileSpec } from "./encoder.ts";
import { loadFlac } from "./flac-addon.ts";

const SEEK_POINT_SEC = 10;

function metadataOf({ tags, cover, rate, frames }: FileSpec): Flac.metadata.AnyMetadata[] {
  const flac = loadFlac();
  const comments = new flac.metadata.VorbisCommentMetadata();
  for (const [name, values] of Object.entries(tags)) {
    for (const value of values)
      if (!comments.appendComment(`${name}=${value}`)) throw new Error(`FLAC cannot hold its ${name} tag`);
  }
  const seekTable = new flac.metadata.SeekTableMetadata();
  seekTable.templateAppendSpacedPointsBySamples(SEEK_POINT_SEC * rate, frames);
  seekTable.templateSort(true);
  const pictures = (cover ? [cover] : []).map(({ bytes, mime, width, height }) =>
    Object.assign(new flac.metadata.PictureMetadata(), {
      pictureType: FRONT_COVER,
      mimeType: mime,
      width,
      height,
      depth: 24,
      data: Buffer.from(bytes),
    }),
  );
  return [comments, seekTable, ...pictures, new flac.metadata.PaddingMetadata(PADDING_BYTES)];
}

/**
 * Without a level, level 5 gets the predictor of level 8 and pays for it by choosing the stereo mode less often. That
 * takes level 5's time, a third of level 8's, for files about 1% larger than level 8's.
 */
export function flacEncoder(target: FileSpec, bits: number, compression: number | undefined): Encoder<Int32Array> {
  function fail(error?: unknown): never {
    // libFLAC does not say why it could not write. The same attempt of our own does.
    appendFileSync(target.path, Buffer.alloc(1 << 20));
    throw error ?? new Error("the FLAC encoder failed");
  }

  // libFLAC points into these blocks until it has finished, so they must not be collected before.
  const metadata = metadataOf(target);
  let encoder: Flac.Encoder | undefined;
  try {
    const builder = new (loadFlac().EncoderBuilder)()
      .setChannels(target.channels)
      .setBitsPerSample(bits)
      .setSampleRate(target.rate);
    if (compression === undefined) builder.setCompressionLevel(5).setMaxLpcOrder(12).setLooseMidSideStereo(true);
    else builder.setCompressionLevel(compression);
    encoder = builder.setTotalSamplesEstimate(target.frames).setMetadata(metadata).buildWithFile(target.path);
  } catch (error) {
    fail(error);
  }

  function end(): boolean {
    const isWhole = Boolean(encoder?.finish());
    encoder = undefined;
    metadata.length = 0;
    return isWhole;
  }

  return {
    write(samples) {
      if (
        !encoder?.processInterleaved(
          Buffer.from(samples.buffer, 0, samples.byteLength),
          samples.length / target.channels,
        )
      )
        fail();
    },
    finish: () => void (end() || fail()),
    close: () => void end(),
  };
}
