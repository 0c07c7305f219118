// The audio that the page asks for: a stretch of a recording, or a whole track.

import { readFileSync } from "node:fs";
import type { Mirror } from "../../mirror/mirror.ts";
import type { Track } from "../../mirror/state.ts";
import { editableCut, shownTake } from "../../mirror/status/view.ts";
import { readWav } from "../../recording/wav-reader.ts";
import { wavHeader } from "../../recording/wav-writer.ts";
import { causeOf, UserError } from "../../system/errors.ts";
import { legible, osPath } from "../../system/raw-paths.ts";

/** A browser holds all of it in memory. */
const MAX_SEC = 1800;

/** Float32 stereo, with its mends. */
function samplesOf(track: Track | undefined, from: number, to: number): Float32Array<ArrayBuffer> {
  const take = track && shownTake(track);
  const wav = take && { ...take.recording.wav, splices: take.cut?.splices };
  if (!wav || ![from, to].every(Number.isSafeInteger) || from < 0 || from >= to || to > wav.frames)
    throw new UserError("There is no such stretch of a recording.");
  if (to - from > MAX_SEC * wav.rate)
    throw new UserError("It is over half an hour long, so only its ends can be heard here.");
  using reader = readWav(wav);
  const stereo = new Float32Array(2 * (to - from));
  for (const { samples, startFrame } of reader.blocks(from, to))
    for (let index = 0; index < (2 * samples.length) / wav.channels; index++)
      stereo[2 * (startFrame - from) + index] =
        Math.max(-1, Math.min(1, samples[wav.channels === 2 ? index : index >> 1])) || 0;
  return stereo;
}

export function stretchOf({ byName }: Mirror, query: URLSearchParams): Blob {
  const [from, to] = ["from", "to"].map((name) => Number(query.get(name) ?? Number.NaN));
  return new Blob([samplesOf(byName.get(query.get("item") ?? ""), from, to)]);
}

/** The track's file, or else its take as a WAV file. `from` and `to` give a cut that is moved and not yet saved. */
export function wholeOf(mirror: Mirror, query: URLSearchParams): Blob {
  const track = mirror.byName.get(query.get("item") ?? "");
  const [path, cut] = [query.has("from") ? undefined : track?.files[0]?.path, track && editableCut(track, mirror)];
  try {
    if (path) return new Blob([readFileSync(osPath(path))]);
  } catch (error) {
    throw new UserError(`Cannot read ${legible(path ?? "")}: ${causeOf(error)}.`);
  }
  const samples = samplesOf(
    track,
    Number(query.get("from") ?? cut?.startFrame),
    Number(query.get("to") ?? cut?.endFrame),
  );
  return new Blob([new Uint8Array(wavHeader(cut?.rate ?? 0, samples.byteLength)), samples]);
}
