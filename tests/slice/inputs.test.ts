import { afterAll, expect, test } from "bun:test";
import { appendFileSync, chmodSync, closeSync, cpSync, openSync, readFileSync, writeSync } from "node:fs";
import { join } from "node:path";
import { expectHolds, expectRefusal } from "../support/expectations.ts";
import { AS_USER, copyOut, output, SLICE, scratch } from "../support/run.ts";
import { RATE } from "../support/signals.ts";
import { openStudio, songs } from "../support/studio.ts";
import { bytesOf, chunk, EPOCH, formatChunk, playlist, spotifyId, wavHeader } from "../support/synthetic.ts";
import { ffmpeg, probe } from "../support/witness.ts";

const pieces = songs(3, 14);
const studio = await openStudio(playlist(pieces));
afterAll(() => studio[Symbol.dispose]());
const samples = bytesOf(studio.recording.render());
const timestamps = readFileSync(studio.path("session_timestamps.txt"), "utf8");
const captureLog = readFileSync(studio.path("session_ffmpeg.log"), "utf8");

/** The audio of each track, as its FLAC checksum. */
async function tracksWith(...args) {
  const { tracks } = await studio.slice("-o", scratch(), ...args);
  const paths = tracks.flatMap(({ path }) => path ?? []);
  return (await output(["metaflac", "--show-md5sum", "--no-filename", ...paths])).trim().split("\n");
}
async function saved(content) {
  const path = join(scratch(), "file");
  await Bun.write(path, content);
  return path;
}
const riff = (...chunks) => chunk("RIFF", Buffer.concat([Buffer.from("WAVE"), ...chunks]));
const clean = await tracksWith();

test("the clean form gives three tracks", () => expect(new Set(clean).size).toBe(3));

test.each(["pcm_s16le", "pcm_s24le", "pcm_s32le", "pcm_f64le", "pcm_f32le -rf64 always"])(
  "a recording that ffmpeg converted to %s",
  async (codec) => {
    const path = join(scratch(), "converted.wav");
    await ffmpeg("-i", studio.path("session_record.wav"), "-c:a", ...codec.split(" "), path);
    expect(await tracksWith("-r", path)).toEqual(clean);
  },
);

test.each([
  ["a data size of 0", () => riff(formatChunk(), chunk("data", samples, 0))],
  ["a data size of 0xFFFFFFFF", () => riff(formatChunk(), chunk("data", samples, 0xffffffff))],
  ["a data size that is out of date", () => riff(formatChunk(), chunk("data", samples, 800_000))],
  ["a torn last frame", () => Buffer.concat([wavHeader(samples.length + 8), samples, Buffer.alloc(3)])],
  [
    "extra and odd-sized chunks",
    () =>
      riff(chunk("bext", Buffer.alloc(3)), formatChunk(), chunk("data", samples), chunk("LIST", Buffer.alloc(9, 1))),
  ],
])("a recording with %s", async (_, build) => expect(await tracksWith("-r", await saved(build()))).toEqual(clean));

test("a mono recording gives mono tracks with the same cuts", async () => {
  const path = join(scratch(), "mono.wav");
  await ffmpeg("-i", studio.path("session_record.wav"), "-af", "pan=mono|c0=c0", "-c:a", "pcm_s16le", path);
  const { tracks } = await studio.slice("-r", path, "-o", scratch());
  expect(tracks.map(({ startFrame }) => startFrame)).toEqual(studio.recording.plays.map(({ start }) => start));
  expect((await probe(tracks[0].path)).audio.channels).toBe(1);
});

test.each(["RF64", "RIFF"])("tracks that lie beyond 4 GiB in a %s file", async (form) => {
  const skippedSec = 12_200;
  const dataBytes = skippedSec * RATE * 8 + samples.length;
  const header = wavHeader(form === "RF64" ? dataBytes : dataBytes % 2 ** 32);
  const path = await saved(header);
  const fd = openSync(path, "r+");
  writeSync(fd, samples, 0, samples.length, header.length + dataBytes - samples.length);
  closeSync(fd);
  const log = await saved(captureLog.replace(`${EPOCH}`, `${EPOCH - skippedSec}`));
  expect(await tracksWith("-r", path, "-l", log)).toEqual(clean);
});

test("a recording that is still being written gives the tracks that are whole so far", async () => {
  const path = await saved(Buffer.concat([wavHeader(0), samples.subarray(0, 36 * RATE * 8)]));
  let written = 36 * RATE * 8;
  const timer = setInterval(() => {
    appendFileSync(path, samples.subarray(written, written + 1001));
    written += 1001;
  }, 10);
  expect(await tracksWith("-r", path).finally(() => clearInterval(timer))).toEqual(clean.slice(0, 2));
});

test("a recording on a file system that cannot map", async () => {
  const [out, recording] = [scratch(), studio.path("session_record.wav")];
  const refusing = ["strace", "-f", "-P", recording, "-e", "trace=mmap", "-e", "inject=mmap:error=ENODEV"];
  const { stdout, stderr } = await studio.run([...refusing, SLICE, "-o", out, "--json"]);
  expect(stderr).toContain("(INJECTED)");
  for (const [index, { path }] of JSON.parse(stdout).tracks.entries()) await expectHolds(path, pieces[index]);
});

