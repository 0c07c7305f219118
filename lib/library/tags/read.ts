// Reads an audio file's tags and length, whatever its name says that it is.

import {
  AbstractRandomAccessTokenizer,
  EndOfStreamError,
  fromBuffer,
  type INormalizedReadChunkOptions,
  type IRandomAccessFileInfo,
} from "strtok3";
import { errorCode } from "../../system/errors.ts";
import type { Tags } from "../../track/tags.ts";
import { type AudioFile, addTag, type Contents, Damaged, withAudioFile, withoutTrailers } from "./container.ts";
import { readFlac } from "./flac-file.ts";
import { id3Length, plainId3 } from "./id3.ts";
import { readOggFlac } from "./ogg.ts";
import { quickTimeTags } from "./quicktime.ts";
import { checkEnd, firstMpegFrame } from "./whole.ts";

const FIRST_AUDIO_BYTES = 65_536;

/** music-metadata reads a few bytes at a time. Through the open file's buffer, most of those reads cost no system call. */
class BufferedTokenizer extends AbstractRandomAccessTokenizer {
  readonly fileInfo: IRandomAccessFileInfo;

  constructor(private readonly file: AudioFile) {
    super();
    this.fileInfo = { size: file.size };
  }

  protected async readAt(
    target: Uint8Array,
    { position, length, mayBeLess }: INormalizedReadChunkOptions,
  ): Promise<number> {
    const bytes = await this.file.read(position, length);
    if (bytes.length < length && !mayBeLess) throw new EndOfStreamError();
    return bytes.copy(target);
  }
}

async function readByLibrary(file: AudioFile, start: number): Promise<Contents> {
  const { parseFromTokenizer } = await import("music-metadata");
  const { isLengthSure, movie } = await checkEnd(file, start);
  // music-metadata misreads an unsynchronised tag, so it is given a plain one, and the first audio after that.
  const isUnsynchronised = start > 0 && (await file.read(5, 1))[0] === 0x80;
  const tokenizer = isUnsynchronised
    ? fromBuffer(Buffer.concat([plainId3(await file.read(0, start)), await file.read(start, FIRST_AUDIO_BYTES)]))
    : new BufferedTokenizer(file);
  // An MP3 file may begin with zeros or inside a frame, and then does not show what it is.
  if ((await firstMpegFrame(file, start)) !== undefined) tokenizer.fileInfo.mimeType = "audio/mpeg";
  // An APE tag after an M4A file's boxes would be taken for one more.
  if (movie) tokenizer.fileInfo.size = await withoutTrailers(file);
  const isOgg = (await file.read(start, 4)).toString("latin1") === "OggS";
  // Knowing the kind spares music-metadata its search for it.
  if (isOgg || movie) tokenizer.fileInfo.mimeType = isOgg ? "audio/ogg" : "audio/mp4";
  const oggFlac = isOgg && (await readOggFlac(file));
  if (oggFlac) return oggFlac;
  const { native, common, format } = await parseFromTokenizer(tokenizer, { skipCovers: true, duration: isOgg });
  if (!format.sampleRate && !format.duration) throw new Damaged("it holds no audio");
  const { title, artists, album, albumartist, isrc, date = common.year, track, disk } = common;
  const named = { title, artist: artists?.join("; "), album, albumartist, isrc: isrc?.join(";"), date };
  const tags: Tags = {};
  for (const { id, value } of Object.values(native).flat()) {
    const text = [value, Object(value).url, Object(value).text, Object(value).identifier].find(
      (one) => typeof one === "string" || one instanceof Uint8Array,
    );
    const name = id === "UFID" ? "MUSICBRAINZ_TRACKID" : (id.split(/[:/]/).at(-1) ?? id);
    if (text) addTag(tags, name, Buffer.from(text).toString());
  }
  for (const [name, value] of movie && !title ? await quickTimeTags(file, movie) : []) addTag(tags, name, value);
  for (const [name, value] of Object.entries({ ...named, tracknumber: track.no, discnumber: disk.no }))
    if (value) tags[name.toUpperCase()] = [String(value)];
  return { tags, lengthMs: isLengthSure && format.duration ? format.duration * 1000 : undefined };
}

/** Throws `Damaged` if the file is not audio, or is cut short. */
export async function contentsOf(file: AudioFile): Promise<Contents> {
  if (file.size === 0) throw new Damaged("it is empty");
  try {
    const start = await id3Length(file);
    // FLAC is most of a library, and the test of its last frame passes its comments anyway.
    const isFlac = (await file.read(start, 4)).toString("latin1") === "fLaC";
    return await (isFlac ? readFlac(file, start) : readByLibrary(file, start));
  } catch (error) {
    if (error instanceof Damaged || /^E[A-Z]+$/.test(errorCode(error) ?? "")) throw error;
    throw new Damaged("it holds no audio that can be read");
  }
}

export const readContents = (path: string): Promise<Contents> => withAudioFile(path, contentsOf);
