import type { Image } from "../../track/image.ts";
import type { Tags } from "../../track/tags.ts";

/** A constant rate in kbit/s, or LAME's variable quality from 0 (best) to 9. */
export type Bitrate = { kbps: number } | { quality: number };

export type Format =
  | { name: "flac"; bits: "auto" | 16 | 24; compression?: number }
  | { name: "mp3"; bitrate: Bitrate }
  | { name: "opus"; kbps: number };

/** What an encoder is to write. */
export interface FileSpec {
  path: string;
  rate: number;
  channels: number;
  frames: number;
  /** For an Ogg stream. One cut always gets the same, so that it gives the same bytes again. */
  serial: number;
  tags: Tags;
  cover?: Image;
}

export interface Encoder<Samples> {
  write(samples: Samples): void;
  /** Completes the file, and throws if it is not whole. */
  finish(): void;
  /** Frees the encoder, finished or not. */
  close(): void;
}
