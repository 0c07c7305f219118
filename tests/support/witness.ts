// Other programs make the inputs and read the outputs.
import { join } from "node:path";
import { output, scratch } from "./run.ts";
import { RATE } from "./signals.ts";
import { bytesOf } from "./synthetic.ts";

export const ffmpeg = (...args) => output(["ffmpeg", "-v", "error", "-y", ...args]);

export async function decode(path) {
  const raw = join(scratch(), "raw");
  await ffmpeg("-i", path, "-map", "0:a", "-f", "f32le", raw);
  const audio = new Float32Array(await Bun.file(raw).arrayBuffer());
  await Bun.file(raw).delete();
  return audio;
}

/** Fails unless the file is valid and agrees with its own MD5. `flac` starts many times faster than ffmpeg. */
export async function decodeFlac(path) {
  const raw = join(scratch(), "raw");
  await output(["flac", "-ds", "--force-raw-format", "--endian=little", "--sign=signed", "-o", raw, path]);
  const bits = Number(await output(["metaflac", "--show-bps", path]));
  const bytes = Buffer.from(await Bun.file(raw).arrayBuffer());
  await Bun.file(raw).delete();
  const [width, fullScale] = [bits / 8, 2 ** (bits - 1)];
  const audio = new Float32Array(bytes.length / width);
  for (let at = 0; at < audio.length; at++) audio[at] = bytes.readIntLE(at * width, width) / fullScale;
  return audio;
}

/** A 16-bit FLAC file, or whatever the extension says. */
export async function encode(path, audio, tags = {}, rate = RATE) {
  const metadata = Object.entries(tags).flatMap(([name, value]) => ["-metadata", `${name}=${value}`]);
  const format = path.endsWith(".flac") ? ["-sample_fmt", "s16"] : [];
  await Bun.write(path, "");
  await output(
    [
      "ffmpeg",
      "-v",
      "error",
      "-y",
      "-f",
      "f32le",
      "-ac",
      "2",
      "-ar",
      `${rate}`,
      "-i",
      "-",
      ...format,
      ...metadata,
      path,
    ],
    { stdin: bytesOf(audio) },
  );
  return path;
}

/** By name; several values are joined with "|". */
export async function flacTags(path) {
  const lines = (await output(["metaflac", "--no-utf8-convert", "--export-tags-to=-", path])).trimEnd().split("\n");
  const groups = Map.groupBy(lines, (line) => line.split("=")[0]);
  return Object.fromEntries(
    [...groups].map(([name, group]) => [name, group.map((line) => line.slice(name.length + 1)).join("|")]),
  );
}

export async function probe(path) {
  const { streams, format } = JSON.parse(
    await output(["ffprobe", "-v", "error", "-show_streams", "-show_format", "-of", "json", path]),
  );
  const ofType = (type) => streams.find((stream) => stream.codec_type === type);
  return { audio: ofType("audio"), cover: ofType("video"), format };
}

export async function picture(size, extension = "jpg", source = "testsrc") {
  const path = join(scratch(), `cover.${extension}`);
  await ffmpeg(
    "-f",
    "lavfi",
    "-i",
    `${source}${source.includes("=") ? ":" : "="}size=${size}x${size}`,
    "-frames:v",
    "1",
    path,
  );
  return Bun.file(path).bytes();
}

/** At each end, how many frames of the file or of the source lie outside the stretch that they share bit for bit. */
export function endErrors(file, source) {
  const middle = 2 * Math.floor(source.length / 4);
  const found = bytesOf(file).indexOf(bytesOf(source.subarray(middle, middle + 2000))) / 4;
  if (found < 0) return [Infinity, Infinity];
  let [before, after] = [0, 0];
  while (before < middle && file[found - before - 1] === source[middle - before - 1]) before++;
  while (middle + after < source.length && file[found + after] === source[middle + after]) after++;
  return [Math.max(found, middle) - before, Math.max(file.length - found, source.length - middle) - after].map(
    (samples) => samples / 2,
  );
}

export const isSameAudio = (a, b) => bytesOf(a).equals(bytesOf(b));

/** As mutagen reads them, by its own names. Pictures give their type and size in bytes. */
export async function mutagenTags(path) {
  const script = `
import json, sys, mutagen
file = mutagen.File(sys.argv[1])
show = lambda value: f"picture {int(value.type)} {len(value.data)}" if hasattr(value, "mime") else "|".join(value) if isinstance(value, list) else str(value)
print(json.dumps({**{name: show(value) for name, value in file.tags.items()}, "seconds": file.info.length}))`;
  return JSON.parse(await output(["/usr/bin/python3", "-c", script, path]));
}