test("an event log of version 1 with a torn last line needs no other file and no API", async () => {
  const events = studio.recording.plays.flatMap(({ id, title, lengthMs, start, end }) => [
    `{"type":"metadata","frame":${start - 40_000},"track":{"trackId":"/com/spotify/track/${id}","title":"${title}","lengthUs":${lengthMs}000}}`,
    `{"type":"status","frame":${start - 40_000},"status":"Playing"}`,
    ...Array.from(
      { length: Math.floor((end - start) / RATE) - 1 },
      (_, second) => `{"type":"position","frame":${start + (second + 1) * RATE},"positionUs":${second + 1}000000}`,
    ),
  ]);
  const opening = `{"type":"session","version":1,"startUnixSec":${EPOCH},"rate":44100,"player":"spotify","sink":"S"}`;
  const log = await saved([opening, ...events, '{"type":"posi'].join("\n"));
  expect(await tracksWith("--events", log, "-t", "missing", "--offline", "--language", "xx")).toEqual(clean);
});

const lines = timestamps.trimEnd().split("\n");
test.each([
  ["a byte-order mark and CRLF", `\ufeff${timestamps.replaceAll("\n", "\r\n")}`],
  ["UTF-16", Buffer.from(`\ufeff${timestamps}`, "utf16le")],
  ["big-endian UTF-16", Buffer.from(`\ufeff${timestamps}`, "utf16le").swap16()],
  ["blank lines and spaces", `\n  ${timestamps.replaceAll(",", " , ").replaceAll("\n", " \n\n")}`],
  ["URIs", timestamps.replaceAll(",", ",spotify:track:")],
  ["URLs", timestamps.replace(/,(\w+)/g, ",https://open.spotify.com/track/$1?si=x")],
  ["D-Bus paths", timestamps.replaceAll(",", ",/com/spotify/track/")],
  ["repeated and unordered lines", [lines[2], lines[0], lines[1], lines[1], lines[0]].join("\n")],
  ["a torn last line", `${timestamps}17900`],
  ["lines from earlier nights", `${EPOCH - 86_400}.5,${spotifyId(2)}\n${EPOCH - 300}.5,${spotifyId(7)}\n${timestamps}`],
])("timestamps with %s", async (_, content) => expect(await tracksWith("-t", await saved(content))).toEqual(clean));

test.each([
  ["ffmpeg 4", `ffmpeg version 4.4.2\nGuessed Channel Layout for Input Stream #0.0 : stereo\n${captureLog}size= 1kB\r`],
  ["ffmpeg 8", `[aist#0:0/pcm_s16le @ 0x1] Guessed Channel Layout: stereo\n${captureLog}  Stream #0:0: start 17.0\n`],
  ["an editor that saves UTF-16", Buffer.from(`\ufeff${captureLog}`, "utf16le")],
])("a capture log from %s", async (_, content) => expect(await tracksWith("-l", await saved(content))).toEqual(clean));

test("files that cannot be used are refused in one line", async () => {
  const refusal = async (flag, content) => studio.run([SLICE, "-o", scratch(), flag, await saved(content)]);
  expectRefusal(await studio.run([SLICE, "-d", scratch()]), /No session_record.wav in .* -d/);
  expectRefusal(await studio.run([SLICE, "-r", "missing.wav"]), /missing.wav: it does not exist/);
  expectRefusal(await refusal("-r", "ID3 and more text"), /not a WAV file/);
  expectRefusal(await refusal("-r", riff(formatChunk({ channels: 6 }))), /6 channels/);
  expectRefusal(await refusal("-r", riff(...Array(2000).fill(chunk("JUNK", Buffer.alloc(0))))), /over 1000 chunks/);
  expectRefusal(await refusal("-t", timestamps.replaceAll("1790", "1780")), /do not belong together/);
  expectRefusal(await refusal("-t", Buffer.alloc(65e6)), /over the limit of 64 MB/);
  expectRefusal(await refusal("-l", "no start here"), /has no line with "Duration/);
  expectRefusal(await refusal("--events", '{"type":"session","version":2}'), /newer record. Update slice/);
});

test("as a user who is not root: a read-only recording is sliced, and an unwritable output refused", async () => {
  const [night, home, slice] = [scratch(), scratch(), copyOut(SLICE)];
  studio.recording.write(night);
  cpSync(studio.configPath, join(home, ".srs/config.json"));
  chmodSync(join(night, "session_record.wav"), 0o444);
  chmodSync(night, 0o555);
  const asUser = (out) => studio.run([...AS_USER, slice, "-d", night, "-o", out, "--json"], { HOME: home });
  const { tracks } = JSON.parse((await asUser(join(home, "out"))).stdout);
  for (const [index, audio] of pieces.entries()) await expectHolds(tracks[index].path, audio);
  expectRefusal(await asUser(join(night, "out")), /Cannot write to the output folder .*permission denied/);
});

test("with no file flags, the session folders are sliced too, and a damaged one costs only itself", async () => {
  const night = scratch();
  studio.recording.write(join(night, "session-20260101-000000"));
  await Bun.write(join(night, "session_record.wav"), "");
  expect(await studio.slice("-d", night, "-o", scratch())).toMatchObject({
    code: 1,
    counts: { written: 3 },
    warnings: [expect.stringContaining("it is empty")],
  });
});

test("floats that run to 32768 are scaled", async () => {
  const [audio] = songs(1, 4);
  using studio = await openStudio(playlist([audio.map((sample) => sample * 32_768)]));
  const [track] = (await studio.slice()).tracks;
  expect(track).toMatchObject({ bits: 16, gainDb: 0 });
  await expectHolds(studio.path(track.path), audio);
});
